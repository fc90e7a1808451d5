"""Our CSV: a row a sample, with the columns time, each channel, gap and event.

This writes it, and escapes and unescapes its labels. It is read as any other table is.
"""

import json
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from itertools import chain, repeat
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from eegdsp._checks import warn
from eegdsp.recording import GAP_LABEL
from eegdsp.streaming import Signals, Source

FIRST_COLUMN = "time"
LAST_COLUMNS = ("gap", "event")
LENGTH_COLUMN = "event_length"  # Only where an event has a length.
LABEL_SEPARATOR = "|"

Mark = tuple[str | None, int]  # A label, or None for a break, and a length.

JSON_LIST_PREFIX = "'["  # No plain label begins so, as a guard stands only where it is needed.
# What a spreadsheet would run as a formula, what would pass for "no event", and the guard itself.
_NEEDS_GUARD = re.compile(r"\s*(?:[=@']|[+-](?!\d+$)|0[.,]?0*$|$)")
_FAST_LIMIT = 1e12  # Millionths of anything smaller fit in 63 bits.
_ROW_VALUES = 1 << 14  # Formatting is fastest on pieces that stay in the cache.


def write_csv(source: Source, path: Path) -> None:
    with path.open("wb") as file:
        stream_csv(source, file)


def stream_csv(source: Source, file: IO[bytes]) -> None:
    source.warn_of_unit("CSV")
    names = [_cell([name]) for name in source.channel_names]
    titles = [FIRST_COLUMN, *names, *LAST_COLUMNS]
    if source.lasting_events:
        titles.append(LENGTH_COLUMN)
    file.write((",".join(titles) + "\n").encode())
    ending = b",0\n" if source.lasting_events else b"\n"
    step = max(1, _ROW_VALUES // len(source.channel_names))
    marks: defaultdict[int, list[Mark]] = defaultdict(list)
    gap_end = samples = 0
    for block in source.blocks:
        rows = np.arange(block.start, block.start + block.data.shape[1])
        in_gap, samples = rows < gap_end, samples + len(rows)
        for start, length in block.gaps:
            in_gap[max(start - block.start, 0) : max(start + length - block.start, 0)] = True
            gap_end = max(gap_end, start + length)
            if not length:
                marks[max(start, block.start)].append((None, 0))
        for event in block.events:
            marks[max(event.sample, block.start)].append((event.label, event.length))

        table = np.empty((len(rows), len(block.data) + 1))
        table[:, 0], table[:, 1:] = rows / source.fs, block.data.T
        marked = sorted(row - block.start for row in marks if row - block.start < len(rows))
        done = 0
        for stop in [*marked, len(rows)]:
            for at in range(done, stop, step):
                piece = slice(at, min(at + step, stop))
                file.write(_format_rows(table[piece], in_gap[piece]).replace(b"\n", ending))
            if stop < len(rows):
                line = _format_rows(table[stop : stop + 1], in_gap[stop : stop + 1])
                labels, lengths = zip(*marks.pop(block.start + stop), strict=True)
                cells = [_cell(labels)]
                if source.lasting_events:
                    cells.append(LABEL_SEPARATOR.join(map(str, lengths)))
                file.write(line.removesuffix(b"0\n") + ",".join(cells).encode() + b"\n")
            done = stop + 1
    if samples == 1:
        warn("CSV tells the rate by the times of its rows, and one row cannot; NPZ keeps it")
    if late := sum(map(len, marks.values())):
        warn(f"CSV has no row for {late} events or breaks after the last sample; NPZ keeps them")


def events_in(cell: str, lengths: str) -> list[Mark]:
    """What the cells of the event and length columns hold."""
    numbers = [int(n) if n.strip().isdecimal() else 0 for n in lengths.split(LABEL_SEPARATOR)]
    return list(zip(_labels_in(cell.strip()), chain(numbers, repeat(0)), strict=False))


def name_in(cell: str) -> str:
    names = from_json_list(cell)
    return names[0] or "" if names else _unguarded(cell)


def _guarded(text: str) -> str:
    return f"'{text}" if _NEEDS_GUARD.match(text) else text


def _unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _NEEDS_GUARD.match(text[1:]) else text


def _labels_in(cell: str) -> list[str | None]:
    if re.fullmatch(r"(?:0[.,]?0*)?", cell):
        return []
    plain = cell.split(LABEL_SEPARATOR)
    return from_json_list(cell) or [
        None if text == GAP_LABEL else _unguarded(text) for text in plain
    ]


def to_json_list(texts: Sequence[str | None]) -> str:
    """The escape for labels that a file cannot hold as they are. EDF annotations use it too."""
    return "'" + json.dumps(texts)


def from_json_list(cell: str) -> list[str | None]:
    """Empty if the cell is not such a list."""
    with suppress(ValueError, RecursionError):
        texts = json.loads(cell[1:]) if cell.startswith(JSON_LIST_PREFIX) else []
        if all(isinstance(text, str | None) for text in texts):
            return list(texts)
    return []


def _cell(texts: Sequence[str | None]) -> str:
    """Labels as they are, or as a list in JSON if they would not read back so. None is a break."""
    cell = LABEL_SEPARATOR.join(GAP_LABEL if text is None else _guarded(text) for text in texts)
    is_plain = cell.isprintable() and unicodedata.is_normalized("NFC", cell)
    # Where a spreadsheet splits cells at semicolons, a formula could begin after one.
    if not is_plain or _labels_in(cell.strip()) != list(texts) or re.search(r';[\s"]*[-+=@]', cell):
        cell = to_json_list(texts).replace(";", r"\u003b")
    return '"' + cell.replace('"', '""') + '"' if re.search(r'[,;"]', cell) else cell


def _format_rows(table: Signals, in_gap: NDArray[np.bool_]) -> bytes:
    """Lines of numbers with six decimals, each ending in the gap flag and "no event"."""
    magnitude = np.abs(table)
    if not magnitude.max() < _FAST_LIMIT:
        lines = zip(table.tolist(), in_gap.tolist(), strict=True)
        return "".join(f"{','.join(map(repr, row))},{gap:d},0\n" for row, gap in lines).encode()

    # Each group of three digits is looked up as four bytes; unused bytes are 0 and then deleted.
    rest = np.rint(magnitude * 1e6).astype(np.int64)
    negative = (table < 0) & (rest > 0)
    groups = max(3, (len(str(rest.max())) + 2) // 3)
    line = np.empty((len(table), table.shape[1] * (groups + 1) + 1), "<u4")
    words = [line[:, place : -1 : groups + 1] for place in range(groups + 1)]
    words[0][:] = negative * np.uint32(ord("-"))
    for place in range(groups):
        above = rest // 1000
        digits = rest - above * 1000
        if place >= 2:
            digits += (above == 0) * 1000
        words[groups - place][:] = _digit_table(min(place, 3)).take(digits)
        rest = above
    line[:, -1] = np.frombuffer(b"0,0\n1,0\n", "<u4").take(in_gap)
    return line.tobytes().translate(None, b"\0")


@cache
def _digit_table(place: int) -> NDArray[np.uint32]:
    """0 to 999 as millionths, thousandths, units or above; then again with no leading zeros."""
    ending = (",", "", ".", "")[place]
    texts = [f"{n:03}{ending}" for n in range(1000)]
    texts += [f"{n}{ending}" if n or place == 2 else "" for n in range(1000)]
    return np.array(texts, "S4").view("<u4")
