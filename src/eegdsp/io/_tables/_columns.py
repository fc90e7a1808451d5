"""The role of each of a table's columns: guessed from titles and content, or set by the options."""

import re
from dataclasses import dataclass, field

import numpy as np

from eegdsp import devices
from eegdsp._checks import warn
from eegdsp._names import find_name, some
from eegdsp.devices import Device, family_of
from eegdsp.io import _csv
from eegdsp.io._clock import Clock, likely_unit, unix_unit
from eegdsp.io._options import (
    SECONDS_PER,
    Columns,
    Options,
    Unit,
    choose_unit,
    device_for_rows,
    distinct,
    flag,
    microvolts_per,
)
from eegdsp.io._tables._counter import find_counting, misfits
from eegdsp.io._tables._sniff import Table, is_missing
from eegdsp.streaming import Signals

_FEWEST_MICROVOLTS, _MOST_MICROVOLTS = 0.01, 1e6  # that an electrode may show

_TIME_TITLE = re.compile(
    r"(?:.* )?(?:time ?stamps?|times?|date ?time|clock|elapsed)(?: .*)?"
    r"|t|ts|s|ms|secs?|seconds?|milli(?:s|seconds?)|micro(?:s|seconds?)|unix.*|zeit|temps|tiempo"
)
_COUNTER_TITLE = re.compile(
    r"(?:(?:sample|packet|package|frame|row|seq|sequence) ?)?"
    r"(?:s|index|idx|id|n|no|nr|num|number|count|counter|cnt)?|unnamed 0|i"
)
_MARKER_TITLE = re.compile(
    r"(?:markers?|events?|triggers?|stim|stimulus|sti|labels?|annotations?|class|condition|elements"
    r"|tag|target|button)"
    r"(?: ?(?:channel|code|id|value ?(?:int)?|hardware|\d+))?"
)
_NOT_EEG_TITLE = re.compile(
    r"(?:acc|accel|accelerometer|gyro|gyroscope|mag|ppg|battery|temp|temperature|other|not used"
    r"|date|epoch|hsi|headbandon|interpolated|drlref|cq|rawcq|event length"
    r"|trial|subject|participant|session|sampl(?:e|ing) ?(?:rate|frequency)"
    r"|(?:analog|digital) channel)(?: ?[xyz\d]+| .*)?"
    r"|(?:delta|theta|alpha|beta|gamma) (?:tp9|af7|af8|tp10)"
)
_CHANNEL_TITLE = re.compile(
    r"(?:ch|chan|channel|e[ecmox]g)\b.*|(?:ch|chan|channel|e[ecmox]g)\d+"
    r"|(?:raw )?[a-z]{1,2}[\dz]\d?|(?:.* )?aux(?: .*|\d*)"
)
_UNIT = re.compile(r"(.+?)(?:\s*[(\[\uff08]\s*(\w+)\s*[)\]\uff09]|(?:_| in |\s*/\s*| )([^\W_]+))")
_TIME_UNITS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["ms", "msec", "millis", "millisecond", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "μs", "usec", "micros", "microsecond", "microseconds"], 1e-6),
    **dict.fromkeys(["ns", "nanoseconds"], 1e-9),
}
_RATE = re.compile(
    r"\b(?:sampl\w*[ _]?(?:rate|freq\w*)|sampling|fs|sfreq|srate|time(?=:\d+hz,epoch))"
    r"(?:[ _(\[]*hz)?[^\w\n]*(?:eeg_)?"
    r"(\d+(?:[.,]\d+)?(?:e\+?\d+)?) *(\w*)",
    re.IGNORECASE,
)
_SENSOR = re.compile(r"acc|gyro|imu|motion|ppg")
_NEUROSKY_READING = re.compile(r"(?:e ?sense |eeg ?)?(?:attention|meditation|poor ?signal).*")
_NEUROSKY_RAW = re.compile(r"(?:eeg ?)?raw ?(?:value|val|data|eeg|wave|signal)?|eeg")

_MOST_LABELS = 10
_STRIDES = 20
_TIME_ROLES = ("time", "clock", "ramp")  # The roles that may serve as time, best first.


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
    has_board_counter: bool = False  # The counter is a board's own, and the stamps are a PC's.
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
    titled = [None if layout.is_ours else _voltage_unit(table.title(i)) for i in layout.channels]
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
        layout.time_unit = _stated_time_unit(table.title(column))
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
    layout.names = distinct(names.get(i) or _name_and_unit(table.title(i))[0] for i in columns)


