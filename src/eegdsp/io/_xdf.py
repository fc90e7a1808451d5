"""XDF, which LabRecorder saves: one stream's samples, with the markers of all."""

import io
import logging
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from eegdsp._checks import positive, warn
from eegdsp._extras import needs_extra
from eegdsp._names import some
from eegdsp.io._clock import SLOWEST_RATE, Clock
from eegdsp.io._options import (
    Options,
    choose_rate,
    chosen_signals,
    decisions,
    device_for,
    distinct,
    flag,
    likely_channels,
    names_a_trigger,
    scaler,
    signal_roles,
    unit_of,
)
from eegdsp.recording import Event, trigger_events
from eegdsp.streaming import (
    BREAK,
    Engine,
    Losses,
    Signals,
    Source,
    block_length,
    fit_clock,
    in_microvolts,
    placed,
    with_marks,
)

_MAGIC = b"XDF:"
_MNE_ANNOTATIONS = "annotations"  # A channel for each label, whose value is the duration, or -1.
_EXPONENTS = {"0": "V", "-3": "mV", "-6": "uV"}  # MNE-LSL gives a unit as its power of ten,
_VOLTAGE_TYPE = re.compile(r"|[sei]?e[ecmox]o?g|dbs", re.I)  # whatever the channel measures.

_OUTLIER_SECONDS = 1
_MIN_RATE_SECONDS = 10  # In less, jitter can pass for another rate.
_FIT_SECONDS = 30  # Long enough to average the jitter out, and short enough to follow a drift.

_Times = NDArray[np.float64]


@dataclass
class _Stream:
    number: int  # from 1, in the order of the file
    name: str
    type: str
    fs: float  # 0 if it is irregular
    values: Any  # (samples, channels): an array, or lists of texts
    times: _Times
    restarts: list[int]  # The samples at which the sender's clock was reset.
    channels: list[Any]  # Their descriptions.

    @property
    def is_text(self) -> bool:
        return isinstance(self.values, list)

    @property
    def is_markers(self) -> bool:
        return self.is_text or names_a_trigger(self.type) or self.type == _MNE_ANNOTATIONS

    def texts(self, field: str) -> list[str]:
        """One field of each channel's description."""
        count = len(self.values[0]) if len(self.values) else 0
        return [_text(channel, field) for channel in (self.channels + [None] * count)[:count]]

    def __str__(self) -> str:
        kind = f"{self.type or 'no type'}, {len(self.times):,} samples"
        return f"{self.number} {self.name!r} ({kind})"


