"""Telling the channels of a general table from its time, counter and marker columns."""

import re
from dataclasses import dataclass, field

import numpy as np

from eegdsp._checks import warn
from eegdsp.devices import Device, family_of
from eegdsp.io import _csv
from eegdsp.io._reading import distinct, listing, microvolts_per
from eegdsp.io._tables._cells import Table, clock_seconds, is_missing
from eegdsp.io._tables._timing import RowCounter, find_counter
from eegdsp.streaming import Signals

_TIME = re.compile(
    r"(?:.* )?(?:time ?stamps?|times?|date ?time|clock|elapsed)(?: .*)?"
    r"|t|ts|s|ms|secs?|seconds?|milli(?:s|seconds?)|micro(?:s|seconds?)|unix.*|zeit|temps|tiempo"
)
_COUNTER = re.compile(
    r"(?:(?:sample|packet|package|frame|row|seq|sequence) ?)?"
    r"(?:s|index|idx|id|n|no|nr|num|number|count|counter|cnt)?|unnamed 0|i"
)
_MARKER = re.compile(
    r"(?:markers?|events?|triggers?|stim|stimulus|sti|labels?|annotations?|class|condition|elements)"
    r"(?: ?(?:channel|code|id|\d+))?"
)
_NOT_EEG = re.compile(
    r"(?:acc|accel|accelerometer|gyro|gyroscope|mag|ppg|battery|temp|temperature|other|not used"
    r"|date|epoch|hsi|headbandon|interpolated|(?:analog|digital) channel)(?: ?[xyz\d]+| .*)?"
    r"|(?:delta|theta|alpha|beta|gamma) (?:tp9|af7|af8|tp10)"
)
_CHANNEL = re.compile(
    r"(?:ch|chan|channel|e[ecmox]g)\b.*|(?:ch|chan|channel|e[ecmox]g)\d+|[a-z]{1,2}[\dz]\d?"
)
_UNIT = re.compile(r"(.+?)(?:\s*[(\[\uff08]\s*(\w+)\s*[)\]\uff09]|(?:_| in |\s*/\s*| )(\w+))")
_SECONDS_PER = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["ms", "msec", "millis", "millisecond", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "μs", "usec", "micros", "microsecond", "microseconds"], 1e-6),
    **dict.fromkeys(["ns", "nanoseconds"], 1e-9),
}
_RATE = re.compile(
    r"\b(?:sampl\w*[ _]?(?:rate|freq\w*)|sampling|fs|sfreq|srate)(?:[ _(\[]*hz)?[^\w\n]*"
    r"(\d+(?:[.,]\d+)?(?:e\+?\d+)?) *(khz)?",
    re.IGNORECASE,
)
_UNIX_SECONDS = (3e8, 5e9)  # 1979 to 2128


@dataclass
class Layout:
    """The meaning of a table's columns."""

    format: str
    channels: list[int] = field(default_factory=list)
    names: tuple[str, ...] = ()
    microvolts: list[float] | float = 1.0  # In one unit of each channel.
    counts: bool = False  # The cells are the device's counts, and not voltages.
    counter: tuple[int, RowCounter] | None = None
    time: int | None = None
    time_of_day: bool = False
    time_unit: float | None = None  # In seconds, if the file tells.
    time_is_advisory: bool = False  # It is only checked against the counter.
    markers: list[int] = field(default_factory=list)
    gap_flags: int | None = None
    fs: float | None = None
    device: Device | None = None
    ragged: bool = False  # The cells after the channels come and go.


def stated_rate(preamble: str) -> float | None:
    found = _RATE.search(preamble)
    return float(found[1].replace(",", ".")) * (1000 if found[2] else 1) or None if found else None


def unix_unit(column: Signals) -> float | None:
    """The unit, in seconds, in which a column is a Unix time."""
    column = column[np.isfinite(column)]
    for unit in (1.0, 1e-3, 1e-6, 1e-9) if len(column) else ():
        if _UNIX_SECONDS[0] < column.min() * unit <= column.max() * unit < _UNIX_SECONDS[1]:
            return unit
    return None


def own_layout(table: Table) -> Layout | None:
    """The CSV that eegdsp writes, in which a channel may have any name."""
    names = table.names[: max((i + 1 for i, name in enumerate(table.names) if name), default=0)]
    keys = [name.casefold() for name in names]
    if len(keys) < 4 or (keys[0], *keys[-2:]) != (_csv.FIRST_COLUMN, *_csv.LAST_COLUMNS):
        return None
    last = len(keys) - 1
    return Layout(
        "eegdsp CSV",
        list(range(1, last - 1)),
        distinct(map(_csv.unguarded, names[1:-2])),
        time=0,
        time_unit=1.0,
        gap_flags=last - 1,
        markers=[last],
    )


def bare_layout(table: Table, device: Device | None) -> Layout | None:
    """The PC program's TXT: no header, a column a channel, and perhaps a column of event codes."""
    if table.names or device is None or not family_of(device).saves_bare_tables:
        return None
    used = [i for i in range(table.width) if any(row[i] for row in table.rows)]
    if len(used) - device.channels not in (0, 1):
        raise ValueError(
            f"a TXT of {device.name} has {device.channels} columns, or one more for events; "
            f"this has {len(used)}"
        )
    channels = used[: device.channels]
    values = np.nan_to_num(table.numbers[:, channels])
    codes = bool(((values % 1 == 0) & (values >= 0) & (values < 4096)).all())
    if not codes and np.abs(values).max() > 1.01 * np.max(device.scale) * device.zero:
        raise ValueError(f"the values are neither codes of {device.name} nor µV within its range")
    names, markers = device.channel_names, used[device.channels :]
    return Layout(
        f"{device.protocol} TXT", channels, names, counts=codes, markers=markers, device=device
    )


