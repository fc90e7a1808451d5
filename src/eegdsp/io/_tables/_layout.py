"""The meaning of a table's columns, and how the user's options change it."""

import re
from dataclasses import dataclass, field

import numpy as np

from eegdsp._checks import warn
from eegdsp._names import find_name, some
from eegdsp.devices import Device, family_of
from eegdsp.io._options import SECONDS_PER, Options, flag
from eegdsp.io._reading import Columns, Unit, choose_unit, device_for_rows, distinct
from eegdsp.io._tables._cells import Table
from eegdsp.io._tables._titles import name_and_unit, stated_time_unit, voltage_unit

_FEWEST_MICROVOLTS, _MOST_MICROVOLTS = 0.01, 1e6  # that an electrode may show


@dataclass
class Layout:
    format: str
    channels: list[int] = field(default_factory=list)
    names: tuple[str, ...] = ()
    unit: str | None = None  # Of the channels, if the kind of file settles it.
    counter: int | None = None
    counter_period: int | None = None
    time: int | None = None
    time_of_day: bool = False
    time_unit: float | None = None  # In seconds, if it is stated.
    markers: list[int] = field(default_factory=list)
    gap_flags: int | None = None
    event_lengths: int | None = None
    doubtful: list[int] = field(default_factory=list)  # Left out on a guess, so the user is told.
    fs: float | None = None  # As a header states it.
    likely_rates: tuple[float, ...] = ()  # Those of the boards that have this layout.
    device: Device | None = None  # If the kind of file tells it.
    is_a_boards: bool = False  # The counter is a board's own, and the stamps are a PC's.
    is_ours: bool = False  # Labels are literal, and the stamps exact.
    ragged: bool = False  # The cells after the channels come and go.

    def left_out(self, table: Table) -> list[int]:
        used = {*self.channels, *self.markers, self.counter, self.time}
        used |= {self.gap_flags, self.event_lengths}
        return [i for i in range(table.width) if i not in used and not table.is_blank(i)]

    def columns(self, table: Table) -> Columns:
        return Columns(
            [table.title(column) for column in self.channels],
            None if self.time is None else table.title(self.time),
            None if self.counter is None else table.title(self.counter),
            [table.title(column) for column in self.markers],
            [*map(table.title, self.left_out(table)), *table.other_streams],
        )

    def release(self, column: int) -> None:
        """Take from a column whatever use it had."""
        kept = [pair for pair in zip(self.channels, self.names, strict=True) if pair[0] != column]
        self.channels, self.names = [i for i, _ in kept], tuple(name for _, name in kept)
        self.markers = [i for i in self.markers if i != column]
        self.doubtful = [i for i in self.doubtful if i != column]
        for role in "counter", "time", "gap_flags":
            if getattr(self, role) == column:
                setattr(self, role, None)


def override(layout: Layout, table: Table, options: Options) -> Device | None:
    """Apply the options, warn of what is still a guess, and return the source's device."""
    _set_time(layout, table, options)
    device = layout.device or options.device
    if options.picks:
        usual = layout.channels
        _set_channels(layout, table, options.picks)
        rows = [usual.index(i) if i in usual else len(usual) for i in layout.channels]
        if device and device.channels != len(usual):  # Its channels are then the picked ones.
            rows = list(range(len(rows)))
        return device_for_rows(device, rows)
    titles = [table.title(column) for column in range(table.width)]
    if not layout.channels:
        raise ValueError(
            f"no column holds a signal; {flag('picks')} can choose from {some(titles, 24)}"
        )
    if layout.doubtful:
        shown = some(repr(titles[column]) for column in layout.doubtful)
        warn(f"left out columns that hold no EEG: {shown}; {flag('picks')} reads any column")
    if device and "channels" not in device.assumed and len(layout.channels) > device.channels:
        warn(
            f"read {len(layout.channels)} channels, though {device.name} has {device.channels}: "
            f"choose them with {flag('picks')}"
        )
    return device


def settle_unit(layout: Layout, table: Table, options: Options) -> Unit:
    titled = [None if layout.is_ours else voltage_unit(table.title(i)) for i in layout.channels]
    if layout.unit and not options.unit:
        return Unit([unit or layout.unit for unit in titled], "layout")
    stated = layout.unit if layout.unit != "counts" else None
    unit = choose_unit([name or stated for name in titled], options)
    values = np.nan_to_num(table.numbers[:, layout.channels])
    if unit.origin != "assumed" or not values.size:
        return unit
    whole = np.count_nonzero(values % 1) <= values.size // 100
    level, device = np.percentile(np.abs(values), 95), options.device
    if (whole and options.scale_is_stated) or (device and family_of(device).prints_counts):
        return Unit(["counts"] * len(titled), "option")
    if options.scale_is_stated:
        warn("the gain or scale was not applied, as the values look like µV; --unit counts does")
    elif whole and (device.scale != 1 if device else level > _MOST_MICROVOLTS):
        whose = f"of {device.name}" if device else "of the board that --device names"
        warn(
            "the values are whole numbers, and were taken as µV: give --unit counts (unit=) if "
            f"they are counts {whose}, or --unit uV"
        )
    elif 0 < level < _FEWEST_MICROVOLTS:
        warn("the values were taken as µV, but are as small as volts: give --unit V (unit=) or uV")
    return unit


def _set_time(layout: Layout, table: Table, options: Options) -> None:
    if options.time_column is not None and options.time_column.casefold() == "none":
        layout.time = None
    elif options.time_column is not None:
        column = _find_column(table, options.time_column)
        layout.release(column)
        layout.time, layout.time_of_day = column, table.is_clock(column)
        layout.time_unit = stated_time_unit(table.title(column))
    if options.time_unit:
        if layout.time is None or layout.time_of_day:
            raise ValueError(
                f"{flag('time_unit')} needs a column of numbers: name it with {flag('time_column')}"
            )
        if layout.time_unit not in (None, SECONDS_PER[options.time_unit]):
            warn(
                f"using the time unit {options.time_unit} as asked, though the title "
                f"{table.title(layout.time)!r} says otherwise"
            )
        layout.time_unit = SECONDS_PER[options.time_unit]


def _set_channels(layout: Layout, table: Table, picks: tuple[str, ...]) -> None:
    names = dict(zip(layout.channels, layout.names, strict=True))
    columns = []
    for pick in picks:
        row = find_name(layout.names, pick)
        columns.append(_find_column(table, pick) if row is None else layout.channels[row])
    columns = list(dict.fromkeys(columns))
    for column in columns:
        layout.release(column)
    layout.channels = columns
    layout.names = distinct(names.get(i) or name_and_unit(table.title(i))[0] for i in columns)


def _find_column(table: Table, wanted: str) -> int:
    titles = [table.title(column) for column in range(table.width)]
    for spellings in titles, [name_and_unit(title)[0] for title in titles]:
        if (column := find_name(spellings, wanted)) is not None:
            return column
    numbered = re.fullmatch(r"(?:column ?)?([0-9]{1,9})", wanted.strip(), re.IGNORECASE)
    if numbered and 1 <= int(numbered[1]) <= table.width:
        return int(numbered[1]) - 1
    raise ValueError(
        f"there is no channel or column {wanted!r}; the columns are {some(titles, 64)}"
    )