def _find_column(table: Table, wanted: str) -> int:
    titles = [table.title(column) for column in range(table.width)]
    for spellings in titles, [_name_and_unit(title)[0] for title in titles]:
        if (column := find_name(spellings, wanted)) is not None:
            return column
    numbered = re.fullmatch(r"(?:column ?)?([0-9]{1,9})", wanted.strip(), re.IGNORECASE)
    if numbered and 1 <= int(numbered[1]) <= table.width:
        return int(numbered[1]) - 1
    raise ValueError(
        f"there is no channel or column {wanted!r}; the columns are {some(titles, 64)}"
    )


def _key_of(name: str) -> str:
    """A name in lower case, with single spaces for its punctuation."""
    key = " ".join(re.findall(r"[^\W_]+", name.casefold()))
    bare = key.removeprefix("eeg ")  # Emotiv writes EEG.Counter beside EEG.AF3.
    return (
        bare
        if len(bare) > 3
        and any(x.fullmatch(bare) for x in (_COUNTER_TITLE, _MARKER_TITLE, _NOT_EEG_TITLE))
        else key
    )


def _name_and_unit(title: str) -> tuple[str, str]:
    found = _UNIT.fullmatch(title)
    if not found or title.endswith((" V", " v")):  # In "lead V" the V is part of the name.
        return title, ""
    unit = found[2] or found[3]
    known = microvolts_per(unit) or unit.casefold() in _TIME_UNITS
    return (found[1], unit) if known else (title, "")


def _voltage_unit(title: str) -> str | None:
    unit = _name_and_unit(title)[1]
    return unit if microvolts_per(unit) else None


def _stated_time_unit(title: str) -> float | None:
    name, unit = _name_and_unit(title)
    if re.search(r"\bmin(?:s|utes?)?\b", _key_of(title)):
        return 60.0
    return _TIME_UNITS.get(unit.casefold()) or _TIME_UNITS.get(_key_of(name))


def stated_rate(preamble: str) -> float | None:
    """The first rate that a header gives, but not another sensor's, or a number of other things."""
    for found in _RATE.finditer(preamble):
        rate, unit = float(found[1].replace(",", ".")), found[2].casefold()
        whose = _key_of(preamble[: found.start()].rpartition("\n")[2]).rpartition(" ")[2]
        if unit in _TIME_UNITS or unit.startswith(("bit", "ch")) or _SENSOR.match(whose):
            continue
        thousands = unit.startswith("k") or re.fullmatch(r"1?\d,\d{3}", found[1])
        return rate * (1000 if thousands else 1) or None
    return None


def general_layout(table: Table, options: Options) -> Layout:
    """For a table of no known kind: tell its channels from its time, counter and markers."""
    layout, device = Layout("table", fs=stated_rate(table.preamble)), options.device
    fs = options.fs or layout.fs or (device.fs if device else None)
    titled = [_name_and_unit(title) for title in table.padded_names]
    names, keys = [name for name, _ in titled], [_key_of(name) for name, _ in titled]
    uncounted, times = [], []
    for column, (key, (_, unit)) in enumerate(zip(keys, titled, strict=True)):
        if not options.picks and _is_long_format(table, column, key):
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
        elif role in _TIME_ROLES:
            stands_still = len({row[column] for row in table.rows}) == 1
            times.append((stands_still, _TIME_ROLES.index(role), column))
        elif role == "counter" and len(table.rows) > 1:
            if not find_counting(table.numbers[:, column], share=0.5):
                uncounted.append(column)
            elif layout.counter is None or table.numbers_the_rows(layout.counter):
                layout.counter = column
        elif role == "other":
            layout.doubtful.append(column)
    if times:
        _, rank, layout.time = min(times)
        layout.time_of_day = _TIME_ROLES[rank] == "clock"
        layout.time_unit = _stated_time_unit(table.title(layout.time))
    if not layout.channels and uncounted:  # Such as the "sample" of a one-channel sketch.
        layout.channels = [uncounted.pop()]
    layout.doubtful += uncounted
    if any(map(_NEUROSKY_READING.fullmatch, keys)):
        _keep_neurosky_raw(layout, table, keys, device)
    while _ends_in_labels(layout, table, keys, device):
        layout.markers.insert(0, layout.channels.pop())
    _keep_one_sensor(layout, table, keys)
    _drop_second_clocks(layout, table)
    own = [names[column] for column in layout.channels]
    if device and device.channels == len(own) and not any(own):
        own = list(device.channel_names)
    layout.names, layout.doubtful = distinct(own), sorted(layout.doubtful)
    return layout