def general_layout(table: Table, device: Device | None) -> Layout:
    layout = Layout("table", fs=stated_rate(table.preamble))
    names, sizes, left_out, doubtful = [], [], [], []
    titles = (table.names + [""] * table.width)[: table.width]
    for column, title in enumerate(titles):
        name, unit = _name_and_unit(title)
        role = _role(table, column, name, unit)
        shown = repr(title) if title else f"column {column + 1}"
        if role == "channel":
            layout.channels.append(column)
            names.append(name)
            sizes.append(microvolts_per(unit) or 1.0)
        elif role == "gap":
            layout.gap_flags = column
        elif role == "marker":
            layout.markers.append(column)
        elif role in ("time", "clock") and (layout.time is None or layout.time_of_day):
            layout.time, layout.time_of_day = column, role == "clock"
            named_unit = _SECONDS_PER.get(unit.casefold()) or _SECONDS_PER.get(name.casefold())
            layout.time_unit = unix_unit(table.numbers[:, column]) or named_unit
        elif role == "counter" and layout.counter is None:
            counter = find_counter(table.numbers[:, column], share=0.5)
            layout.counter = (column, counter) if counter else None
            doubtful += [] if counter or len(table.rows) < 2 else [(column, shown)]
        elif role == "other":
            left_out.append(shown)
    if not layout.channels and doubtful:  # Such as the "sample" of a one-channel sketch.
        layout.channels = [doubtful.pop()[0]]
        names, sizes = [titles[layout.channels[0]]], [1.0]
    if not layout.channels:
        raise ValueError(f"no column holds a signal; the columns are {listing(titles)}")
    if left_out := left_out + [shown for _, shown in doubtful]:
        warn(f"left out columns that hold no EEG: {listing(left_out)}")
    if device and device.channels == len(names) and not any(names):
        names = list(device.channel_names)
    layout.names, layout.microvolts = distinct(names), sizes
    return layout


def _name_and_unit(title: str) -> tuple[str, str]:
    found = _UNIT.fullmatch(title)
    if not found or title.endswith((" V", " v")):  # In "lead V" the V is part of the name.
        return title, ""
    unit = found[2] or found[3]
    known = microvolts_per(unit) or unit.casefold() in _SECONDS_PER
    return (found[1], unit) if known else (title, "")


def _role(table: Table, column: int, name: str, unit: str) -> str:
    """One of channel, time, clock, counter, marker, gap, other and empty."""
    cells = [row[column] for row in table.rows if not is_missing(row[column])]
    numbers = table.numbers[:, column]
    numbers = numbers[np.isfinite(numbers)]
    key = " ".join(re.findall(r"[^\W_]+", name.casefold()))
    if _MARKER.fullmatch(key):
        return "marker"
    if key == _csv.LAST_COLUMNS[0] and set(numbers) <= {0, 1}:
        return "gap"
    if not cells:
        return "other" if name else "empty"
    if len(numbers) <= len(cells) / 2:
        if all(clock_seconds(cell) is not None for cell in cells[:5]):
            return "clock"
        # Numbers that cannot be read are an error to report, not a column to drop.
        spelled = sum(bool(re.fullmatch(r"[-+(]?[\d.,'\u2019\s]+\)?\s*\w?[Vv]?", c)) for c in cells)
        return "channel" if spelled > len(cells) / 2 and not _NOT_EEG.fullmatch(key) else "other"
    if microvolts_per(unit):
        return "channel"
    falls = np.count_nonzero(np.diff(numbers) < 0)
    wanders = len(numbers) / 5 < falls < len(numbers) * 4 / 5
    if wanders and 0 < len(key) <= 2:  # Lead I, and not a counter i.
        return "channel"
    if _TIME.fullmatch(key) or unit or unix_unit(numbers):
        return "other" if wanders else "time"
    if _NOT_EEG.fullmatch(key):
        return "other"
    if name and _COUNTER.fullmatch(key):
        return "counter"
    if table.width == 1 or _CHANNEL.fullmatch(key):
        return "channel"
    return _role_by_content(numbers, last=column == table.width - 1 and not name)


def _role_by_content(numbers: Signals, *, last: bool) -> str:
    changes = np.diff(numbers)
    if len(changes) < 3:
        return "channel"
    counter = find_counter(numbers, share=0.75)
    if counter and (counter.step <= 2 or (changes < 0).any()):
        return "counter"
    usual = np.median(changes)
    steady = usual > 0 and (np.abs(changes / usual - 1) < 0.4).mean() > 0.9
    if (changes >= 0).all() and (steady or np.count_nonzero(changes) >= 50):
        return "time"
    sparse = 0 < np.count_nonzero(numbers) < len(numbers) / 10
    return "marker" if last and sparse and not (numbers % 1).any() else "channel"
