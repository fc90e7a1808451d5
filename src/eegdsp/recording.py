"""A recording held in memory."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta, timezone
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegdsp._checks import integer, positive
from eegdsp._extras import needs_extra

if TYPE_CHECKING:
    import mne

__all__ = ["Event", "Gap", "Recording"]

# How a gap is spelled among annotations. MNE leaves out whatever a "BAD" annotation covers.
GAP_LABEL = "BAD_gap"


class Event(NamedTuple):
    """A stimulus, marker or note. `sample` and `length` count samples."""

    sample: int
    label: str
    length: int = 0


class Gap(NamedTuple):
    """`length` samples from `start` that were not measured: they hold the last good value.

    A length of 0 marks a break of unknown length just before `start`.
    """

    start: int
    length: int


class Recording:
    """Signals in µV at one sample rate, with their events and gaps.

    `data` is float64, shaped (channels, samples) and always finite; it is not copied if it
    already has that type. `events` and `gaps` are tuples in order of time. `start_time` is
    what the local clock showed at the first sample, if that is known; a time zone is dropped.
    """

    def __init__(
        self,
        data: ArrayLike,
        fs: float,
        channel_names: Iterable[str] | None = None,
        events: Iterable[tuple[int, str] | tuple[int, str, int]] = (),
        gaps: Iterable[tuple[int, int]] = (),
        *,
        start_time: datetime | None = None,
    ) -> None:
        if not (start_time is None or isinstance(start_time, datetime)):
            raise TypeError(f"start_time must be a datetime or None, got {start_time!r}")
        self.start_time = start_time and start_time.replace(tzinfo=None)
        self.data = _signals(data)
        self.fs = positive("fs", fs)
        self.channel_names = _names(channel_names, len(self.data))
        samples = self.data.shape[1]
        checked = (_event(Event(*event), samples) for event in events)
        self.events = tuple(sorted(checked, key=lambda event: event.sample))
        self.gaps = tuple(sorted(_gap(Gap(*gap), samples) for gap in gaps))

    @property
    def channels(self) -> int:
        return len(self.channel_names)

    @property
    def duration(self) -> float:
        """The length in seconds."""
        return float(self.data.shape[1] / self.fs)

    def __repr__(self) -> str:
        return (
            f"<Recording: {self.channels} × {self.data.shape[1]:,} samples at {self.fs:g} Hz, "
            f"{len(self.events)} events, {len(self.gaps)} gaps>"
        )

    def to_mne(self) -> mne.io.RawArray:
        """A copy for MNE, in volts. Events and gaps (as "BAD_gap") become annotations."""
        with needs_extra("mne"):
            import mne

        info = mne.create_info(list(self.channel_names), self.fs, "eeg")
        raw = mne.io.RawArray(self.data / 1e6, info, verbose=False)
        if self.start_time:  # MNE calls the local time of an EDF file UTC as well.
            raw.set_meas_date(self.start_time.replace(tzinfo=timezone.utc))
        marks = as_annotations(self.events, self.gaps)
        annotations = mne.Annotations(
            onset=[mark.sample / self.fs for mark in marks],
            duration=[mark.length / self.fs for mark in marks],
            description=[mark.label for mark in marks],
        )
        return raw.set_annotations(annotations, emit_warning=False, verbose=False)

    @classmethod
    def from_mne(cls, raw: mne.io.BaseRaw) -> Recording:
        """The voltage channels of an MNE `Raw`. Annotations and stim channels become events."""
        with needs_extra("mne"):
            import mne

        if not isinstance(raw, mne.io.BaseRaw):
            raise TypeError(f"raw must be an MNE Raw object, got {type(raw).__name__}")
        volt = mne.io.constants.FIFF.FIFF_UNIT_V
        units = [channel["unit"] for channel in raw.info["chs"]]
        stim = [i for i, kind in enumerate(raw.get_channel_types()) if kind == "stim"]
        kept = [i for i, unit in enumerate(units) if unit == volt and i not in stim]
        if not kept:
            raise ValueError("the Raw object has no channel in volts")
        if others := [name for i, name in enumerate(raw.ch_names) if i not in kept + stim]:
            warnings.warn(f"left out channels not in volts: {', '.join(others)}", stacklevel=2)

        fs, notes = raw.info["sfreq"], raw.annotations
        timed = zip(notes.onset - raw.first_time, notes.duration, notes.description, strict=True)
        events, gaps = from_annotations(timed, fs, raw.n_times)
        for codes in raw.get_data(picks=stim) if stim else ():
            events += trigger_events(codes)
        names = [raw.ch_names[i] for i in kept]
        began = raw.info["meas_date"]
        start_time = began and began + timedelta(seconds=raw.first_time)
        return cls(raw.get_data(picks=kept) * 1e6, fs, names, events, gaps, start_time=start_time)


def as_annotations(events: Iterable[Event], gaps: Iterable[Gap]) -> list[Event]:
    """Events and gaps in one list, for formats that have only annotations."""
    marks = [*events, *(Event(gap.start, GAP_LABEL, gap.length) for gap in gaps)]
    return sorted(marks, key=lambda mark: mark.sample)


def from_annotations(
    annotations: Iterable[tuple[float, float, str]], fs: float, samples: int
) -> tuple[list[Event], list[Gap]]:
    """Sort (onset, duration, text), in seconds, into events and gaps cut to the signal."""
    events, gaps, outside = [], [], 0
    for onset, duration, text in annotations:
        start, stop = round(float(onset) * fs), round(float(onset + duration) * fs)
        if stop < 0 or start > samples:
            outside += 1
            continue
        start, stop = max(start, 0), min(stop, int(samples))
        if text == GAP_LABEL:
            gaps.append(Gap(start, stop - start))
        else:
            events.append(Event(start, str(text), stop - start))
    if outside:
        warnings.warn(f"left out {outside} annotations that lie outside the signal", stacklevel=3)
    return events, gaps


def trigger_events(codes: NDArray[np.float64], previous: float = 0) -> list[Event]:
    """An event wherever a trigger line changes to a code other than 0."""
    changes = np.flatnonzero((np.diff(codes, prepend=previous) != 0) & (codes != 0))
    return [Event(int(at), f"{codes[at]:.15g}") for at in changes]


def numbered_names(channels: int, named: Sequence[str] = ()) -> tuple[str, ...]:
    """The names that there are, and then ch3, ch4 and so on."""
    return (*named[:channels], *(f"ch{n + 1}" for n in range(len(named), channels)))


def _signals(data: ArrayLike) -> NDArray[np.float64]:
    array = np.asarray(data)
    if array.dtype.kind not in "fiu":
        raise TypeError(f"data must hold real numbers, got {array.dtype}")
    if array.ndim not in (1, 2) or (array.ndim == 2 and not len(array)):
        raise ValueError(f"data must have shape (channels, samples), got {array.shape}")
    signals = np.atleast_2d(array.astype(np.float64, copy=False))
    if not np.isfinite(signals).all():
        channel, sample = np.argwhere(~np.isfinite(signals))[0]
        raise ValueError(
            f"data[{channel}, {sample}] is {signals[channel, sample]}: "
            "hold the last good value over missing samples and list them in gaps"
        )
    return signals


def _names(channel_names: Iterable[str] | None, channels: int) -> tuple[str, ...]:
    if channel_names is None:
        return numbered_names(channels)
    names = tuple(channel_names)
    if isinstance(channel_names, str) or not all(isinstance(name, str) for name in names):
        raise TypeError(f"channel_names must be a list of strings, got {channel_names!r}")
    if len(names) != channels:
        raise ValueError(
            f"got {len(names)} channel names for {channels} channels; data is (channels, samples)"
        )
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"channel names must differ, but {repeated[0]!r} is repeated")
    return tuple(map(str, names))


def _event(event: Event, samples: int) -> Event:
    if not isinstance(event.label, str):
        raise TypeError(f"an event's label must be a string, got {event.label!r}")
    sample = integer("an event's sample", event.sample, 0, samples)
    length = integer("an event's length", event.length, 0, samples - sample)
    return Event(sample, str(event.label), length)


def _gap(gap: Gap, samples: int) -> Gap:
    start = integer("a gap's start", gap.start, 0, samples)
    return Gap(start, integer("a gap's length", gap.length, 0, samples - start))
