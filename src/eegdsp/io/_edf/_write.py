"""Writing EDF+ and BDF+.

The header states each channel's range, which is known only at the end. So the samples are first
spooled to a temporary file, and are then scaled and cut into data records.

The formats hold only whole data records, so a record length from 0.05 to 10 s is chosen that
divides the recording. None does for about half of all lengths, and for most over 2000 s.
"""

import math
import re
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from fractions import Fraction
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegdsp._checks import warn
from eegdsp._names import some
from eegdsp.io._csv import JSON_LIST_PREFIX, to_json_list
from eegdsp.io._edf._header import (
    BDF_VERSION,
    LARGEST_RECORD,
    MONTHS,
    PADDING_LABEL,
    WRITER,
    Fields,
    decimal,
    header_bytes,
    name_fields,
)
from eegdsp.recording import GAP_LABEL, Event, Gap, as_annotations
from eegdsp.streaming import Marks, Signals, Source

_LONGEST_RECORD = 100
_RECORD_BYTES = 61_440  # The most that the standard recommends.
# edfio compares float durations to 12 decimals, which hold up to here for any record length.
_EXACT_SECONDS = 2000
_COARSE_STEP = 0.5
_ANNOTATION_BYTES = 1 << 16  # in all, that are not worth saving
_LARGEST_RECORD = 8 << 20  # bytes; EDFlib opens none over 10 MB.

_SMALLEST, _LARGEST = -9_999_999, 99_999_998

_FEW_LEVELS = 256  # Too few to tell their grid, so all later ones are kept as well.
_MOST_LEVELS = 1 << 17


class _Range(NamedTuple):
    low: float
    high: float
    steps: int
    lossless: bool


def write_edf(source: Source, path: Path) -> None:
    _write(source, path, width=2)


def write_bdf(source: Source, path: Path) -> None:
    _write(source, path, width=3)


class _Spool:
    """A source's samples in a file, to be run through as often as needed, and their extremes."""

    def __init__(self, source: Source, file: IO[bytes]) -> None:
        self._file, self._channels = file, len(source.channel_names)
        self._lengths = []
        self.marks = Marks()
        self.lows, self.highs = np.full(self._channels, np.inf), np.full(self._channels, -np.inf)
        for block in source.blocks:
            self.marks.add(block)
            if block.data.size:
                data = np.ascontiguousarray(block.data, np.float64)
                self.lows = np.minimum(self.lows, data.min(axis=1))
                self.highs = np.maximum(self.highs, data.max(axis=1))
                self._lengths.append(data.shape[1])
                file.write(data.data)

    def __iter__(self) -> Iterator[Signals]:
        self._file.seek(0)
        for length in self._lengths:
            yield np.frombuffer(self._file.read(8 * self._channels * length)).reshape(-1, length)


