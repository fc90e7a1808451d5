"""Writing EDF+ and BDF+ with edfio."""

import math
import re
import unicodedata
from collections.abc import Sequence
from datetime import datetime
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from eegdsp._checks import warn
from eegdsp._names import some
from eegdsp.io._reading import distinct
from eegdsp.recording import Event, as_annotations
from eegdsp.streaming import Signals, Source, collect

# Covers what was added to fill the last data record. MNE marks its own padding so.
PADDING_LABEL = "BAD_ACQ_SKIP"

_MAX_VALUES = 1 << 28
_LABEL_LENGTH = 16
_LONGEST_RECORD = 100
_RECORD_BYTES = 61_440  # The most that the standard recommends.
# edfio compares float durations to 12 decimals, which hold up to here for any record length.
_EXACT_SECONDS = 2000
_COARSE_STEP = 0.5


class _Range(NamedTuple):
    low: float
    high: float
    steps: int
    lossless: bool


def write_edf(source: Source, path: Path) -> None:
    import edfio

    _write(source, path, edfio.Edf, edfio.EdfSignal, bits=16)


def write_bdf(source: Source, path: Path) -> None:
    import edfio

    _write(source, path, edfio.Bdf, edfio.BdfSignal, bits=24)


def _write(source: Source, path: Path, file_type: Any, signal_type: Any, *, bits: int) -> None:
    from edfio import EdfAnnotation

    recording = collect(source, limit=_MAX_VALUES, remedy="write NPZ or CSV, which have no limit")
    samples = recording.data.shape[1]
    if not samples:
        raise ValueError("EDF and BDF cannot hold a recording with no samples")
    rate = Fraction(recording.fs).limit_denominator(_LONGEST_RECORD)
    if not math.isclose(rate, recording.fs, rel_tol=1e-3):
        raise ValueError(f"EDF and BDF cannot hold a rate of {recording.fs:g} samples/s")
    if not math.isclose(rate, recording.fs, rel_tol=1e-9):
        warn(f"the rate {recording.fs:.9g} is stored as {float(rate):.9g} samples/s")
    record = _record_length(samples, rate, _RECORD_BYTES // (recording.channels * bits // 8))
    padding = -samples % record
    if padding * recording.channels > _MAX_VALUES:
        raise ValueError(f"EDF and BDF cannot hold a rate of {recording.fs:g} samples/s")

    signals, coarse = [], []
    for label, values in zip(_labels(recording.channel_names), recording.data, strict=True):
        if values.min() < -9_999_999 or values.max() > 99_999_998:
            raise ValueError(f"channel {label} is too large for the header of EDF; write NPZ")
        low, high, steps, lossless = _range(values, 2**bits - 1)
        if not lossless and (high - low) / steps > _COARSE_STEP:
            coarse.append(label)
        # edfio rounds the ends outwards, and float error must not carry them a digit too far.
        low, high = _nudged(low, +1), _nudged(high, -1)
        signals.append(
            signal_type(
                np.pad(values.clip(low, high), (0, padding), mode="edge"),
                float(rate),
                label=label,
                physical_dimension="uV",
                physical_range=(low, high),
                digital_range=(-(2 ** (bits - 1)), steps - 2 ** (bits - 1)),
            )
        )
    if coarse:
        warn(
            f"{bits} bits leave steps above {_COARSE_STEP} µV in {some(coarse)}: "
            f"write {'BDF or ' if bits == 16 else ''}NPZ to keep the detail"
        )

    marks = as_annotations(recording.events, recording.gaps)
    marks += [Event(samples, PADDING_LABEL, padding)] if padding else []
    annotations = [
        EdfAnnotation(float(at / rate), float(length / rate) or None, _printable(text))
        for at, text, length in marks
    ]
    header = {"data_record_duration": float(record / rate), **_start_fields(recording.start_time)}
    file_type(signals, annotations=annotations, **header).write(path)
    if (record / rate).denominator > 1:
        _mend_record_times(path, len(signals), record * bits // 8, record / rate, samples // record)


def _mend_record_times(path: Path, channels: int, size: int, seconds: Fraction, count: int) -> None:
    """edfio writes 3 × 0.37 s as +1.1099999999999999, and EDFlib then refuses the whole file."""
    header = 256 * (channels + 2)
    stride = (path.stat().st_size - header) // count
    with path.open("r+b") as file:
        for number in range(1, count):
            at = file.seek(header + number * stride + channels * size)
            notes = file.read(stride - channels * size)
            exact = np.format_float_positional(float(number * seconds), trim="-", sign=True)
            file.seek(at)
            file.write((exact.encode() + notes[notes.index(b"\x14") :]).ljust(len(notes), b"\0"))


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


def _start_fields(start: datetime | None) -> dict[str, Any]:
    import edfio

    if start is None:
        return {}
    if not 1985 <= start.year <= 2084:
        warn(f"EDF and BDF hold dates from 1985 to 2084: left out {start.date()}")
        return {}
    # Some readers shift the annotations by a fraction of a second in the start.
    clock = start.time().replace(microsecond=0)
    return {"recording": edfio.Recording(startdate=start.date()), "starttime": clock}


def _printable(text: str) -> str:
    """Control characters delimit annotations, and an empty one marks the time of a record."""
    return re.sub(r"[\x00-\x1f]", " ", text) or " "


def _labels(names: Sequence[str]) -> tuple[str, ...]:
    plain = [unicodedata.normalize("NFKD", name.replace("µ", "u")) for name in names]
    plain = [re.sub(r"[^ -~]", "", name)[:_LABEL_LENGTH].strip() for name in plain]
    plain = [re.sub(r"^([EB]DF) Annotations$", r"\1_Annotations", name) for name in plain]
    labels = distinct(plain)
    if max(map(len, labels)) > _LABEL_LENGTH:
        labels = distinct(name[: _LABEL_LENGTH - len(f"-{len(names)}")] for name in plain)
    if changed := [f"{a!r} as {b!r}" for a, b in zip(names, labels, strict=True) if a != b]:
        warn(f"a label has {_LABEL_LENGTH} ASCII characters at most: wrote {some(changed)}")
    return labels


def _range(values: Signals, most_steps: int) -> _Range:
    """A physical range that holds every value and fits the header's eight characters.

    Values that already lie on a grid, as counts and the contents of another EDF do, keep it.
    """
    levels = np.unique(values)
    low, high = float(levels[0]), float(levels[-1])
    if len(levels) > 1 and np.diff(levels).min() * most_steps >= (high - low) * (1 - 1e-6):
        steps = round((high - low) / np.diff(levels).min())
        step = (high - low) / steps
        places = (levels - low) / step
        if steps <= most_steps and np.abs(places - np.rint(places)).max() < 1e-4:
            below = _steps_to_writable(low, -step, most_steps - steps)
            above = _steps_to_writable(high, step, most_steps - steps - (below or 0))
            if below is not None and above is not None:
                ends = _writable(np.array([low - below * step, high + above * step]), np.rint)
                return _Range(ends[0].item(), ends[1].item(), steps + below + above, True)
    low = _writable(np.array([low + 1e-9]), np.floor).item()
    high = _writable(np.array([high - 1e-9]), np.ceil).item()
    return _Range(low, high if high > low else math.floor(low) + 1.0, most_steps, False)


def _steps_to_writable(start: float, step: float, room: int) -> int | None:
    """How far along the grid the nearest value lies that the header can hold."""
    grid = start + step * np.arange(min(room, 2**16) + 1)
    errors = np.abs(_writable(grid, np.rint) - grid) / abs(step)
    errors[(grid < -9_999_999) | (grid > 99_999_999)] = np.inf
    best = int(np.maximum(errors, 1e-8).argmin())
    return best if errors[best] < 1e-3 else None


def _writable(values: Signals, rounding: np.ufunc) -> Signals:
    whole_digits = np.floor(np.log10(np.maximum(np.abs(values), 1))) + 1 + (values < 0)
    scale = 10 ** np.clip(7 - whole_digits, 0, 4)
    rounded: Signals = rounding(values * scale) / scale + 0.0
    return rounded


def _nudged(value: float, direction: int) -> float:
    return value if value.is_integer() else value + direction * abs(value) * 1e-14
