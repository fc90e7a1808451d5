"""Captures pasted from a terminal or logger as hexadecimal text."""

import re
from collections.abc import Iterable, Iterator

from eegdsp._checks import warn
from eegdsp.io._lines import Lines, excerpt

_DATE = r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}"
_CLOCK = r"\d{1,2}:\d\d:\d\d(?!:\w\w:)(?:[.,:]\d+)?(?:\s?[ap]m\b)?(?:z|[+-]\d\d:?\d\d)?"
_PREFIX = re.compile(
    rf"""\s*(?:(?:
        \[(?!\W*(?:0x)?[0-9a-f]{{1,2}}['\s,]+(?:0x|[0-9a-f]{{1,2}}[\s,]))[^\]]*\]  # [not bytes]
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


def is_hex_dump(head: Lines) -> bool:
    """Most lines are bytes, and not the decimal numbers of a table."""
    lines = [line for line in head.lines[:400] if line.strip(" \t,;")]
    if any(_WORDS.fullmatch(line) for line in lines[:1]):
        raise ValueError("this dump has 16-bit words with their bytes swapped: use hexdump -Cv")
    # The first line may be a header such as "a,b".
    lines = [
        line for line in lines[len(lines) > 1 :: len(lines) // 50 | 1] if not _SENT.search(line)
    ]
    dumps = [(line, data) for line in lines if (data := _parse(line[:4096]))]
    digits = "".join(data.hex() for _, data in dumps)
    lettered = len(re.findall("[a-df]", digits)) > len(digits) / 100  # An e may be an exponent.
    prefixed = bool(dumps) and "0x" in dumps[-1][0].lower()
    return len(dumps) > len(lines) / 3 and (lettered or prefixed)


def hex_bytes(chunks: Iterable[Lines]) -> Iterator[bytes]:
    skipped, first, started = 0, "", False
    for chunk in chunks:
        pieces = []
        lines = (
            [*chunk.lines[:-1], _whole_bytes(chunk.lines[-1])] if chunk.unfinished else chunk.lines
        )
        for number, line in enumerate(lines, chunk.first_number):
            if line.strip() == "*":
                raise ValueError(f"line {number}: '*' hides repeated lines; dump with -v")
            if (data := _parse(line)) is not None:
                pieces.append(data)
                started = started or bool(data)
            elif started and not _SENT.search(line) and not line.lstrip().startswith(("#", "//")):
                skipped, first = skipped + 1, first or f"line {number}, {excerpt(line)}"
        yield b"".join(pieces)
    if skipped:
        warn(f"skipped {skipped} lines that are not hexadecimal bytes, first {first}")


def _whole_bytes(line: str) -> str:
    """A last line without the half byte that it may have been cut in."""
    *others, last = _SEPARATORS.split(line)
    padded = not any(len(token) == 1 for token in others)
    return line[:-1] if padded and len(last) % 2 else line


def _parse(line: str) -> bytes | None:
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
