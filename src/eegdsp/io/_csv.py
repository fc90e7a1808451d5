"""Writing CSV: a row a sample, with the columns time, each channel, gap and event."""

import re
from collections import defaultdict
from functools import cache
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from eegdsp._checks import warn
from eegdsp.recording import GAP_LABEL
from eegdsp.streaming import Signals, Source

FIRST_COLUMN = "time"
LAST_COLUMNS = ("gap", "event")
LABEL_SEPARATOR = "|"

# What a spreadsheet would run as a formula, what would pass for "no event", and the guard itself.
_NEEDS_GUARD = re.compile(r"\s*(?:[=@']|[+-](?!\d+$)|0[.,]?0*$|$)")
_FAST_LIMIT = 1e12  # Millionths of anything smaller fit in 63 bits.
_ROW_VALUES = 1 << 14  # Formatting is fastest on pieces that stay in the cache.


def write_csv(source: Source, path: Path) -> None:
    with path.open("wb") as file:
        stream_csv(source, file)


def stream_csv(source: Source, file: IO[bytes]) -> None:
    names = (_quoted(_guarded(name)) for name in source.channel_names)
    file.write((",".join([FIRST_COLUMN, *names, *LAST_COLUMNS]) + "\n").encode())
    step = max(1, _ROW_VALUES // len(source.channel_names))
    labels: defaultdict[int, list[str]] = defaultdict(list)
    gap_end = 0
    for block in source.blocks:
        rows = np.arange(block.start, block.start + block.data.shape[1])
        in_gap = rows < gap_end
        for start, length in block.gaps:
            in_gap[max(start - block.start, 0) : max(start + length - block.start, 0)] = True
            gap_end = max(gap_end, start + length)
            if not length:
                labels[max(start, block.start)].append(GAP_LABEL)
        for event in block.events:
            labels[max(event.sample, block.start)].append(event.label)

        table = np.empty((len(rows), len(block.data) + 1))
        table[:, 0], table[:, 1:] = rows / source.fs, block.data.T
        marked = sorted(row - block.start for row in labels if row - block.start < len(rows))
        done = 0
        for stop in [*marked, len(rows)]:
            for at in range(done, stop, step):
                piece = slice(at, min(at + step, stop))
                file.write(_rows(table[piece], in_gap[piece]))
            if stop < len(rows):
                line = _rows(table[stop : stop + 1], in_gap[stop : stop + 1])
                cell = _quoted(LABEL_SEPARATOR.join(map(_guarded, labels.pop(block.start + stop))))
                file.write(line.removesuffix(b"0\n") + cell.encode() + b"\n")
            done = stop + 1
    if late := [label for row in labels.values() for label in row if label != GAP_LABEL]:
        warn(f"CSV has no row for {len(late)} events after the last sample; NPZ keeps them")


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _NEEDS_GUARD.match(text[1:]) else text


def _guarded(text: str) -> str:
    line = re.sub(r"[\x00-\x1f]", " ", text)
    return f"'{line}" if _NEEDS_GUARD.match(line) else line


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,;"]', text) else text


def _rows(table: Signals, in_gap: NDArray[np.bool_]) -> bytes:
    """Lines of numbers with six decimals, each ending in the gap flag and "no event"."""
    size = np.abs(table)
    if not size.max() < _FAST_LIMIT:
        lines = zip(table.tolist(), in_gap.tolist(), strict=True)
        return "".join(f"{','.join(map(repr, row))},{gap:d},0\n" for row, gap in lines).encode()

    # Each group of three digits is looked up as four bytes; unused bytes are 0 and then deleted.
    rest = np.rint(size * 1e6).astype(np.int64)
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
