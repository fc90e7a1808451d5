"""Checking what the analyses are given."""

import math
import numbers
import warnings
from collections.abc import Iterable, Mapping, Sequence

from eegdsp._names import Picks, rows_of, some
from eegdsp.analysis._signals import flat_samples
from eegdsp.recording import Recording

Recordings = Recording | Iterable[Recording]

_DEAD_SHARE = 0.9


def warn(message: str) -> None:
    warnings.warn(message, stacklevel=3)


def checked(recording: object, *, seconds: float = 0, fs: float = 0) -> Recording:
    """A recording of at least so many seconds and samples a second."""
    if not isinstance(recording, Recording):
        raise TypeError(
            f"expected a Recording, got {type(recording).__name__}: "
            "use eegdsp.read(path) or Recording(data, fs)"
        )
    if not recording.data.size or recording.duration < seconds:
        need = f"; this analysis needs {seconds:g} s" if seconds else ""
        raise ValueError(f"the recording lasts {recording.duration:.3g} s{need}")
    if recording.fs < fs:
        raise ValueError(f"this analysis needs fs of {fs:g} Hz or more, got {recording.fs:g}")
    return recording


def listed(recordings: Recordings) -> list[Recording]:
    if not isinstance(recordings, Iterable) or isinstance(recordings, str):
        return [checked(recordings)]
    found = [checked(each) for each in recordings]
    if not found:
        raise ValueError("got no recordings")
    return found


def named(recordings: Recording | Mapping[str, Recording]) -> dict[str, Recording]:
    if isinstance(recordings, list | tuple):
        raise TypeError("name each recording: give a dict such as {'raw': a, 'notch': b}")
    if not isinstance(recordings, Mapping):
        return {"": checked(recordings)}
    return dict(zip(map(str, recordings), listed(recordings.values()), strict=True))


def two_classes(classes: object) -> dict[str, list[Recording]]:
    if not isinstance(classes, Mapping):
        raise TypeError(f"expected a dict from label to recordings, got {type(classes).__name__}")
    if len(classes) != 2:
        raise ValueError(f"this analysis needs two labels, got {len(classes)}: {some(classes)}")
    return {str(label): listed(recordings) for label, recordings in classes.items()}


def interval(name: str, value: object) -> tuple[float, float]:
    ends = tuple(value) if isinstance(value, Iterable) else ()
    if len(ends) != 2 or not all(isinstance(end, numbers.Real) for end in ends):
        raise TypeError(f"{name} must be two numbers, got {value!r}")
    low, high = map(float, ends)
    if not -math.inf < low < high < math.inf:
        raise ValueError(f"{name} must run from a lower to a higher number, got {low:g}, {high:g}")
    return low, high


def band_edges(name: str, value: object, fs: float = math.inf) -> tuple[float, float]:
    low, high = interval(name, value)
    if low < 0:
        raise ValueError(f"{name} cannot start below 0 Hz, got {low:g}")
    if low >= fs / 2:
        raise ValueError(f"{name} starts at {low:g} Hz, past the Nyquist frequency of {fs / 2:g}")
    return low, high


def pick(recording: Recording, picks: Picks) -> Recording:
    if picks is None:
        return recording
    rows = rows_of(recording.channel_names, picks)
    names = [recording.channel_names[row] for row in rows]
    return Recording(recording.data[rows], recording.fs, names, recording.events, recording.gaps)


def live_names(recordings: Sequence[Recording], picks: Picks) -> tuple[str, ...]:
    """The picked channels, less those that are stuck nearly throughout, which would veto all."""
    names = pick(recordings[0], picks).channel_names
    flat, total = dict.fromkeys(names, 0), sum(each.data.shape[1] for each in recordings)
    for recording in recordings:
        try:
            rows = rows_of(recording.channel_names, names)
        except ValueError as error:
            raise ValueError(f"the recordings differ in their channels: {error}") from None
        for name, row in zip(names, rows, strict=True):
            flat[name] += int(flat_samples(recording.data[row], recording.fs).sum())
    dead = [name for name in names if flat[name] > _DEAD_SHARE * total]
    if len(dead) == len(names):
        raise ValueError(f"every channel is flat or railed: {some(dead)}")
    if dead:
        warn(f"left out flat or railed channels: {some(dead)}")
    return tuple(name for name in names if name not in dead)
