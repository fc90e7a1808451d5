"""The role of each of a table's columns: guessed from titles and content, or set by the options."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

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
    are_whole,
    choose_unit,
    device_for_rows,
    distinct,
    flag,
    microvolts_per,
    warn_of_assumed_unit,
)
from eegdsp.io._tables._counter import find_counting, misfits
from eegdsp.io._tables._sniff import Table, is_missing
from eegdsp.streaming import Signals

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
    r"|date|epoch|hsi|headbandon|interpolated|drlref|cq|rawcq|event (?:length|date|duration)"
    r"|mot|pow|pm|eq|heart|note|thermistor|mellow|concentration|validation|drl"
    r"|originaltimestamp|marker(?:index|type)|trial|subject|participant|session"
    r"|sampl(?:e|ing) ?(?:rate|frequency)|(?:analog|digital) channel)(?: ?[xyz\d]+| .*)?"
    r"|(?:delta|theta|alpha|beta|gamma) (?:tp9|af7|af8|tp10)"
)
_SITE = r"(?:fp|af|ft|fc|tp|cp|po|[acfimnopt])(?:z|\d\d?)"
_ELECTRODE_TITLE = re.compile(
    rf"(?:raw |eeg )?{_SITE}(?: {_SITE}| ref| raw| value)?|(?:.* )?aux(?: .*|\d*)"
)
_CHANNEL_TITLE = re.compile(r"(?:(?:raw|e[ecmox]g|ch|chan|channel|electrode) ?){1,3}\d*")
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

_STRIDES = 20
_CYTON_RAIL = 187_500  # µV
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
    guessed: list[int] = field(default_factory=list)  # Kept or left out on content alone.
    fs: float | None = None  # As a header states it.
    start_time: datetime | None = None  # Likewise.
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
        self.guessed = [i for i in self.guessed if i != column]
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
    if device and "channels" not in device.assumed and len(layout.channels) > device.channels:
        warn(
            f"read {len(layout.channels)} channels, though {device.name} has {device.channels}: "
            f"choose them with {flag('picks')}"
        )
    uses: dict[str, Sequence[int | None]]
    uses = {"read {}": layout.channels, "took {} as markers": layout.markers}
    uses |= {"took {} as the time": [layout.time], "took {} as a counter": [layout.counter]}
    told = [
        phrase.format(some(guessed))
        for phrase, columns in (uses | {"left out {}": layout.left_out(table)}).items()
        if (guessed := [repr(titles[i]) for i in columns if i is not None and i in layout.guessed])
    ]
    if told:
        turned = f", or give {flag('channels_in_rows')}" if table.width > len(table.rows) else ""
        warn(f"guessed from the values: {'; '.join(told)}; choose with {flag('picks')}{turned}")
    return device


def settle_unit(layout: Layout, table: Table, options: Options) -> Unit:
    units = (_name_and_unit(table.title(i))[1] for i in layout.channels)
    titled = [unit if microvolts_per(unit) and not layout.is_ours else None for unit in units]
    if layout.unit and not options.unit:
        return Unit([unit or layout.unit for unit in titled], "layout")
    stated = layout.unit if layout.unit != "counts" else None
    unit, device = choose_unit([name or stated for name in titled], options), options.device
    values = table.numbers[:, layout.channels].T
    as_counts = options.scale_is_stated and are_whole(values)
    if unit.origin == "assumed" and (as_counts or (device and family_of(device).prints_counts)):
        return Unit(["counts"] * len(titled), "option")
    if not options.unit:
        warn_of_assumed_unit(values[[not name for name in titled]], options)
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
    titles = _COUNTER_TITLE, _MARKER_TITLE, _NOT_EEG_TITLE
    return bare if len(bare) > 3 and any(title.fullmatch(bare) for title in titles) else key


def _name_and_unit(title: str) -> tuple[str, str]:
    found = _UNIT.fullmatch(title)
    if not found or title.endswith((" V", " v")):  # In "lead V" the V is part of the name.
        return title, ""
    unit = found[2] or found[3]
    known = microvolts_per(unit) or unit.casefold() in _TIME_UNITS
    return (found[1], unit) if known else (title, "")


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
    titled = [_name_and_unit(title) for title in (table.names + [""] * table.width)[: table.width]]
    names, keys = [name for name, _ in titled], [_key_of(name) for name, _ in titled]
    roles = [_role(table, i, keys[i], unit, fs) for i, (_, unit) in enumerate(titled)]
    times, layout.guessed = [], [i for i, role in enumerate(roles) if role in ("other", "ramp")]
    for column, (key, role) in enumerate(zip(keys, roles, strict=True)):
        if not options.picks and _is_long_format(table, column, key):
            raise ValueError(
                f"each row holds one channel, which the column {table.title(column)!r} names: "
                "save the table with a column for each channel"
            )
        if role == "channel":
            layout.channels.append(column)
        elif role == "gap":
            layout.gap_flags = column
        elif role == "marker":
            layout.markers.append(column)
        elif role in _TIME_ROLES:
            ticks = len({row[column] for row in table.rows})
            times.append((ticks == 1, _TIME_ROLES.index(role), 2 * ticks < len(table.rows), column))
        elif role == "counter" and (
            layout.counter is None or table.numbers_the_rows(layout.counter)
        ):
            layout.counter = column
        if role == "counter" and not (table.names and _COUNTER_TITLE.fullmatch(key)):
            layout.guessed.append(column)
    if times:
        _, rank, _, layout.time = min(times)
        layout.time_of_day = _TIME_ROLES[rank] == "clock"
        layout.time_unit = _stated_time_unit(table.title(layout.time))
    # Titles such as "Channel 0" that stand above a counter too only number the columns.
    numbered = [i for i, key in enumerate(keys) if _CHANNEL_TITLE.fullmatch(key)]
    named = [] if any(roles[i] in ("counter", "time") for i in numbered) else numbered
    named += [i for i, key in enumerate(keys) if _ELECTRODE_TITLE.fullmatch(key)]
    named += [i for i, (_, unit) in enumerate(titled) if microvolts_per(unit)]
    fits = device and device.channels == len(layout.channels) and "channels" not in device.assumed
    if any(map(_NEUROSKY_READING.fullmatch, keys)):
        _keep_neurosky_raw(layout, table, keys, device)
    elif layout.channels and not fits and (table.width > 1 or keys[0]):
        _keep_signals(layout, table, [i for i in layout.channels if i in named])
    own = [names[column] for column in layout.channels]
    if device and device.channels == len(own) and not any(own):
        own = list(device.channel_names)
    layout.names = distinct(own)
    return layout


def _is_long_format(table: Table, column: int, key: str) -> bool:
    """Whether each row holds one channel, and this column names them in turn."""
    if not re.fullmatch(r"(?:ch|chan|channel|electrode)(?: ?(?:name|id))?", key):
        return False
    cells = np.array([row[column] for row in table.rows])
    turn = len(set(cells))
    return 1 < turn <= len(cells) / 3 and bool(np.mean(cells[turn:] == cells[:-turn]) > 0.9)


def _keep_neurosky_raw(layout: Layout, table: Table, keys: list[str], given: Device | None) -> None:
    """Beside its raw counts, a NeuroSky logger saves band powers and scores, once a second."""
    layout.channels = [i for i in layout.channels if _NEUROSKY_RAW.fullmatch(keys[i])]
    if len(layout.channels) == 1 and are_whole(table.numbers[:, layout.channels]):
        layout.format, layout.unit = "NeuroSky log", "counts"
        layout.device = given or devices.get("mindwave")
        layout.likely_rates = (layout.device.fs,)


def _keep_signals(layout: Layout, table: Table, named: list[int]) -> None:
    """Keep what is `named` as a channel, and of the rest what varies like the liveliest."""
    filled, candidates = np.isfinite(table.numbers), layout.channels
    rows = table.numbers[filled[:, max(named or candidates, key=lambda i: filled[:, i].sum())]]
    changes = (np.abs(np.diff(rows, axis=0)) > 0).sum(axis=0)

    def is_signal(column: int) -> bool:
        if not filled[:, column].any():  # Its cells will be reported as damage.
            return True
        if column in named:  # Unless its rows are another sensor's.
            return bool(np.isfinite(rows[:, column]).mean() >= 0.5)
        starts_later = not changes[column] and len(np.unique(table.later_numbers[:, column])) > 20
        railed = (np.abs(rows[:, column]).round() == _CYTON_RAIL).any()
        return bool(starts_later or railed or changes[column] >= changes[candidates].max() / 4)

    layout.channels = list(filter(is_signal, candidates))
    layout.guessed += [i for i in candidates if i not in named or i not in layout.channels]
    # Of the others, one alone that steps between a few whole numbers holds classes or triggers.
    sample = np.nan_to_num(np.vstack([rows, table.later_numbers]))
    stepping = [i for i in candidates if i not in layout.channels and np.ptp(sample[:, i])]
    codes = np.unique(sample[:, stepping])
    if len(stepping) == 1 and changes[stepping] < 0.15 * len(rows) and len(codes) <= 10:
        layout.markers += stepping if are_whole(codes) else []


def _role(table: Table, column: int, key: str, unit: str, fs: float | None) -> str:
    """One of channel, time, clock, ramp, counter, marker, gap, unused, or other if in doubt."""
    cells = [row[column] for row in table.rows if not is_missing(row[column])]
    numbers = table.numbers[:, column]
    numbers = numbers[np.isfinite(numbers)]
    if _MARKER_TITLE.fullmatch(key):
        return "marker"
    if key == _csv.LAST_COLUMNS[0] and set(numbers) <= {0, 1}:
        return "gap"
    if _NOT_EEG_TITLE.fullmatch(key) and not table.is_clock(column) and not unix_unit(numbers):
        return "unused"
    if not cells:
        return "other"
    if len(numbers) <= len(cells) / 2:
        if table.is_clock(column):
            return "clock"
        # Numbers that cannot be read are an error to report, not a column to drop.
        spelled = sum(
            bool(re.fullmatch(r"[-+(]?[\d.,'\u2019\s]+[-)]?\s*\w?[Vv]?", c)) for c in cells
        )
        return "channel" if spelled > len(cells) / 2 else "other"
    if microvolts_per(unit):
        return "channel"
    falls = np.count_nonzero(np.diff(numbers) < 0)
    wanders = len(numbers) / 5 < falls < len(numbers) * 4 / 5 and not _steady_rise(numbers)
    if _TIME_TITLE.fullmatch(key) or unit or unix_unit(numbers):
        return "time" if not wanders else "channel" if 0 < len(key) <= 2 else "other"
    if key and _COUNTER_TITLE.fullmatch(key) and not wanders:  # A sketch's "sample" may be one.
        return "counter" if len(numbers) < 2 or find_counting(numbers, share=0.5) else "other"
    if table.width == 1 or _ELECTRODE_TITLE.fullmatch(key) or len(numbers) <= len(table.rows) / 4:
        return "channel"
    role = _role_by_content(numbers, fs)
    return "channel" if role != "counter" and _CHANNEL_TITLE.fullmatch(key) else role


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
        return "other" if pace else "channel"  # A second clock may jitter.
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
