"""Captures saved as text: hex dumps, Python's bytes literals, and lists of decimal numbers."""

import ast
import re
import warnings
from collections.abc import Callable, Iterable, Iterator

from eegdsp._checks import warn
from eegdsp.devices import SAMPLE_BYTES, candidates, family_of
from eegdsp.io._capture import read_capture
from eegdsp.io._lines import BYTES_LITERAL, Lines, SkippedLines, text_encoding
from eegdsp.io._options import Options
from eegdsp.protocols import whole_numbers
from eegdsp.streaming import Source

_DATE = r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}"
_CLOCK = r"\d{1,2}:\d\d:\d\d(?!:\w\w:)(?:[.,:]\d+)?(?:\s?[ap]m\b)?(?:z|[+-]\d\d:?\d\d)?"
_PREFIX = re.compile(
    rf"""\s*(?:(?:
        \[(?!\W*(?:0x)?[0-9a-f]{{1,2}}['\s,\]\[]+(?:0x|[0-9a-f]{{1,2}}[\s,\]]))[^\]]*\]  # [text]
        | \([^)]*\) | (?:{_DATE}[ t,;]+)?{_CLOCK} | \d+\.\d+s?\b          # times
        | (?:0x)?[0-9a-f]{{3,}}h?:(?=\s) | \d{{9,13}}(?=[\s,;])         # offsets, Unix times
        | (?:rx|recv|received|read|data|in)\b | -> | <- | [<>]+
    )[\s:,;|-]*)*""",
    re.VERBOSE | re.IGNORECASE,
)
_SENT = re.compile(r"(?<![a-z])(?:tx|sent|send|write)(?![a-z])", re.IGNORECASE)
_XXD = re.compile(r"[0-9a-f]{7,8}: ((?:[0-9a-f]{2,} )+) ", re.IGNORECASE)
_CANONICAL = re.compile(r"0[0-9a-f]{5,7}((?: {1,2}[0-9a-f]{2}\b)+) *(?:[|>].*)?$", re.IGNORECASE)
_WORDS = re.compile(r"0[0-9a-f]{6}( [0-9a-f]{4}){8}")
_SEPARATORS = re.compile(r"""0x|\\x|[\s,;:$"'{}\[\]-]+""", re.IGNORECASE)

_Parser = Callable[[str], bytes | None]

_FEWEST_ON_A_LINE = 8
_MOST_LABELS = 8


def read_dump(head: Lines, chunks: Iterable[Lines], options: Options) -> Source | None:
    """The capture that `chunks` hold as text, or None if `head`, the first, is not such text."""
    if parse := _printed_parser(head, options):
        return read_capture("printed bytes", _printed_bytes(chunks, parse), options)
    if _is_hex_dump(head, options):
        return read_capture("hex dump", _hex_bytes(chunks), options)
    return None


