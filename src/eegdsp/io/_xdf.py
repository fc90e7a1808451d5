"""XDF, which LabRecorder saves: one stream's samples, with the markers of all."""

import io
import logging
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from eegdsp._checks import warn
from eegdsp._extras import needs_extra
from eegdsp._names import some
from eegdsp.io._clock import Clock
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
_EXPONENTS = {"0": "V", "-3": "mV", "-6": "uV"}  # MNE-LSL gives a unit as its power of ten.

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
        return self.is_text or names_a_trigger(self.type)

    def __str__(self) -> str:
        kind = f"{self.type or 'no type'}, {len(self.times):,} samples"
        return f"{self.number} {self.name!r} ({kind})"


class _Stamps:
    """The time line of an LSL stream, from a time stamp for each sample.

    `lost` has the samples missing before each one, or BREAK, and `places` where each lands.
    """

    def __init__(self, times: _Times, fs: float, restarts: Sequence[int]) -> None:
        times, self._fs = _without_outliers(times, fs), fs
        clock = Clock.of_lsl_stream(times, fs)
        lost, _ = clock.check(times, np.zeros(len(times), np.int64), counted=False)
        if not clock.even:  # It counted them at the measured rate.
            lost[lost > 0] = np.rint(lost[lost > 0] * fs / clock.fs).clip(max=2**53)
        if clock.seconds > _MIN_RATE_SECONDS and abs(clock.fs / fs - 1) > 0.02:
            warn(
                f"using {fs:g} samples/s, though the time stamps show about {clock.fs:.4g}; "
                "--fs (fs=) changes it"
            )
        lost[list(restarts)] = BREAK
        self.lost = Engine(in_microvolts(1), fs).limited(lost)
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
    streams = _load(file)
    stream = _choose(streams, options.stream)
    if not (stream.fs or options.fs or options.device):
        raise ValueError(f"stream {stream} has no regular rate: give --fs (fs=)")
    rate = choose_rate(stream.fs or None, options)

    count = stream.values.shape[1]
    described = (stream.channels + [None] * count)[:count]
    names = distinct(_text(channel, "label") or _text(channel, "name") for channel in described)
    units = [_EXPONENTS.get(text := _text(channel, "unit"), text) for channel in described]
    triggers = [
        row
        for row, channel in enumerate(described)
        if names_a_trigger(names[row]) or names_a_trigger(_text(channel, "type"))
    ]
    likely = likely_channels(names, units, triggers, options)
    rows = chosen_signals(names, likely, triggers, options)
    triggers = [row for row in triggers if row not in rows]
    channel_names, device = tuple(names[row] for row in rows), device_for(rows, likely, options)
    unit = unit_of(channel_names, [units[row] for row in rows], options)
    to_microvolts = scaler(unit, device)

    stamps = _Stamps(stream.times, rate.fs, stream.restarts)
    markers = [other for other in streams if other.is_markers and other is not stream]
    events = _marker_events(markers, stamps)
    for row in triggers:
        changes = trigger_events(np.nan_to_num(stream.values[:, row].astype(np.float64)))
        events += [Event(int(stamps.places[at]), label) for at, label, _ in changes]

    def pieces() -> Iterator[tuple[Signals, Losses]]:
        step = block_length(len(rows))
        for at in range(0, len(stream.times), step):
            with np.errstate(invalid="ignore", over="ignore"):  # What is not finite is a gap.
                values = to_microvolts(stream.values[at : at + step, rows].T.astype(np.float64))
            yield values, stamps.lost[at : at + step]

    blocks = placed(Engine(in_microvolts(len(rows)), rate.fs, stated_gaps=True), pieces())
    source = Source("XDF", rate.fs, channel_names, with_marks(blocks, events, ()), device)
    source.samples = int(stamps.places[-1]) + 1
    unused = [other for other in streams if other is not stream and not other.is_markers]
    columns = signal_roles(names, rows, triggers)
    columns = columns._replace(
        markers=[*columns.markers, *(f"stream {other.name}" for other in markers)],
        left_out=[*columns.left_out, *(f"stream {other.name}" for other in unused)],
    )
    source.decisions = decisions(rate, unit, columns) | {"stream": stream.name}
    return source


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


def _marker_events(streams: Sequence[_Stream], stamps: _Stamps) -> list[Event]:
    times, labels = [], []
    for stream in streams:
        if stream.fs and not stream.is_text:  # Trigger lines, which hold a code for a while.
            lines = np.nan_to_num(stream.values.T.astype(np.float64))
            marks = [(at, label) for line in lines for at, label, _ in trigger_events(line)]
        else:
            texts = (row if stream.is_text else map(_code, row) for row in stream.values)
            marks = list(enumerate(" ".join(filter(None, row)) for row in texts))
        times += [stream.times[at] for at, _ in marks]
        labels += [label for _, label in marks]
    places = zip(stamps.nearest(np.array(times)).tolist(), labels, strict=True)
    events = [Event(place, label) for place, label in places if place >= 0]
    if outside := len(labels) - len(events):
        warn(f"left out {outside:,} markers that lie outside the signal")
    return events


def _code(value: Any) -> str:
    return str(value).removesuffix(".0")


def _load(file: IO[bytes]) -> list[_Stream]:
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
            loaded, _ = pyxdf.load_xdf(io.BytesIO(content[:whole]), dejitter_timestamps=False)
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
    return streams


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
