"""XDF, which LabRecorder saves: one stream's samples, with the markers of all."""

import io
import logging
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from eegdsp._checks import warn
from eegdsp._extras import needs_extra
from eegdsp._names import some
from eegdsp.io._options import Options, flag
from eegdsp.io._reading import Columns, choose_rate, decisions, distinct, scaler
from eegdsp.io._signals import (
    device_for,
    likely_channels,
    names_a_trigger,
    picked_signals,
    unit_of,
    warn_of_left_out,
)
from eegdsp.io._stamps import Stamps
from eegdsp.recording import Event, trigger_events
from eegdsp.streaming import Block, Source, Timeline, block_length, with_marks

_MAGIC = b"XDF:"
_EXPONENTS = {"0": "V", "-3": "mV", "-6": "uV"}  # MNE-LSL gives a unit as its power of ten.


@dataclass
class _Stream:
    number: int  # from 1, in the order of the file
    name: str
    type: str
    fs: float  # 0 if it is irregular
    values: Any  # (samples, channels): an array, or lists of texts
    times: NDArray[np.float64]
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


def is_xdf(head: bytes) -> bool:
    return head.startswith(_MAGIC)


def read_xdf(file: IO[bytes], options: Options) -> Source:
    options.refuse_all_but(["unit"], "an XDF file")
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
    rows = picked_signals(names, options.picks) if options.picks else likely
    triggers = [row for row in triggers if row not in rows]
    left_out = [name for row, name in enumerate(names) if row not in {*rows, *triggers}]
    if not options.picks:
        warn_of_left_out(left_out)
    channel_names, device = tuple(names[row] for row in rows), device_for(rows, likely, options)
    unit = unit_of(channel_names, [units[row] for row in rows], options)
    to_microvolts = scaler(unit, device)

    stamps = Stamps(stream.times, rate.fs, stream.restarts)
    markers = [other for other in streams if other.is_markers and other is not stream]
    events = _marker_events(markers, stamps)
    for row in triggers:
        changes = trigger_events(np.nan_to_num(stream.values[:, row].astype(np.float64)))
        events += [Event(int(stamps.places[at]), label) for at, label, _ in changes]

    def blocks() -> Iterator[Block]:
        timeline, step = Timeline(len(rows), rate.fs, stated_gaps=True), block_length(len(rows))
        for at in range(0, len(stream.times), step):
            with np.errstate(invalid="ignore", over="ignore"):  # What is not finite is a gap.
                values = to_microvolts(stream.values[at : at + step, rows].T.astype(np.float64))
            yield from timeline.extend(values, stamps.lost[at : at + step])

    source = Source("XDF", rate.fs, channel_names, with_marks(blocks(), events, ()), device)
    source.samples = int(stamps.places[-1]) + 1
    unused = [other for other in streams if other is not stream and not other.is_markers]
    columns = Columns(
        channel_names,
        markers=[names[row] for row in triggers] + [f"stream {other.name}" for other in markers],
        left_out=left_out + [f"stream {other.name}" for other in unused],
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


def _marker_events(streams: Sequence[_Stream], stamps: Stamps) -> list[Event]:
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
    errors = _Errors(logging.ERROR)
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


class _Errors(logging.Handler):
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