def _write(source: Source, path: Path, *, width: int) -> None:
    channels = len(source.channel_names)
    rate = _stored_rate(source.fs, channels * width)
    with path.open("wb") as file, tempfile.TemporaryFile(dir=path.parent) as temporary:
        spool = _Spool(source, temporary)
        if not (samples := spool.marks.samples):
            raise ValueError("EDF and BDF cannot hold a recording with no samples")
        ranges = _checked_ranges(spool, source.channel_names, source.unit, 8 * width)
        record = _record_length(samples, rate, _RECORD_BYTES // (channels * width))
        annotations = _AnnotationSignal(spool.marks, rate, record, width)
        file.write(_header(source, ranges, annotations, record, width))

        done = 0
        for digital in _in_records(_digital(spool, ranges, width), record):
            by_record = np.ascontiguousarray(digital.transpose(1, 0, 2))
            signals = by_record[..., None].view(np.uint8)[..., :width]  # The low bytes of each.
            texts = annotations.of(range(done, done + len(signals)))
            done += len(signals)
            file.write(np.hstack([signals.reshape(len(signals), -1), texts]).data)


class _AnnotationSignal:
    """The annotation signal: each record's time, and the events and gaps that start near it."""

    def __init__(self, marks: Marks, rate: Fraction, record: int, width: int) -> None:
        samples, padding = marks.samples, -marks.samples % record
        self.records, self.duration = (samples + padding) // record, record / rate

        def text(event: Event) -> str:
            pads = event.label == PADDING_LABEL and event.sample + event.length == samples
            return _escaped(event.label, is_reserved=pads or event.label == GAP_LABEL)

        events = [event._replace(label=text(event)) for event in marks.events()]
        notes = as_annotations(events, map(Gap._make, marks.gaps().tolist()))
        notes += [Event(samples, PADDING_LABEL, padding)] if padding else []
        texts = [_annotation(float(at / rate), float(n / rate), label) for at, label, n in notes]
        # Every record has as much room as the fullest, so a burst spills into the next ones.
        room = max(_ANNOTATION_BYTES, 2 * sum(map(len, texts))) // self.records + 1
        self._notes: defaultdict[int, bytearray] = defaultdict(bytearray)
        number, left = 0, sum(map(len, texts))
        for note, packed in zip(notes, texts, strict=True):
            latest = self.records - 1 - (left - 1) // room  # The rest must still fit.
            number = max(number, min(note.sample // record, latest))
            number += len(self._notes[number]) >= room
            self._notes[number] += packed
            left -= len(packed)
        longest = max(len(self._text(number)) for number in range(self.records))
        self.size = longest + -longest % width

    def of(self, records: range) -> NDArray[np.uint8]:
        texts = b"".join(self._text(number).ljust(self.size, b"\0") for number in records)
        return np.frombuffer(texts, np.uint8).reshape(-1, self.size)

    def _text(self, number: int) -> bytes:
        # Rounded only once, as EDFlib refuses a file in which 3 × 0.37 s is 1.1099999999999999.
        start = number * self.duration.numerator / self.duration.denominator
        return _annotation(start) + self._notes.get(number, b"")


def _annotation(onset: float, duration: float = 0, text: str = "") -> bytes:
    """A time-stamped annotation list (TAL). With no text, it tells the time of a record."""
    timing = f"+{decimal(onset)}" + (f"\x15{decimal(duration)}" if duration else "")
    return f"{timing}\x14{text}\x14\0".encode()


def _escaped(label: str, *, is_reserved: bool) -> str:
    """The label as it is, or else _escaped as in our CSV."""
    unfit = not label or re.search(r"[\0-\x1f\ud800-\udfff]", label)
    needs_escape = unfit or is_reserved or label.startswith(JSON_LIST_PREFIX)
    return to_json_list([label]) if needs_escape else label


def _stored_rate(fs: float, frame_bytes: int) -> Fraction:
    longest = int(min(_LONGEST_RECORD, _LARGEST_RECORD / (fs * frame_bytes)))
    rate = Fraction(fs).limit_denominator(max(longest, 1))
    if (
        not math.isclose(rate, fs, rel_tol=1e-3)
        or rate.numerator * frame_bytes > LARGEST_RECORD / 8
    ):
        raise ValueError(f"EDF and BDF cannot hold a rate of {fs:g} samples/s")
    if not math.isclose(rate, fs, rel_tol=1e-9):
        warn(f"the rate {fs:.9g} is stored as {float(rate):.9g} samples/s")
    return rate


def _record_length(samples: int, rate: Fraction, most: int) -> int:
    """Samples in a data record: about a second's, and a divisor of `samples` if one will do."""

    def is_exact(seconds: Fraction) -> bool:
        """Whether the header holds this duration, and readers get the same rate from it."""
        text = str(float(seconds))
        countable = samples / rate <= _EXACT_SECONDS or seconds == float(seconds)
        same_rate = float(seconds * rate) / float(seconds) == float(rate)
        return len(text) <= 8 and Fraction(text) == seconds and countable and same_rate

    whole_seconds = rate.numerator
    if samples % whole_seconds == 0 or rate.denominator > 1:
        return whole_seconds
    lengths = range(math.ceil(rate / 20), min(10 * whole_seconds, most) + 1)
    fitting = (n for n in lengths if samples % n == 0 and is_exact(n / rate))
    return min(fitting, key=lambda n: abs(math.log(n / rate)), default=whole_seconds)


def _checked_ranges(spool: _Spool, names: Sequence[str], unit: str, bits: int) -> list[_Range]:
    for name, low, high in zip(names, spool.lows, spool.highs, strict=True):
        if not (math.isfinite(low) and math.isfinite(high)):
            raise ValueError(f"channel {name} is not finite, as after an unstable filter")
        if low < _SMALLEST or high > _LARGEST:
            raise ValueError(f"channel {name} is too large for the header of EDF; write NPZ")
    ranges = _choose_ranges(spool, spool.lows, spool.highs, 2**bits - 1)
    coarse = [
        name
        for name, (low, high, steps, lossless) in zip(names, ranges, strict=True)
        if not lossless and (high - low) / steps > _COARSE_STEP
    ]
    if coarse:
        warn(
            f"{bits} bits leave steps above {_COARSE_STEP} {unit} in {some(coarse)}: "
            f"write {'BDF or ' if bits == 16 else ''}NPZ to keep the detail"
        )
    return ranges


def _digital(
    pieces: Iterable[Signals], ranges: Sequence[_Range], width: int
) -> Iterator[NDArray[Any]]:
    lows, highs, steps, _ = np.array(ranges, np.float64).T[:, :, None]
    gains = (highs - lows) / steps
    offsets = highs / gains - (steps - 2 ** (8 * width - 1))
    for piece in pieces:
        values = piece.clip(lows, highs)
        values /= gains
        values -= offsets
        yield np.rint(values, out=values).astype("<i2" if width == 2 else "<i4")


def _in_records(pieces: Iterable[NDArray[Any]], record: int) -> Iterator[NDArray[Any]]:
    """Shaped (channels, records, samples). The last is filled with the last value."""
    pending, count = [], 0
    for piece in pieces:
        pending.append(piece)
        count += piece.shape[1]
        if whole := count - count % record:
            joined = np.hstack(pending)
            yield joined[:, :whole].reshape(len(joined), -1, record)
            pending, count = [joined[:, whole:]], count - whole
    if count:
        yield np.pad(np.hstack(pending), [(0, 0), (0, record - count)], mode="edge")[:, None]


def _header(
    source: Source,
    ranges: Sequence[_Range],
    annotations: _AnnotationSignal,
    record: int,
    width: int,
) -> bytes:
    kind, bottom = "EDF" if width == 2 else "BDF", -(2 ** (8 * width - 1))

    def numbers(low: float, high: float, steps: int, length: int) -> Fields:
        return {
            "physical minimum": decimal(low),
            "physical maximum": decimal(high),
            "digital minimum": str(bottom),
            "digital maximum": str(bottom + steps),
            "samples in a record": str(length),
        }

    signals = [
        {**named, "unit": source.unit.replace("µ", "u"), **numbers(low, high, steps, record)}
        for named, (low, high, steps, _) in zip(
            name_fields(source.channel_names), ranges, strict=True
        )
    ]
    whole_range = numbers(bottom, -bottom - 1, -2 * bottom - 1, annotations.size // width)
    signals.append({"label": f"{kind} Annotations", **whole_range})
    fields = {
        "version": "0" if width == 2 else BDF_VERSION,
        "patient": "X X X X",
        **_start_fields(source.start_time),
        "reserved": f"{kind}+C",
        "number of records": str(annotations.records),
        "record duration": decimal(float(annotations.duration)),
    }
    return header_bytes(fields, signals)


def _start_fields(start: datetime | None) -> Fields:
    """Whole seconds, as some readers shift the annotations by a fraction in the start."""
    if start and not 1985 <= start.year <= 2084:
        warn(f"EDF and BDF hold dates from 1985 to 2084: left out {start.date()}")
        start = None
    date = f"{start:%d}-{MONTHS[start.month - 1]}-{start.year}" if start else "X"
    start = start or datetime(1985, 1, 1)
    return {
        "recording": f"Startdate {date} X X {WRITER}",
        "start date": f"{start:%d.%m.%y}",
        "start time": f"{start:%H.%M.%S}",
    }


def _choose_ranges(
    pieces: Iterable[Signals], lows: Signals, highs: Signals, most_steps: int
) -> list[_Range]:
    """Each channel's physical range, which holds every value and fits eight characters.

    Values that already lie on a grid, as counts and the contents of another EDF do, keep it.
    Filtered signals show in their first piece that they have none, which ends the search.
    """
    grids = [_Grid(*ends, most_steps) for ends in zip(lows.tolist(), highs.tolist(), strict=True)]
    unsettled = dict(enumerate(grids))
    for _ in range(2):  # A value off the grid may have its nearest among those passed over.
        for piece in pieces if unsettled else ():
            for row, grid in unsettled.items():
                grid.add(piece[row])
            if not any(grid.is_possible for grid in unsettled.values()):
                break
        unsettled = {row: g for row, g in unsettled.items() if g.is_possible and not g.steps}
    return [grid.range() for grid in grids]


class _Grid:
    """The grid whose step is the least distance between two values, if all values lie on it."""

    def __init__(self, low: float, high: float, most_steps: int) -> None:
        self.is_possible = high > low
        self._low, self._high, self._most_steps = low, high, most_steps
        self._levels = np.array([low, high])
        self.steps = 0  # While no grid fits the levels.

    def add(self, values: Signals) -> None:
        has_settled = self.steps and len(self._levels) > _FEW_LEVELS
        if not self.is_possible or (has_settled and self._fits(values, self.steps)):
            return
        self._levels = np.union1d(self._levels, values)
        span, least = self._high - self._low, float(np.diff(self._levels).min())
        self.steps = 0
        if least * self._most_steps < span * (1 - 1e-6):
            self.is_possible = False
        elif (steps := round(span / least)) <= self._most_steps and self._fits(self._levels, steps):
            self.steps = steps
        else:
            self.is_possible = len(self._levels) < _MOST_LEVELS

    def range(self) -> _Range:
        low, high, steps, most = self._low, self._high, self.steps, self._most_steps
        if steps:
            step = (high - low) / steps
            below = _steps_to_writable(low, -step, most - steps)
            above = _steps_to_writable(high, step, most - steps - (below or 0))
            if below is not None and above is not None:
                ends = _writable(np.array([low - below * step, high + above * step]), np.rint)
                if ends[0] < ends[1]:
                    return _Range(ends[0].item(), ends[1].item(), steps + below + above, True)
        low = _writable(np.array([low + 1e-9]), np.floor).item()
        high = _writable(np.array([high - 1e-9]), np.ceil).item()
        return _Range(low, high if high > low else math.floor(low) + 1.0, most, False)

    def _fits(self, values: Signals, steps: int) -> bool:
        places = (values - self._low) / (self._high - self._low) * steps
        return bool(np.abs(places - np.rint(places)).max() < 1e-4)


def _steps_to_writable(start: float, step: float, room: int) -> int | None:
    """How far along the grid the nearest value lies that the header can hold."""
    for reach in (2**8, 2**16):
        grid = start + step * np.arange(min(room, reach) + 1)
        errors = np.abs(_writable(grid, np.rint) - grid) / max(abs(step), 1e-100)
        errors[(grid < _SMALLEST) | (grid > _LARGEST + 1)] = np.inf
        best = int(np.maximum(errors, 1e-8).argmin())
        if errors[best] <= 1e-8:
            break
    return best if errors[best] < 1e-3 else None


def _writable(values: Signals, rounding: np.ufunc) -> Signals:
    whole_digits = np.floor(np.log10(np.maximum(np.abs(values), 1))) + 1 + (values < 0)
    scale = 10 ** np.clip(7 - whole_digits, 0, 4)
    rounded: Signals = rounding(values * scale) / scale + 0.0
    return rounded
