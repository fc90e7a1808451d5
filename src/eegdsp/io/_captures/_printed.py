"""Captures that a script printed: as Python's bytes, or as lists of decimal numbers."""

import ast
import re
import warnings
from collections.abc import Callable, Iterable, Iterator

from eegdsp._checks import warn
from eegdsp.devices import SAMPLE_BYTES, candidates
from eegdsp.io._lines import Lines, excerpt, text_encoding
from eegdsp.io._options import Options

Parse = Callable[[str], bytes | None]

_LITERAL = re.compile(r"""\bb(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")""")
_DECIMALS = re.compile(r"[\d\s,;\[\]()]+")
_FEWEST_ON_A_LINE = 8


def byte_spelling(head: Lines, options: Options) -> tuple[str, Parse] | None:
    """The name and the parser of the way in which these lines spell a capture, if they do."""
    lines = [line for line in head.lines[:400] if line.strip()]
    if (data := _most_of(lines, _literals)) and not text_encoding(data):
        return "printed bytes", _literals
    data = _most_of(lines, _decimals)
    # Small whole numbers are as likely an 8-bit signal, unless they come as packets.
    if data and (options.device or len(data) >= _FEWEST_ON_A_LINE * len(lines)):
        for device in [] if options.unit else candidates(data):
            decoder = device.decoder()
            decoder.feed(data)
            if decoder.stats.decoded_bytes > 0.8 * len(data):
                return "printed bytes", _decimals
    return None


def spelled_bytes(chunks: Iterable[Lines], parse: Parse) -> Iterator[bytes]:
    skipped, first = 0, ""
    for chunk in chunks:
        pieces = []
        for number, line in enumerate(chunk.lines, chunk.first_number):
            if (data := parse(line)) is not None:
                pieces.append(data)
            elif line.strip():
                skipped, first = skipped + 1, first or f"line {number}, {excerpt(line)}"
        yield b"".join(pieces)
    if skipped:
        warn(f"skipped {skipped} lines that are not bytes, first {first}")


def _most_of(lines: list[str], parse: Parse) -> bytes:
    found = [data for line in lines if (data := parse(line)) is not None]
    return b"".join(found)[:SAMPLE_BYTES] if len(found) > len(lines) / 2 else b""


def _literals(line: str) -> bytes | None:
    if "b'" not in line and 'b"' not in line:
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # An unknown escape is damage.
            pieces = [ast.literal_eval(text) for text in _LITERAL.findall(line)]
    except (SyntaxError, ValueError):
        return None
    return b"".join(pieces) if pieces else None


def _decimals(line: str) -> bytes | None:
    try:
        return bytes(map(int, re.findall(r"\d+", line))) if _DECIMALS.fullmatch(line) else None
    except ValueError:
        return None
