"""Turning the lines of a table into rows of numbers, and noting their faults."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegdsp._checks import warn
from eegdsp._native.tables import scan
from eegdsp.io import _csv
from eegdsp.io._lines import Lines, excerpt, legible
from eegdsp.io._options import flag
from eegdsp.io._tables._columns import Layout
from eegdsp.io._tables._sniff import Table, clock_seconds, is_filler, is_missing
from eegdsp.streaming import Signals

_DAMAGED = "damaged rows became gaps"
_UNREAD = "\n"  # In place of a damaged row's cells; no real cell holds it.
_MOST_DAMAGED = 0.02  # More, and the columns are not what they seemed.


class Rows(NamedTuple):
    """Each array has a row of the table along its last axis. What is not known is NaN."""

    values: Signals  # (channels, n)
    line: NDArray[np.int64]
    counter: Signals
    time: Signals
    in_gap: NDArray[np.bool_]
    breaks: NDArray[np.bool_]
    events: NDArray[Any]  # None, or a list of labels with their lengths.

    @classmethod
    def of(cls, values: Signals, line: NDArray[np.int64]) -> "Rows":
        counter, time = np.full((2, len(line)), np.nan)
        in_gap, breaks = np.zeros((2, len(line)), bool)
        return cls(values, line, counter, time, in_gap, breaks, np.empty(len(line), object))

    @classmethod
    def joined(cls, pieces: Sequence["Rows"]) -> "Rows":
        return cls._make(np.concatenate(parts, axis=-1) for parts in zip(*pieces, strict=True))

    @property
    def size(self) -> int:
        return len(self.line)

    def take(self, which: slice | NDArray[Any]) -> "Rows":
        return Rows._make(part[..., which] for part in self)


class Problems:
    """Faults by kind, to be reported once each when the file has been read."""

    def __init__(self) -> None:
        self.found: dict[str, tuple[int, str]] = {}  # How many, and where the first was.

    def note(self, problem: str, line: int, detail: str = "", count: int = 1) -> None:
        before, first = self.found.get(problem, (0, f"line {line}{detail}"))
        self.found[problem] = before + count, first

    def report(self) -> None:
        for problem, (count, first) in self.found.items():
            fault, semicolon, advice = problem.partition(";")
            warn(f"{fault}: {count}, the first on {first}{semicolon}{advice}")


class _Cells(NamedTuple):
    lines: list[int] | range
    numbers: Signals  # (numeric columns, n)
    texts: dict[int, list[str]]  # by column


class RowParser:
    """Lines to numbers: in C where rows are regular, and cell by cell where not."""

    def __init__(self, table: Table, layout: Layout, problems: Problems) -> None:
        self._table, self._layout, self._problems = table, layout, problems
        time, clock = (None, layout.time) if layout.time_of_day else (layout.time, None)
        extras = [i for i in (layout.counter, time, layout.gap_flags) if i is not None]
        self._numeric, self._clock = layout.channels + extras, clock
        self._textual = layout.markers + [i for i in (clock, layout.event_lengths) if i is not None]
        self._last_cells: dict[int, str] = {}
        filled = np.isfinite(table.numbers)
        beside = filled[filled[:, layout.channels].any(axis=1)]
        self._other_sensors = [
            i for i in layout.left_out(table) if beside[:, i].sum() <= len(beside) / 2
        ]
        self._count = 0
        self._empty_rows: list[int] = []
        self._pending_labels: list[str] = []

    def parse(self, chunks: Iterator[Lines]) -> Iterator[Rows]:
        for chunk in chunks:
            lines = chunk.lines
            if chunk.unfinished and lines and self._is_cut(lines[-1], lines[-50:-1]):
                warn(f"the last row (line {chunk.first_number + len(lines) - 1}) is cut: left out")
                lines = lines[:-1]
            numbers = range(chunk.first_number, chunk.first_number + len(lines))
            cells = self._parse_fast(lines, numbers) or self._parse_slow(lines, numbers)
            self._count += len(cells.lines)
            damaged, first = self._problems.found.get(_DAMAGED, (0, ""))
            if damaged > max(2, _MOST_DAMAGED * self._count) or damaged > self._count / 2:
                other = f", or choose other columns with {flag('picks')}"
                raise ValueError(
                    f"{damaged:,} of {self._count:,} rows are damaged, the first on {first}; "
                    f"correct or delete them{other if ', column' in first else ''}"
                )
            if cells.lines:
                yield self._to_rows(cells)

    def _take_later_column(self, lines: list[str]) -> None:
        """A logger may add one from its first marker on, as muse-lsl does, or for a note alone."""
        table, width = self._table, self._table.width
        rows = [row for row in map(table.split, lines) if row[1:] and table.is_value(row[0])]
        cells = ["".join(row[width:]) for row in rows]
        stays = len(rows) > 4 and all(cells[-5:-1]) and len(set(map(len, rows[-5:-1]))) == 1
        if (stays or any(re.match(r"[^\W\d]{2}", x) for x in cells)) and not self._layout.ragged:
            self._table = replace(table, width=len(rows[-2]) if stays else width + 1)
            marks = [width] if len(set(cells[-5:-1])) <= 2 else []
            self._layout.markers += marks
            self._textual += marks
            warn(f"column {width + 1} comes late: {'took it as markers' if marks else 'left out'}")

    def _is_cut(self, line: str, before: list[str]) -> bool:
        cells, table = self._table.split(line), self._table
        last = len(cells) - 1
        if is_filler(line) or last > max(self._numeric) or not any(map(table.is_value, cells)):
            return False
        if last < max(self._numeric) or (value := table.number(cells[-1])) is None:
            return True
        rows = [row for row in map(table.split, before) if any(map(table.is_value, row[last:]))]
        if len(rows) < 3 or all(any(row[last + 1 :]) for row in rows):
            return len(rows) >= 3
        # Lost digits show only if all the others have as many decimals, or are far larger.
        decimals = {_decimals(row[last]) for row in rows}
        if decimals == {0}:
            return all(abs(table.number(row[last]) or 0) > 2 * abs(value) + 9 for row in rows)
        return len(decimals) == 1 and _decimals(cells[-1]) < min(decimals)

    def _parse_fast(self, lines: list[str], numbers: list[int] | range) -> _Cells | None:
        table = self._table
        if self._pending_labels or self._empty_rows:
            return None
        if not all(lines):
            if table.width == 1:
                return None
            numbers = [number for number, line in zip(numbers, lines, strict=True) if line]
            lines = [line for line in lines if line]
        found = scan(
            lines, table.delimiter, table.decimal_comma, table.width, self._numeric, self._textual
        )
        if found and self._clock is not None and not all(":" in x for x in found[1][self._clock]):
            return None
        return _Cells(numbers, *found) if found else None

    def _parse_slow(self, lines: list[str], numbers: range) -> _Cells:
        self._take_later_column(lines)
        kept: list[int] = []
        rows: list[list[float | None]] = []
        texts: dict[int, list[str]] = {column: [] for column in self._textual}
        for number, line in zip(numbers, lines, strict=True):
            if found := self._row(line, number):
                row, cells = found
                self._place_earlier_rows(cells, started=bool(self._count or kept))
                kept.append(number)
                rows.append(row)
                for column, column_texts in texts.items():
                    column_texts.append(cells[column])
        return _Cells(kept, np.array(rows, np.float64).T, texts)

    def _row(self, line: str, number: int) -> tuple[list[float | None], list[str]] | None:
        """A line's numbers and cells, or None if it stands for no sample."""
        table, layout, note = self._table, self._layout, self._problems.note
        if is_filler(line):
            emptied = table.width == 1 or (table.delimiter or "\n") in line
            if emptied and not re.search(r"[^\s,;|\"]", line):
                self._empty_rows.append(number)
            return None
        cells = table.split(line)
        count, short = len(cells), len(cells) <= max(layout.channels)
        if short and layout.ragged and len([cell for cell in cells if cell]) <= 2:
            return None  # What the GUI made of the notes in an SD log.
        cells += [""] * table.width
        row = [table.number(cells[column]) for column in self._numeric]
        if (short or None in row) and not any(map(table.is_value, cells)) and not _is_garbled(line):
            note("lines of text among the rows were skipped", number)
            return None
        if all(is_missing(cells[i]) for i in layout.channels) and self._is_no_sample(cells):
            self._pending_labels += filter(None, (cells[i] for i in layout.markers))
            return None
        stamp = "" if self._clock is None else cells[self._clock]
        if any(cells[table.width :]) and not layout.ragged:
            note(_DAMAGED, number, f", with {count} cells where the others have {table.width}")
        elif short:
            note("rows with too few cells became gaps", number)
        elif None in row:
            column = self._numeric[row.index(None)]
            note(_DAMAGED, number, f", column {column + 1}: {excerpt(cells[column])} is no number")
        elif not is_missing(stamp) and clock_seconds(stamp) is None:
            note(_DAMAGED, number, f": {excerpt(stamp)} is no time")
        else:
            if not all(map(math.isfinite, filter(None, row[: len(layout.channels)]))):
                note("rows with an empty cell became gaps", number)
            return row, cells
        # No cell of a damaged row can be trusted, and its markers stay as they were.
        return [None] * len(row), [_UNREAD] * table.width

    def _is_no_sample(self, cells: list[str]) -> bool:
        """A row of another sensor, or an event that a logger put between two samples."""
        layout = self._layout
        marked = any(cells[i] not in ("", "0") for i in layout.markers)
        sensed = any(not is_missing(cells[i]) for i in self._other_sensors)
        return sensed or (marked and layout.time is not None)

    def _place_earlier_rows(self, cells: list[str], *, started: bool) -> None:
        """Account for the rows with no sample that came before these cells."""
        layout = self._layout
        if labels := [label for label in self._pending_labels if self._label(label)]:
            own = cells[layout.markers[0]]
            labels += [own] if self._label(own) else []
            cells[layout.markers[0]] = _csv.LABEL_SEPARATOR.join(labels)
        if started and layout.time is None and layout.counter is None:
            for number in self._empty_rows:
                self._problems.note(
                    "empty rows were skipped, and not taken for lost samples", number
                )
        self._pending_labels, self._empty_rows = [], []

    def _to_rows(self, cells: _Cells) -> Rows:
        layout, columns = self._layout, cells.numbers
        at = cells.lines  # NumPy would go through a range number by number.
        numbers = np.arange(at.start, at.stop) if isinstance(at, range) else np.array(at)
        rows = Rows.of(columns[: len(layout.channels)], numbers)
        extras = iter(columns[len(layout.channels) :])
        if layout.counter is not None:
            rows.counter[:] = next(extras)
        if self._clock is not None:
            rows.time[:] = np.array(list(map(clock_seconds, cells.texts[self._clock])), np.float64)
        elif layout.time is not None:
            rows.time[:] = next(extras)
        if layout.gap_flags is not None:
            rows.in_gap[:] = next(extras) > 0
        for column in layout.markers:
            onsets = self._own_events if layout.is_ours else self._onsets
            for row, label, length in onsets(cells, column):
                if label is None:
                    rows.breaks[row] = True
                else:
                    rows.events[row] = [*(rows.events[row] or ()), (label, length)]
        return rows

    def _own_events(self, cells: _Cells, column: int) -> Iterator[tuple[int, str | None, int]]:
        lengths = cells.texts.get(self._layout.event_lengths or -1)
        for row, cell in enumerate(cells.texts[column]):
            if cell != "0" and cell != _UNREAD:
                for label, length in _csv.events_in(legible(cell), lengths[row] if lengths else ""):
                    yield row, label, length

    def _onsets(self, cells: _Cells, column: int) -> Iterator[tuple[int, str | None, int]]:
        """An event begins wherever a marker changes to something other than 0 or empty."""
        before = self._last_cells.get(column, "")
        texts = cells.texts[column]
        for row, cell in enumerate(texts if texts.count(before) < len(texts) else ()):
            if cell != before and cell != _UNREAD:
                if (text := self._label(cell)) not in ("", self._label(before)):
                    for label, length in _csv.events_in(legible(text), ""):
                        yield row, label, length
                before = cell
        self._last_cells[column] = before

    def _label(self, cell: str) -> str:
        cell = cell.strip()
        number = self._table.number(cell)
        if number is None:
            return cell
        return "" if number == 0 or np.isnan(number) else f"{number:.15g}"


def _is_garbled(line: str) -> bool:
    """Numbers run together, such as 1.5-2.5, and not a message."""
    return len(re.findall(r"[-+.,\d]", line)) > 0.7 * len(line) and bool(re.search(r"\d", line))


def _decimals(cell: str) -> int:
    found = re.search(r"[.,]\d*$", cell)
    return len(found[0]) if found else 0
