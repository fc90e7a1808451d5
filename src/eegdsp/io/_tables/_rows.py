"""Turning the lines of a table into numbers."""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegdsp._checks import warn
from eegdsp.io._csv import LABEL_SEPARATOR
from eegdsp.io._lines import Lines, excerpt
from eegdsp.io._tables._cells import Table, clock_seconds, is_filler, is_missing
from eegdsp.io._tables._columns import Layout
from eegdsp.streaming import Signals


class Rows(NamedTuple):
    values: Signals  # (channels, n)
    counter: Signals
    time: Signals
    markers: list[list[str]]  # The cells of each marker column.
    in_gap: NDArray[np.bool_] | None


class RowParser:
    """Lines to numbers: with NumPy where rows are regular, and cell by cell where not."""

    def __init__(self, table: Table, layout: Layout) -> None:
        self._table, self._layout = table, layout
        counter = layout.counter[0] if layout.counter else None
        time, clock = (None, layout.time) if layout.time_of_day else (layout.time, None)
        extras = [column for column in (counter, time, layout.gap_flags) if column is not None]
        self._numeric = layout.channels + extras
        self._textual = layout.markers + ([] if clock is None else [clock])
        self._started = False
        self._empty_rows: list[int] = []
        self._loose_labels: list[str] = []
        self._problems: dict[str, tuple[int, int]] = {}

    def parse(self, chunks: Iterator[Lines]) -> Iterator[Rows]:
        for chunk in chunks:
            lines = chunk.lines
            if chunk.unfinished and self._is_cut(lines[-1]):
                warn(f"the last row (line {chunk.first_number + len(lines) - 1}) is cut: left out")
                lines = lines[:-1]
            numbers, texts = self._quickly(lines) or self._carefully(lines, chunk.first_number)
            if len(numbers):
                self._started = True
                yield self._sorted_out(numbers, texts)
        for problem, (count, line) in self._problems.items():
            warn(f"{problem}: {count}, the first on line {line}")

    def _is_cut(self, line: str) -> bool:
        cells, table = self._table.split(line), self._table
        last = len(cells) - 1
        if is_filler(line) or last > max(self._numeric) or not any(map(table.is_value, cells)):
            return False
        if last < max(self._numeric) or table.number(cells[-1]) is None:
            return True
        if last + 1 < table.width and all(row[last + 1] for row in table.rows[:-1]):
            return True
        # A number that has lost digits shows only if all the others have as many decimals.
        decimals = {_decimals(row[last]) for row in table.rows[:-1]}
        return len(table.rows) > 3 and len(decimals) == 1 and _decimals(cells[-1]) < min(decimals)

    def _quickly(self, lines: list[str]) -> tuple[Signals, list[list[str]]] | None:
        table, delimiter = self._table, self._table.delimiter
        if self._loose_labels or self._empty_rows or (table.width == 1 and "" in lines):
            return None
        lines = [line for line in lines if line]
        widths = {line.count(delimiter) + 1 if delimiter else len(line.split()) for line in lines}
        if widths != {table.width} or any('"' in line or line.isspace() for line in lines):
            return None
        pointed = [line.replace(",", ".") for line in lines] if table.decimal_comma else lines
        options: dict[str, Any] = {"delimiter": delimiter, "comments": None, "ndmin": 2}
        try:
            numbers = np.loadtxt(pointed, usecols=self._numeric, **options)
        except ValueError:
            return None
        if not np.isfinite(numbers).all():
            return None
        if not self._textual:
            return numbers, []
        return numbers, np.loadtxt(lines, object, usecols=self._textual, **options).T.tolist()

    def _carefully(self, lines: list[str], first_number: int) -> tuple[Signals, list[list[str]]]:
        table = self._table
        numbers: list[list[float | None]] = []
        texts: list[list[str]] = [[] for _ in self._textual]
        for number, line in enumerate(lines, first_number):
            if is_filler(line):
                emptied = table.width == 1 or (table.delimiter or "\n") in line
                if emptied and not re.search(r"[^\s,;|\"]", line):
                    self._empty_rows.append(number)
                continue
            cells = table.split(line)
            short = len(cells) <= max(self._layout.channels)
            if short and self._layout.ragged and len([cell for cell in cells if cell]) <= 2:
                continue  # What the GUI made of the notes in an SD log.
            if any(cells[table.width :]) and not self._layout.ragged:
                raise ValueError(
                    f"line {number} has {len(cells)} cells where the others have {table.width}: "
                    f"{excerpt(line)}"
                )
            cells += [""] * table.width
            row = [table.number(cells[column]) for column in self._numeric]
            if (short or None in row) and not any(map(table.is_value, cells)):
                self._note("lines of text among the rows were skipped", number)
                continue
            if self._is_only_an_event(cells):
                self._loose_labels += filter(None, (cells[i] for i in self._layout.markers))
                continue
            if short:
                self._note("rows with too few cells became gaps", number)
                row = [None] * len(row)
            elif None in row:
                column = self._numeric[row.index(None)]
                raise ValueError(
                    f"line {number}, column {column + 1}: {excerpt(cells[column])} is not a "
                    "number; correct it, or empty the cell to make it a gap"
                )
            elif not all(map(math.isfinite, filter(None, row[: len(self._layout.channels)]))):
                self._note("rows with an empty cell became gaps", number)
            self._place_earlier_rows(cells)
            numbers.append(row)
            for kept, column in zip(texts, self._textual, strict=True):
                kept.append(cells[column])
        return np.array(numbers, np.float64), texts

    def _is_only_an_event(self, cells: list[str]) -> bool:
        """A row that a logger put between two samples. The times show if a sample is missing."""
        layout = self._layout
        marked = any(cells[i] not in ("", "0") for i in layout.markers)
        return marked and layout.time is not None and not any(cells[i] for i in layout.channels)

    def _place_earlier_rows(self, cells: list[str]) -> None:
        """Account for the rows with no sample that came before these cells."""
        layout = self._layout
        if self._loose_labels:
            own = cells[layout.markers[0]]
            labels = self._loose_labels + ([] if own in ("", "0") else [own])
            cells[layout.markers[0]], self._loose_labels = LABEL_SEPARATOR.join(labels), []
        if self._started and layout.time is None and layout.counter is None:
            for number in self._empty_rows:
                self._note("empty rows were skipped, and not taken for lost samples", number)
        self._started, self._empty_rows = True, []

    def _note(self, problem: str, line: int) -> None:
        count, first = self._problems.get(problem, (0, line))
        self._problems[problem] = count + 1, first

    def _sorted_out(self, numbers: Signals, texts: list[list[str]]) -> Rows:
        layout, nothing = self._layout, np.full(len(numbers), np.nan)
        extras = iter(numbers.T[len(layout.channels) :])
        counter = next(extras) if layout.counter else nothing
        if layout.time_of_day:
            time = np.array([_time_of_day(cell.strip()) for cell in texts.pop()], np.float64)
        else:
            time = nothing if layout.time is None else next(extras)
        flagged = next(extras) > 0 if layout.gap_flags is not None else None
        return Rows(numbers.T[: len(layout.channels)], counter, time, texts, flagged)


def _time_of_day(cell: str) -> float | None:
    seconds = clock_seconds(cell)
    if seconds is None and not is_missing(cell):
        raise ValueError(f"{excerpt(cell)} in the time column is not a time; remove that row")
    return seconds


def _decimals(cell: str) -> int:
    found = re.search(r"[.,]\d*$", cell)
    return len(found[0]) if found else 0
