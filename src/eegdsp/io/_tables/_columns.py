"""Telling the channels of a table of no known kind from its time, counter and marker columns."""

import re

import numpy as np

from eegdsp import devices
from eegdsp.devices import Device, family_of
from eegdsp.io import _csv
from eegdsp.io._options import Options, flag
from eegdsp.io._reading import distinct, microvolts_per
from eegdsp.io._tables import _titles
from eegdsp.io._tables._cells import Table, is_missing
from eegdsp.io._tables._clock import Clock, likely_unit, unix_unit
from eegdsp.io._tables._counter import find_counting, misfits
from eegdsp.io._tables._layout import Layout
from eegdsp.streaming import Signals

_MOST_LABELS = 10
_STRIDES = 20
_TIMES = ("time", "clock", "ramp")  # The roles that may serve as time, best first.


def bare_layout(table: Table, options: Options) -> Layout | None:
    """A PC program's TXT: no header, a column a channel, and perhaps a column of event codes."""
    device = options.device
    if table.names or device is None or not family_of(device).saves_bare_tables:
        return None
    used = [i for i in range(table.width) if not table.is_blank(i)]
    if len(used) - device.channels not in (0, 1):
        if options.picks:
            return None
        raise ValueError(
            f"a TXT of {device.name} has {device.channels} columns, or one more for events; "
            f"this has {len(used)}: choose some with {flag('picks')}"
        )
    channels = used[: device.channels]
    values = np.nan_to_num(table.numbers[:, channels])
    codes = np.mean((values % 1 == 0) & (values >= 0) & (values <= device.rails[1])) > 0.99
    beyond = np.mean(np.abs(values) > 1.01 * np.max(device.scale) * device.zero) > 0.01
    if beyond and not codes and not options.unit:
        raise ValueError(
            f"the values are neither codes of {device.name} nor µV within its range: "
            f"give {flag('unit')}"
        )
    layout = Layout(f"{device.protocol} TXT", channels, device.channel_names, device=device)
    layout.unit, layout.markers = "counts" if codes else "uV", used[device.channels :]
    return layout


def general_layout(table: Table, options: Options) -> Layout:
    layout, device = Layout("table", fs=_titles.stated_rate(table.preamble)), options.device
    fs = options.fs or layout.fs or (device.fs if device else None)
    titled = [_titles.name_and_unit(title) for title in table.padded_names]
    names, keys = [name for name, _ in titled], [_titles.key_of(name) for name, _ in titled]
    uncounted, times = [], []
    for column, (key, (_, unit)) in enumerate(zip(keys, titled, strict=True)):
        if not options.picks and _names_channels_in_turn(table, column, key):
            raise ValueError(
                f"each row holds one channel, which the column {table.title(column)!r} names: "
                "save the table with a column for each channel"
            )
        role = _role(table, column, key, unit, fs)
        if role == "channel":
            layout.channels.append(column)
        elif role == "gap":
            layout.gap_flags = column
        elif role == "marker":
            layout.markers.append(column)
        elif role in _TIMES:
            stands_still = len({row[column] for row in table.rows}) == 1
            times.append((stands_still, _TIMES.index(role), column))
        elif role == "counter" and len(table.rows) > 1:
            if not find_counting(table.numbers[:, column], share=0.5):
                uncounted.append(column)
            elif layout.counter is None or table.numbers_the_rows(layout.counter):
                layout.counter = column
        elif role == "other":
            layout.doubtful.append(column)
    if times:
        _, rank, layout.time = min(times)
        layout.time_of_day = _TIMES[rank] == "clock"
        layout.time_unit = _titles.stated_time_unit(table.title(layout.time))
    if not layout.channels and uncounted:  # Such as the "sample" of a one-channel sketch.
        layout.channels = [uncounted.pop()]
    layout.doubtful += uncounted
    if any(map(_titles.NEUROSKY_READING.fullmatch, keys)):
        _keep_neurosky_raw(layout, table, keys, device)
    while _ends_in_labels(layout, table, keys, device):
        layout.markers.insert(0, layout.channels.pop())
    _keep_one_sensor(layout, table, keys)
    _keep_no_second_clock(layout, table)
    own = [names[column] for column in layout.channels]
    if device and device.channels == len(own) and not any(own):
        own = list(device.channel_names)
    layout.names, layout.doubtful = distinct(own), sorted(layout.doubtful)
    return layout