class _Stamps:
    """The time line of an LSL stream, from a time stamp for each sample.

    `lost` has the samples missing before each one, or BREAK, and `places` where each lands.
    """

    def __init__(self, times: _Times, fs: float, restarts: Sequence[int], channels: int) -> None:
        times, self._fs = _without_outliers(times, fs), fs
        clock, steps = Clock(times, fs), np.diff(times) * fs
        # A sender that sleeps between samples is late now and then, but loses none.
        clock.even &= bool((np.abs(steps - 1) < 0.02).sum() >= 0.9 * len(steps))
        rates = [clock.fs]  # Stalls sway this one, and catching up on them the next.
        if not clock.even and (span := min(round(2 * fs), len(times) // 4)):
            elapsed = float(np.median(times[span:] - times[:-span]))
            rates.append(span / elapsed if elapsed > 0 else fs)
        clock.fs = min(rates, key=lambda rate: abs(rate - fs))
        lost, _ = clock.check(times, np.zeros(len(times), np.int64), counted=False)
        if not clock.even:  # It counted them at the measured rate.
            lost[lost > 0] = np.rint(lost[lost > 0] * fs / clock.fs).clip(max=2**53)
        if clock.seconds > _MIN_RATE_SECONDS and abs(clock.fs / fs - 1) > 0.02:
            warn(
                f"using {fs:g} samples/s, though the time stamps show about {clock.fs:.4g}; "
                "--fs (fs=) changes it"
            )
        lost[list(restarts)] = BREAK
        self.lost = Engine(in_microvolts(channels), fs).limited(lost)
        if filled := self.lost.clip(min=0).sum():
            warn(f"filled in {filled:,} samples that only the time stamps show to be missing")
        self.places = np.cumsum(self.lost.clip(min=0) + 1) - 1
        pauses = np.flatnonzero(self.lost).tolist()
        smooth = times if clock.even else _dejittered(times, pauses, fs)
        self._times = np.maximum.accumulate(smooth)

    def nearest(self, times: _Times) -> NDArray[np.int64]:
        """The sample at each time, or -1 if that is outside the stream."""
        first, last, margin = self._times[0], self._times[-1], 1 / self._fs
        inside = (times >= first - margin) & (times <= last + margin)
        places = np.rint(np.interp(times, self._times, self.places))
        return np.where(inside, places, -1).astype(np.int64)


def _without_outliers(times: _Times, fs: float) -> _Times:
    """Each stamp that is far from both its neighbours is replaced by the nearer one."""
    times = np.nan_to_num(times, posinf=0, neginf=0).clip(-1e12, 1e12).round(9)
    if len(times) < 3:
        return times
    around = np.r_[times[1] - 2 / fs, times, times[-2] + 2 / fs]
    middle = np.median([around[:-2], times, around[2:]], axis=0)
    return np.where(np.abs(times - middle) > _OUTLIER_SECONDS, middle, times)


def _dejittered(times: _Times, pauses: list[int], fs: float) -> _Times:
    """Straight lines through the stamps between pauses."""
    smooth = times.copy()
    for start, stop in pairwise([0, *pauses, len(times)]):
        count = max(1, round((stop - start) / max(_FIT_SECONDS * fs, 2)))
        for piece in np.array_split(smooth[start:stop], count):
            if len(piece) > 2:
                fit = fit_clock(np.arange(len(piece)), piece)
                piece[:] = piece.mean() + fit.samples * fit.period
    return smooth


def is_xdf(head: bytes) -> bool:
    return head.startswith(_MAGIC)


def read_xdf(file: IO[bytes], options: Options) -> Source:
    options.refuse_table_options("an XDF file")
    streams, start_time = _load(file)
    stream = _choose(streams, options.stream)
    if not (stream.fs or options.fs or options.device):
        raise ValueError(f"stream {stream} has no regular rate: give --fs (fs=)")
    rate = choose_rate(stream.fs or None, options)

    types = stream.texts("type")
    names = distinct(
        a or b for a, b in zip(stream.texts("label"), stream.texts("name"), strict=True)
    )
    units = list(map(_unit, stream.texts("unit"), types))
    triggers = [
        i
        for i, pair in enumerate(zip(names, types, strict=True))
        if any(map(names_a_trigger, pair))
    ]
    likely = likely_channels(names, units, triggers, options)
    rows = chosen_signals(names, units, likely, triggers, options)
    triggers = [row for row in triggers if row not in rows]
    channel_names, device = tuple(names[row] for row in rows), device_for(rows, likely, options)
    unit = unit_of(channel_names, [units[row] for row in rows], options)
    to_microvolts, stated = scaler(unit, device), stream.texts("scaling_factor")
    factors = np.array([[1 if options.unit == "counts" else _factor(stated[row])] for row in rows])

    stamps = _Stamps(stream.times, rate.fs, stream.restarts, len(rows))
    markers = [other for other in streams if other.is_markers and other is not stream]
    events = _marker_events(markers, stamps, rate.fs)
    for row in triggers:
        changes = trigger_events(np.nan_to_num(stream.values[:, row].astype(np.float64)))
        events += [Event(int(stamps.places[at]), label) for at, label, _ in changes]

    def pieces() -> Iterator[tuple[Signals, Losses]]:
        step = block_length(len(rows))
        for at in range(0, len(stream.times), step):
            values = stream.values[at : at + step, rows].T.astype(np.float64) * factors
            yield to_microvolts(values), stamps.lost[at : at + step]

    blocks = placed(Engine(in_microvolts(len(rows)), rate.fs, stated_gaps=True), pieces())
    source = Source("XDF", rate.fs, channel_names, with_marks(blocks, events, ()), device)
    source.samples, source.start_time = int(stamps.places[-1]) + 1, start_time
    source.lasting_events = any(event.length for event in events)
    unused = [other for other in streams if other is not stream and not other.is_markers]
    columns = signal_roles(names, rows, triggers)
    columns = columns._replace(
        markers=[*columns.markers, *(f"stream {other.name}" for other in markers)],
        left_out=[*columns.left_out, *(f"stream {other.name}" for other in unused)],
    )
    source.decisions = decisions(rate, unit, columns) | {"stream": stream.name}
    return source


def _unit(text: str, kind: str) -> str:
    if text not in _EXPONENTS:
        return text
    return _EXPONENTS[text] if _VOLTAGE_TYPE.fullmatch(kind) else kind


def _factor(text: str) -> float:
    """Brain Products' programs send integers, and state the size of one in the channel's unit."""
    return positive("a channel's scaling_factor", float(text.replace(",", ".") or 1))


def _choose(streams: Sequence[_Stream], wanted: str | None) -> _Stream:
    usable = [s for s in streams if not s.is_text and s.values.size]
    if wanted is None:
        signals = [s for s in usable if not s.is_markers]
        eeg = [s for s in signals if s.type.casefold() in ("eeg", "exg")]
        found = eeg or [s for s in signals if s.fs] or signals
    else:
        found = (
            [s for s in usable if s.name == wanted]
            or [s for s in usable if str(s.number) == wanted]
            or [s for s in usable if wanted.casefold() in (s.name.casefold(), s.type.casefold())]
        )
    if len(found) > 1:
        raise ValueError(f"choose a stream by name or number with {flag('stream')}: {some(found)}")
    if not found:
        which = "" if wanted is None else f" {wanted!r}"
        raise ValueError(f"there is no stream{which} with a signal; there are {some(streams)}")
    return found[0]


def _marker_events(streams: Sequence[_Stream], stamps: _Stamps, fs: float) -> list[Event]:
    marks = [(s.times[at], label, seconds) for s in streams for at, label, seconds in _marks(s)]
    places = stamps.nearest(np.array([time for time, _, _ in marks])).tolist()
    events = [
        Event(place, label, round(min(seconds * fs, int(stamps.places[-1]) + 1)))
        for place, (_, label, seconds) in zip(places, marks, strict=True)
        if place >= 0
    ]
    if outside := len(marks) - len(events):
        warn(f"left out {outside:,} markers that lie outside the signal")
    return events


def _marks(stream: _Stream) -> Sequence[tuple[int, str, float]]:
    """Each marker's place in its stream, its label and its seconds."""
    rows, names = stream.values, stream.texts("label")
    if not stream.is_text and len(rows):
        numbers = np.nan_to_num(rows.astype(np.float64))
        if stream.type == _MNE_ANNOTATIONS:
            return [(at, names[i], max(numbers[at, i], 0)) for at, i in np.argwhere(numbers)]
        # Emotiv sends two times beside each code.
        coded = [i for i, name in enumerate(names) if "time" not in name.casefold()] or slice(None)
        rows, numbers = [map(_code, row) for row in rows[:, coded]], numbers[:, coded]
        # Trigger lines hold a code for a while. Others declare a rate, but send only at events.
        sampled = len(rows) > 1 and np.median(np.diff(stream.times)) * stream.fs < 1.5
        if stream.fs and sampled and (stream.fs >= SLOWEST_RATE or np.mean(numbers == 0) > 0.5):
            return [event for line in numbers.T for event in trigger_events(line)]
    labels = (" ".join(filter(None, row)) for row in rows)
    return [(at, label, 0) for at, label in enumerate(labels) if label or not stream.fs]


def _code(value: Any) -> str:
    return str(value).removesuffix(".0")


def _load(file: IO[bytes]) -> tuple[list[_Stream], datetime | None]:
    with needs_extra("xdf"):
        import pyxdf

    content = file.read()
    if (whole := _whole_chunks(content)) < len(content):
        warn("the XDF file is cut short, as when a recording is interrupted: read what there is")
    errors = _ErrorCounter(logging.ERROR)
    logger = logging.getLogger("pyxdf")
    propagates, logger.propagate = logger.propagate, False
    logger.addHandler(errors)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            loaded, header = pyxdf.load_xdf(io.BytesIO(content[:whole]), dejitter_timestamps=False)
        streams = [_stream(number, stream) for number, stream in enumerate(loaded, 1)]
    except MemoryError:
        raise
    except Exception as error:  # pyxdf has no error of its own, and lets any through.
        raise ValueError("the XDF file is damaged in a stream's header or clock offsets") from error
    finally:
        logger.removeHandler(errors)
        logger.propagate = propagates
    if errors.count:
        warn("the XDF file is damaged: left out the parts that cannot be read")
    with suppress(ValueError):  # LabRecorder's local time, and then its zone.
        return streams, datetime.fromisoformat(_text((header or {}).get("info"), "datetime")[:19])
    return streams, None


class _ErrorCounter(logging.Handler):
    count = 0

    def emit(self, record: logging.LogRecord) -> None:
        self.count += 1


def _whole_chunks(content: bytes) -> int:
    """Where a last chunk that is cut begins: pyxdf would fail on it, or make up its samples."""
    at = len(_MAGIC)
    while at < len(content) and (width := content[at]) in (1, 4, 8):
        end = at + 1 + width + int.from_bytes(content[at + 1 : at + 1 + width], "little")
        if end > len(content):
            return at
        at = end
    return len(content)


def _stream(number: int, loaded: Any) -> _Stream:
    info = loaded["info"]
    fs = float(_text(info, "nominal_srate") or 0)
    channels = _child(_child(info, "desc"), "channels")
    return _Stream(
        number,
        _text(info, "name"),
        _text(info, "type"),
        fs if 0 < fs < np.inf else 0,
        loaded["time_series"],
        loaded["time_stamps"],
        [first for first, _ in info.get("clock_segments", [])[1:]],
        channels.get("channel", []) if isinstance(channels, dict) else [],
    )


def _child(element: Any, name: str) -> Any:
    return (element.get(name) or [None])[0] if isinstance(element, dict) else None


def _text(element: Any, name: str) -> str:
    text = _child(element, name)
    return " ".join(text.split()) if isinstance(text, str) else ""
