"""Text as people save it: any byte-order mark, UTF-16, a legacy code page, any line ending."""

import codecs
import io
import re
import unicodedata
from collections.abc import Iterator
from typing import IO, NamedTuple

from eegdsp._checks import warn
from eegdsp._native.tables import split_lines

BYTES_LITERAL = re.compile(
    r"""\bb(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
)  # As Python prints it.

_MAX_LINE = 1 << 24
_CHUNK = 1 << 20
_SNIFF = 4096
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_UNDECODED = re.compile("[\udc80-\udcff]")
# Memory cards pad a file with zeros or ones, and DOS ended it with Ctrl-Z.
_PADDING = "\0\udcff\x1a"


class Lines(NamedTuple):
    """Consecutive lines without their endings."""

    first_number: int
    lines: list[str]
    unfinished: bool  # The last has no ending: the file stops there.


class SkippedLines:
    """How many lines a reader left out, and the first of them as a warning quotes it."""

    def __init__(self) -> None:
        self.count, self.first = 0, ""

    def add(self, number: int, line: str) -> None:
        self.count += 1
        self.first = self.first or f"line {number}, {excerpt(line)}"


def text_encoding(head: bytes) -> str | None:
    """The encoding of a file that starts with `head`, or None if it is not text."""
    marked = [encoding for mark, encoding in _MARKS if head.startswith(mark)]
    for encoding in [*marked, "utf-8-sig", "utf-16-le", "utf-16-be"]:
        decoder = codecs.getincrementaldecoder(encoding)(_error_handler(encoding))
        text = decoder.decode(head[:_SNIFF]).rstrip(_PADDING)
        plain = len(re.findall(r"[ -~\t\r\n]", text))
        # Quiet 16-bit samples can pass for unmarked UTF-16, but not for its digits and lines.
        unmarked = encoding.endswith(("-le", "-be"))
        if unmarked and (len(re.findall(r"[\d\s,.;-]", text)) < 0.5 * len(text) or plain < 8):
            continue
        # Labels may be in any script, but they stand on lines, among numbers.
        enough = 0.2 if text.count("\n") + text.count("\r") >= 10 else 0.7
        if text and plain >= enough * len(text) and len(_CONTROL.findall(text)) <= len(text) // 500:
            return encoding
    return None


def _error_handler(encoding: str) -> str:
    return "surrogateescape" if encoding.startswith("utf-8") else "replace"


def read_lines(file: IO[bytes], encoding: str) -> Iterator[Lines]:
    """The file in pieces. The first, of about a megabyte, is what layouts are recognised from."""
    file.seek(0)
    bytes_decoder = codecs.getincrementaldecoder(encoding)(_error_handler(encoding))
    decoder = io.IncrementalNewlineDecoder(bytes_decoder, translate=True)
    number, rest, data = 1, "", file.read(_CHUNK)
    while data:
        following = file.read(_CHUNK // 4)  # Smaller pieces stay in the cache.
        lines = split_lines(decoder.decode(data, final=not following).replace("\ufeff", ""))
        lines[0] = rest + lines[0]
        rest = lines.pop().strip(_PADDING)
        if len(rest) > _MAX_LINE:
            raise ValueError(
                f"line {number + len(lines)} is longer than {_MAX_LINE:,} characters; "
                "break it into lines, one a sample or packet"
            )
        unfinished = not following and bool(rest.strip())
        if unfinished:
            lines.append(rest)
        if lines:
            yield Lines(number, lines, unfinished)
        number, data = number + len(lines), following


def legible(text: str) -> str:
    """A name or label in one spelling, read as Windows-1252 if it is not UTF-8."""
    if _UNDECODED.search(text):
        text = text.encode(errors="surrogateescape").decode("cp1252", errors="replace")
        if not text.replace("µ", "").replace("\xa0", "").isascii():
            warn(f"the file is not UTF-8: read {text!r} as Windows-1252; save it as UTF-8 if wrong")
    return unicodedata.normalize("NFC", text).replace("\xa0", " ")


def excerpt(text: str) -> str:
    """Quoted for a message, however long or damaged."""
    shown = _UNDECODED.sub("?", text.strip())
    return repr(shown if len(shown) <= 40 else f"{shown[:40]}...")