def _is_long_format(table: Table, column: int, key: str) -> bool:
    """Whether each row holds one channel, and this column names them in turn."""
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
    _keep(layout, [i for i in layout.channels if _NEUROSKY_RAW.fullmatch(keys[i])])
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
    named = [i for i in layout.channels if _CHANNEL_TITLE.fullmatch(keys[i])]
    rows = table.numbers[filled[:, max(named or layout.channels, key=lambda i: filled[:, i].sum())]]
    shares = np.isfinite(rows).mean(axis=0) if len(rows) else np.ones(table.width)
    changing = (np.abs(np.diff(rows, axis=0)) > 0).sum(axis=0)
    most_changes = max((changing[i] for i in named), default=0)

    def is_eeg(column: int) -> bool:
        if not filled[:, column].any():  # Its cells will be reported as damage.
            return True
        used = np.count_nonzero(rows[:, column])
        # A Cyton's accelerometer fills every tenth row, and leaves 0 in the others.
        if column not in named and 20 < 1.5 * used < changing[column] < max(changing) / 3:
            return False
        if column in named or len(named) < 2 or not keys[column]:
            return bool(shares[column] >= 0.5)
        starts_later = not changing[column] and len(np.unique(table.later_numbers[:, column])) > 20
        return bool(shares[column] > 0.9 and (starts_later or changing[column] >= most_changes / 5))

    _keep(layout, list(filter(is_eeg, layout.channels)))


def _drop_second_clocks(layout: Layout, table: Table) -> None:
    """Leave out a column that keeps pace with the time column, though it may jitter."""
    if layout.time is None or layout.time_of_day:
        return
    numbers = table.numbers[np.isfinite(table.numbers[:, [layout.time, *layout.channels]]).all(1)]
    time = numbers[:, layout.time]

    def keeps_pace(column: int) -> bool:
        spreads = ((numbers[:, column] - time * x, time * x) for x in (1e-6, 1e-3, 1, 1e3, 1e6))
        return len(time) > 100 and any(_iqr(lag) < 0.05 * _iqr(paced) for lag, paced in spreads)

    _keep(layout, [column for column in layout.channels if not keeps_pace(column)])


def _iqr(values: Signals) -> float:
    return float(np.ptp(np.percentile(values, [25, 75])))


def _ends_in_labels(layout: Layout, table: Table, keys: list[str], device: Device | None) -> bool:
    """Whether the last channel is really a class or trigger code: a few small whole numbers."""
    if len(layout.channels) < 2 or _CHANNEL_TITLE.fullmatch(keys[last := layout.channels[-1]]):
        return False
    values = np.append(table.numbers[:, last], table.later_numbers[:, last])
    codes = np.unique(values[np.isfinite(values)])
    if not len(codes) or len(codes) > _MOST_LABELS or (codes % 1).any():
        return False
    if device and len(layout.channels) > device.channels:
        return True
    others = max(len(np.unique(table.numbers[:, i])) for i in layout.channels[:-1])
    idle = np.mean(values == 0) > 0.9 or np.abs(codes).max() < 100
    changes_often = np.count_nonzero(np.diff(table.numbers[:, last])) > 0.15 * len(table.rows)
    return len(codes) > 1 and others > 3 * _MOST_LABELS and bool(idle) and not changes_often


def _role(table: Table, column: int, key: str, unit: str, fs: float | None) -> str:
    """One of channel, time, clock, ramp, counter, marker, gap, other and empty."""
    cells = [row[column] for row in table.rows if not is_missing(row[column])]
    numbers = table.numbers[:, column]
    numbers = numbers[np.isfinite(numbers)]
    if _MARKER_TITLE.fullmatch(key):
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
        unreadable = spelled > len(cells) / 2 and not _NOT_EEG_TITLE.fullmatch(key)
        return "channel" if unreadable else "other"
    if microvolts_per(unit):
        return "channel"
    falls = np.count_nonzero(np.diff(numbers) < 0)
    wanders = len(numbers) / 5 < falls < len(numbers) * 4 / 5 and not _steady_rise(numbers)
    if wanders and 0 < len(key) <= 2:  # Lead I, and not a counter i.
        return "channel"
    if _TIME_TITLE.fullmatch(key) or unit or unix_unit(numbers):
        return "other" if wanders else "time"
    if _NOT_EEG_TITLE.fullmatch(key):
        return "other"
    if key and _COUNTER_TITLE.fullmatch(key):
        return "counter"
    if table.width == 1 or _CHANNEL_TITLE.fullmatch(key):
        return "channel"
    return _role_by_content(numbers, fs) if len(numbers) > len(table.rows) / 4 else "channel"


def _role_by_content(numbers: Signals, fs: float | None) -> str:
    changes = np.diff(numbers)
    if len(changes) < 3:
        return "channel"
    counting = find_counting(numbers, share=0.5)
    if counting and (counting.period or 0) < 64:  # A long period is evidence enough amid losses.
        counting = find_counting(numbers, share=0.75)
    # Milliseconds at a high rate look like a counter too, but one that often slips.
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
