"""Reading tables of numbers: CSV and the text files of other programs."""

import copy
from collections.abc import Iterator
from itertools import chain

import numpy as np

from eegdsp._checks import warn
from eegdsp.devices import Device
from eegdsp.io import _csv
from eegdsp.io._lines import Lines, legible
from eegdsp.io._reading import choose_rate
from eegdsp.io._tables._cells import Table
from eegdsp.io._tables._columns import Layout, bare_layout, general_layout, own_layout
from eegdsp.io._tables._openbci import brainflow_layout, gui_layout
from eegdsp.io._tables._rows import RowParser, Rows
from eegdsp.io._tables._timing import Lost, RowClock, RowCounter, either, hidden_silence
from eegdsp.recording import GAP_LABEL
from eegdsp.streaming import BREAK, Block, RailCounter, Signals, Source, Timeline

_SLOWEST_RATE = 20  # Below this, a time column with no unit is as likely in milliseconds.


def read_table(
    table: Table, head: Lines, rest: Iterator[Lines], fs: float | None, device: Device | None
) -> Source:
    layout = (
        gui_layout(table, device)
        or own_layout(table)
        or brainflow_layout(table, device)
        or bare_layout(table, device)
        or general_layout(table, device)
    )
    device = layout.device or device
    body = Lines(
        head.first_number + table.first_row, head.lines[table.first_row :], head.unfinished
    )
    pieces = RowParser(table, layout).parse(chain([body], rest))
    first = next(pieces, None)
    if first is None:
        raise ValueError("the table has no complete row")
    if len(layout.channels) > max(64, first.values.shape[1]) and not table.names:
        raise ValueError("more columns than rows: a table needs a row a sample, a column a channel")
    timing = _Timing(layout, first, fs, device)
    rails = RailCounter(layout.device, len(layout.channels))

    def blocks() -> Iterator[Block]:
        timeline = Timeline(len(layout.channels), timing.fs)
        markers = [_Markers(table) for _ in layout.markers]
        for rows in chain([first], pieces):
            values = rows.values * np.reshape(layout.microvolts, (-1, 1))
            if layout.counts and device:
                values = device.to_microvolts(values)
            rails.add_microvolts(values)
            lost, labels = timing.lost(rows), []
            for column, cells in zip(markers, rows.markers, strict=True):
                for row, label in column.onsets(cells):
                    if label == GAP_LABEL:
                        lost[row] = lost[row] or BREAK
                    else:
                        labels.append((row, label))
            yield from timeline.extend(values, lost, labels, rows.in_gap)
        if timing.hidden_seconds:
            warn(
                f"the time stamps jump by {timing.hidden_seconds:,.1f} s more than the counter "
                "shows: if the link dropped out, the recording is that much too short"
            )

    return Source(layout.format, timing.fs, layout.names, blocks(), device, clipped=rails.totals)


class _Timing:
    """Settles the rate from the first rows, then counts the missing ones."""

    def __init__(self, layout: Layout, first: Rows, fs: float | None, device: Device | None):
        self._counter = layout.counter[1] if layout.counter else None
        self._clock: RowClock | None = None
        self._advisory, self.hidden_seconds = layout.time_is_advisory, 0.0
        self._unit = 1.0 if layout.time_of_day else layout.time_unit
        known, measured = fs or layout.fs or (device.fs if device else None), None
        if layout.time is not None:
            self._unit = self._unit or self._likely_unit(first.time, known)
        if layout.time is not None and self._unit:
            seconds = first.time * self._unit
            self._clock = RowClock(seconds, of_day=layout.time_of_day)
            lost = self._count(first, copy.deepcopy(self._counter), copy.deepcopy(self._clock))
            if not self._advisory:
                measured = self._clock.measure(seconds, lost, exact=layout.gap_flags is not None)
        if layout.time is not None and not (known or measured):
            raise ValueError(
                "the time column does not settle the sample rate (it is too short, too uneven "
                "or of unknown unit): give --fs (fs=)"
            )
        if layout.fs and measured and abs(measured - layout.fs) > 0.05 * layout.fs and not fs:
            raise ValueError(
                f"the header says {layout.fs:g} samples/s and the time column {measured:g}: "
                "give --fs (fs=)"
            )
        self.fs = choose_rate(layout.fs or measured, fs, device)
        if self._clock:
            self._clock.fs = measured or self.fs

    @staticmethod
    def _likely_unit(stamps: Signals, fs: float | None) -> float | None:
        finite = stamps[np.isfinite(stamps)]
        if len(finite) < 2 or finite[0] == finite[-1]:
            return None
        rows_per_unit = (len(finite) - 1) / abs(finite[-1] - finite[0])
        if not fs:
            return 1.0 if rows_per_unit >= _SLOWEST_RATE else None
        return next((u for u in (1.0, 1e-3, 1e-6) if 0.1 < rows_per_unit / u / fs < 10), None)

    def _count(self, rows: Rows, counter: RowCounter | None, clock: RowClock | None) -> Lost:
        by_counter = counter.lost(rows.counter) if counter else None
        by_clock = clock.lost(rows.time * (self._unit or 1)) if clock else None
        even = bool(clock and clock.even) and not self._advisory
        if by_counter is not None and by_clock is not None and clock is self._clock and not even:
            self.hidden_seconds += hidden_silence(by_counter, by_clock, self.fs)
        lost = either(by_counter, by_clock, even=even)
        return np.zeros(len(rows.time), np.int64) if lost is None else lost

    def lost(self, rows: Rows) -> Lost:
        return self._count(rows, self._counter, self._clock)


class _Markers:
    """A marker column: an event begins wherever it changes to something other than 0 or empty."""

    def __init__(self, table: Table) -> None:
        self._table, self._last = table, ""

    def onsets(self, cells: list[str]) -> Iterator[tuple[int, str]]:
        for row, (before, cell) in enumerate(zip([self._last, *cells], cells, strict=False)):
            if cell != before and (text := self._text(cell)) not in ("", self._text(before)):
                for label in text.split(_csv.LABEL_SEPARATOR):
                    yield row, _csv.unguarded(legible(label))
        self._last = cells[-1]

    def _text(self, cell: str) -> str:
        cell = cell.strip()
        number = self._table.number(cell)
        if number is None:
            return cell
        return "" if number == 0 or np.isnan(number) else f"{number:.15g}"