def _names_channels_in_turn(table: Table, column: int, key: str) -> bool:
    if not re.fullmatch(r"(?:ch|chan|channel|electrode)(?: ?(?:name|id))?", key):
        return False
    cells = np.array([row[column] for row in table.rows])
    turn = len(set(cells))
    return 1 < turn <= len(cells) / 3 and bool(np.mean(cells[turn:] == cells[:-turn]) > 0.9)


def _keep(layout: Layout, channels: list[int]) -> None:
    layout.doubtful += [column for column in layout.channels if column not in channels]
    layout.channels = channels


def _keep_neurosky_raw(
    layout: Layout, table: Table, keys: list[str], device: Device | None
) -> None:
    """Beside its raw counts, a NeuroSky logger saves band powers and scores, once a second."""
    _keep(layout, [i for i in layout.channels if _titles.NEUROSKY_RAW.fullmatch(keys[i])])
    if (
        len(layout.channels) == 1
        and not (np.nan_to_num(table.numbers[:, layout.channels]) % 1).any()
    ):
        layout.format, layout.unit = "NeuroSky log", "counts"
        layout.device = device or devices.get("mindwave")
        layout.likely_rates = (layout.device.fs,)


def _keep_one_sensor(layout: Layout, table: Table, keys: list[str]) -> None:
    """Leave out columns that are filled in other rows than the EEG, or that hardly change."""
    if not layout.channels:
        return
    filled = np.isfinite(table.numbers)
    named = [i for i in layout.channels if _titles.CHANNEL.fullmatch(keys[i])]
    rows = table.numbers[filled[:, max(named or layout.channels, key=lambda i: filled[:, i].sum())]]
    shares = np.isfinite(rows).mean(axis=0) if len(rows) else np.ones(table.width)
    changing = (np.abs(np.diff(rows, axis=0)) > 0).sum(axis=0)
    liveliest = max((changing[i] for i in named), default=0)

    def is_eeg(column: int) -> bool:
        if not filled[:, column].any():  # Its cells will be reported as damage.
            return True
        used = np.count_nonzero(rows[:, column])
        # A Cyton's accelerometer fills every tenth row, and leaves 0 in the others.
        if column not in named and 20 < 1.5 * used < changing[column] < max(changing) / 3:
            return False
        if column in named or len(named) < 2 or not keys[column]:
            return bool(shares[column] >= 0.5)
        wakes = not changing[column] and len(np.unique(table.later_numbers[:, column])) > 20
        return bool(shares[column] > 0.9 and (wakes or changing[column] >= liveliest / 5))

    _keep(layout, list(filter(is_eeg, layout.channels)))


def _keep_no_second_clock(layout: Layout, table: Table) -> None:
    """Leave out a column that keeps pace with the time column, though it may jitter."""
    if layout.time is None or layout.time_of_day:
        return
    numbers = table.numbers[np.isfinite(table.numbers[:, [layout.time, *layout.channels]]).all(1)]
    time = numbers[:, layout.time]

    def keeps_pace(column: int) -> bool:
        spreads = ((numbers[:, column] - time * x, time * x) for x in (1e-6, 1e-3, 1, 1e3, 1e6))
        return len(time) > 100 and any(
            _spread(lag) < 0.05 * _spread(paced) for lag, paced in spreads
        )

    _keep(layout, [column for column in layout.channels if not keeps_pace(column)])


def _spread(values: Signals) -> float:
    return float(np.ptp(np.percentile(values, [25, 75])))


def _ends_in_labels(layout: Layout, table: Table, keys: list[str], device: Device | None) -> bool:
    """Whether the last channel is really a class or trigger code: a few small whole numbers."""
    if len(layout.channels) < 2 or _titles.CHANNEL.fullmatch(keys[last := layout.channels[-1]]):
        return False
    values = np.append(table.numbers[:, last], table.later_numbers[:, last])
    codes = np.unique(values[np.isfinite(values)])
    if not len(codes) or len(codes) > _MOST_LABELS or (codes % 1).any():
        return False
    if device and len(layout.channels) > device.channels:
        return True
    others = max(len(np.unique(table.numbers[:, i])) for i in layout.channels[:-1])
    idle = np.mean(values == 0) > 0.9 or np.abs(codes).max() < 100
    restless = np.count_nonzero(np.diff(table.numbers[:, last])) > 0.15 * len(table.rows)
    return len(codes) > 1 and others > 3 * _MOST_LABELS and bool(idle) and not restless