def _is_hex_dump(head: Lines, options: Options) -> bool:
    """Most lines are bytes, and not the decimal numbers of a table."""
    lines = [line for line in head.lines[:400] if line.strip(" \t,;")]
    if any(_WORDS.fullmatch(line) for line in lines[:1]):
        raise ValueError("this dump has 16-bit words with their bytes swapped: use hexdump -Cv")
    # The first line may be a header such as "a,b".
    lines = [
        line for line in lines[len(lines) > 1 :: len(lines) // 50 | 1] if not _SENT.search(line)
    ]
    dumps = [(line, data) for line in lines if (data := _hex_line(line[:4096]))]
    digits = "".join(data.hex() for _, data in dumps)
    lettered = len(re.findall("[a-df]", digits)) > len(digits) / 100  # An e may be an exponent.
    prefixed = bool(dumps) and "0x" in dumps[-1][0].lower()
    if len(dumps) <= len(lines) / 3 or not (lettered or prefixed):
        return False
    # A table's labels may be hexadecimal too, as "A" and "face" are, but they are few.
    varied = len(set(re.findall("[a-f].|.[a-f]", bytes.fromhex(digits).hex(" ")))) > _MOST_LABELS
    decimals = any(len(re.findall(r"\d\.\d", line)) > 1 for line, _ in dumps)
    if (varied or prefixed or "*" in lines) and not decimals:
        return True
    data = b"".join(_hex_line(line[:4096]) or b"" for line in head.lines[:400])
    return _are_packets(data, options, share=0.3)


def _are_packets(data: bytes, options: Options, *, share: float) -> bool:
    for device in [*candidates(data), *filter(None, [options.device])]:
        decoder = device.decoder()
        decoder.feed(data)
        if decoder.stats.decoded_bytes > share * len(data) and not family_of(device).is_sound_card:
            return True
    return False


def _hex_bytes(chunks: Iterable[Lines]) -> Iterator[bytes]:
    skipped, started = SkippedLines(), False
    for chunk in chunks:
        pieces, lines = [], chunk.lines
        if chunk.unfinished:
            lines = [*lines[:-1], _without_half_byte(lines[-1])]
        for number, line in enumerate(lines, chunk.first_number):
            if line.strip() == "*":
                raise ValueError(f"line {number}: '*' hides repeated lines; dump with -v")
            if (data := _hex_line(line)) is not None:
                pieces.append(data)
                started = started or bool(data)
            elif started and not _SENT.search(line) and not line.lstrip().startswith(("#", "//")):
                skipped.add(number, line)
        yield b"".join(pieces)
    if skipped.count:
        warn(f"skipped {skipped.count} lines that are not hexadecimal bytes, first {skipped.first}")


def _without_half_byte(line: str) -> str:
    """A last line without the half byte that it may have been cut in."""
    *others, last = _SEPARATORS.split(line)
    padded = not any(len(token) == 1 for token in others)
    return line[:-1] if padded and len(last) % 2 else line


def _hex_line(line: str) -> bytes | None:
    if _SENT.search(line) and not _XXD.match(line) and not _CANONICAL.match(line):
        return None
    if framed := _XXD.match(line) or _CANONICAL.match(line):
        line = framed[1]
    elif re.fullmatch(r"0[0-9a-f]{5,7}", line):
        return b""  # The offset that ends a dump.
    elif prefix := _PREFIX.match(line):
        line = line[prefix.end() :]
    # Arduino's print(b, HEX) leaves out a leading zero.
    tokens = [token.zfill(2) for token in _SEPARATORS.split(line) if token]
    try:
        return bytes.fromhex(" ".join(tokens))
    except ValueError:
        return None


def _printed_parser(head: Lines, options: Options) -> _Parser | None:
    """The parser for these lines, if they are a capture that a script printed."""
    lines = [line for line in head.lines[:400] if line.strip()]
    if (data := _bytes_if_most_parse(lines, _literal_line)) and not text_encoding(data):
        return _literal_line
    data = _bytes_if_most_parse(lines, _decimal_line)
    # Small whole numbers are as likely an 8-bit signal, unless they come as packets.
    if (
        data
        and not options.unit
        and (options.device or len(data) >= _FEWEST_ON_A_LINE * len(lines))
    ):
        return _decimal_line if _are_packets(data, options, share=0.8) else None
    return None


def _printed_bytes(chunks: Iterable[Lines], parse: _Parser) -> Iterator[bytes]:
    skipped = SkippedLines()
    for chunk in chunks:
        pieces = []
        for number, line in enumerate(chunk.lines, chunk.first_number):
            if (data := parse(line)) is not None:
                pieces.append(data)
            elif line.strip():
                skipped.add(number, line)
        yield b"".join(pieces)
    if skipped.count:
        warn(f"skipped {skipped.count} lines that are not bytes, first {skipped.first}")


def _bytes_if_most_parse(lines: list[str], parse: _Parser) -> bytes:
    found = [data for line in lines if (data := parse(line)) is not None]
    return b"".join(found)[:SAMPLE_BYTES] if len(found) > len(lines) / 2 else b""


def _literal_line(line: str) -> bytes | None:
    if "b'" not in line and 'b"' not in line:
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # An unknown escape is damage.
            pieces = [ast.literal_eval(text) for text in BYTES_LITERAL.findall(line)]
    except (SyntaxError, ValueError):
        return None
    return b"".join(pieces) if pieces else None


def _decimal_line(line: str) -> bytes | None:
    try:
        return None if (numbers := whole_numbers(line)) is None else bytes(map(int, numbers))
    except ValueError:  # A number is too large for a byte.
        return None