def _role(table: Table, column: int, key: str, unit: str, fs: float | None) -> str:
    """One of channel, time, clock, ramp, counter, marker, gap, other and empty."""
    cells = [row[column] for row in table.rows if not is_missing(row[column])]
    numbers = table.numbers[:, column]
    numbers = numbers[np.isfinite(numbers)]
    if _titles.MARKER.fullmatch(key):
        return "marker"
    if key == _csv.LAST_COLUMNS[0] and set(numbers) <= {0, 1}:
        return "gap"
    if not cells:
        return "empty" if table.is_blank(column) else "other"
    if len(numbers) <= len(cells) / 2:
        if table.is_clock(column):
            return "clock"
        # Numbers that cannot be read are an error to report, not a column to drop.
        spelled = sum(bool(re.fullmatch(r"[-+(]?[\d.,'\u2019\s]+\)?\s*\w?[Vv]?", c)) for c in cells)
        unreadable = spelled > len(cells) / 2 and not _titles.NOT_EEG.fullmatch(key)
        return "channel" if unreadable else "other"
    if microvolts_per(unit):
        return "channel"
    falls = np.count_nonzero(np.diff(numbers) < 0)
    wanders = len(numbers) / 5 < falls < len(numbers) * 4 / 5 and not _steady_rise(numbers)
    if wanders and 0 < len(key) <= 2:  # Lead I, and not a counter i.
        return "channel"
    if _titles.TIME.fullmatch(key) or unit or unix_unit(numbers):
        return "other" if wanders else "time"
    if _titles.NOT_EEG.fullmatch(key):
        return "other"
    if key and _titles.COUNTER.fullmatch(key):
        return "counter"
    if table.width == 1 or _titles.CHANNEL.fullmatch(key):
        return "channel"
    return _role_by_content(numbers, fs) if len(numbers) > len(table.rows) / 4 else "channel"


def _role_by_content(numbers: Signals, fs: float | None) -> str:
    changes = np.diff(numbers)
    if len(changes) < 3:
        return "channel"
    counting = find_counting(numbers, share=0.5)
    if counting and (counting.period or 0) < 64:  # A long turn is evidence enough amid losses.
        counting = find_counting(numbers, share=0.75)
    # Milliseconds at a high rate look like a counter too, but one that keeps stumbling.
    sure = counting and (counting.period or misfits(counting, numbers) <= len(changes) / 20 + 1)
    if counting and sure and (counting.step <= 2 or counting.period):
        slow = counting.repeat > 32 and not counting.period  # Whole seconds, or trials.
        return "other" if slow else "counter"
    pace = _steady_rise(numbers)
    if fs and abs(pace * fs - 1) < 0.1:  # Seconds. An electrode may drift as fast as ms do.
        return "ramp"
    usual = np.median(changes)
    steady = usual > 0 and (np.abs(changes / usual - 1) < 0.4).mean() > 0.9
    rising = np.count_nonzero(changes < 0) <= len(changes) // 200
    if not rising or not (steady or np.count_nonzero(changes) >= 50):
        return "channel"
    # A drifting electrode rises too, but not at the pace of the samples.
    if fs and (unit := likely_unit(numbers, fs)):
        return "ramp" if abs(Clock(numbers * unit, fs).fs / fs - 1) < 0.1 else "other"
    even = pace or np.mean(np.abs(changes - usual) < 0.1 * usual) > 0.9
    return "ramp" if even and not fs else "other"


def _steady_rise(numbers: Signals) -> float:
    """The rise a row, if it holds over long strides though single rows jitter; otherwise 0."""
    if (stride := len(numbers) // _STRIDES) < 10:
        return 0.0
    rises = np.diff(numbers[::stride]) / stride
    usual = float(np.median(rises))
    steady = np.mean(np.abs(rises - usual) < 0.2 * usual) > 0.8
    return usual if steady and np.median(np.abs(np.diff(numbers))) < 3 * usual else 0.0
