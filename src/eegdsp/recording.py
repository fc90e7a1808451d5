"""A recording held in memory."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta, timezone
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegdsp._checks import integer, positive, real_array, warn
from eegdsp._extras import needs_extra

if TYPE_CHECKING:
    import mne

__all__ = ["Event", "Gap", "Recording"]

# How a gap is spelled among annotations. MNE leaves out whatever a "BAD" annotation covers.
GAP_LABEL = "BAD_gap"
_USUAL_CHANNELS = 64


class Event(NamedTuple):
    """Something that happened during a recording: a stimulus, a marker or a note.

    Attributes
    ----------
    sample : int
        The sample at which it began, counted from 0.
    label : str
        What happened.
    length : int
        How many samples it lasted; 0, the default, for an instant.
    """

    sample: int
    label: str
    length: int = 0


class Gap(NamedTuple):
    """A stretch of a recording that was not measured, as when packets were lost.

    Its samples hold the last good value, so that later samples keep their true time. A gap of
    length 0 is a break: an unknown amount of time is missing just before `start`.

    Attributes
    ----------
    start : int
        The first missing sample, counted from 0.
    length : int
        The number of missing samples.
    """

    start: int
    length: int


class Recording:
    """Signals in µV at one sample rate, with their channel names, events and gaps.

    `eegdsp.read` returns one, and `eegdsp.write` and the analyses take one.

    Parameters
    ----------
    data : array_like, shape (channels, samples)
        The signals in µV, all finite. One channel may be 1-D. A float64 array is not copied.
    fs : float
        The sample rate in Hz.
    channel_names : iterable of str, optional
        A different name for each channel. By default they are "ch1", "ch2" and so on.
    events : iterable of tuple, optional
        Each is an `Event`, ``(sample, label)`` or ``(sample, label, length)``.
    gaps : iterable of tuple, optional
        Each is a `Gap` or ``(start, length)``.
    start_time : datetime, optional
        What the local clock showed at the first sample. A time zone is dropped.

    Attributes
    ----------
    data : ndarray of float64, shape (channels, samples)
        The signals in µV.
    fs : float
        The sample rate in Hz.
    channel_names : tuple of str
        The name of each row of `data`.
    events : tuple of Event
        The events, in order of time.
    gaps : tuple of Gap
        The stretches that were not measured, in order of time.
    start_time : datetime or None
        The local time of the first sample, if it is known.

    Raises
    ------
    TypeError
        If `data` does not hold real numbers, or a name or label is not a string.
    ValueError
        If `data` has the wrong shape or holds NaN or infinity, if the names do not match the
        channels, or if an event or gap lies outside the signal.

    Examples
    --------
    >>> import numpy as np
    >>> from eegdsp import Recording
    >>> recording = Recording(np.zeros((2, 1000)), 250, ["O1", "O2"], [(500, "eyes closed")])
    >>> recording.duration
    4.0
    >>> recording.events
    (Event(sample=500, label='eyes closed', length=0),)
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
        self.data = checked_signals(data)
        self.fs = positive("fs", fs)
        self.channel_names = _names(channel_names, len(self.data))
        samples = self.data.shape[1]
        if channel_names is None and len(self.data) > max(samples, _USUAL_CHANNELS):
            warnings.warn(
                f"took the data as {len(self.data):,} channels of {samples} samples: if it has a "
                "row for each sample, as a DataFrame does, give data.T; otherwise, channel_names",
                stacklevel=2,
            )
        checked = (_event(Event(*event), samples) for event in events)
        self.events = tuple(sorted(checked, key=lambda event: event.sample))
        self.gaps = tuple(sorted(_gap(Gap(*gap), samples) for gap in gaps))

    @property
    def channels(self) -> int:
        """The number of channels."""
        return len(self.channel_names)

    @property
    def duration(self) -> float:
        """The length in seconds, gaps included."""
        return float(self.data.shape[1] / self.fs)

    def __repr__(self) -> str:
        return (
            f"<Recording: {self.channels} × {self.data.shape[1]:,} samples at {self.fs:g} Hz, "
            f"{len(self.events)} events, {len(self.gaps)} gaps>"
        )

    def to_mne(self) -> mne.io.RawArray:
        """Copy the recording into an object of MNE-Python.

        Returns
        -------
        mne.io.RawArray
            The signals as EEG channels, in volts. Events become annotations, and so do gaps, with
            the label "BAD_gap".

        Raises
        ------
        ImportError
            If the ``mne`` extra is not installed.
        """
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
        """Make a recording from an object of MNE-Python.

        Parameters
        ----------
        raw : mne.io.BaseRaw
            The continuous data. Channels that are not in volts are left out, with a warning.

        Returns
        -------
        Recording
            The signals in µV. Annotations and the codes on stimulus channels become events, except
            that "BAD_gap" annotations become gaps.

        Raises
        ------
        ImportError
            If the ``mne`` extra is not installed.
        TypeError
            If `raw` is not an MNE ``Raw`` object.
        ValueError
            If it has no channel in volts.
        """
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
        warn(f"left out {outside} annotations that lie outside the signal")
    return events, gaps


def trigger_events(codes: NDArray[np.float64], previous: float = 0) -> list[Event]:
    """An event wherever a trigger line changes to a code other than 0."""
    changes = np.flatnonzero((np.diff(codes, prepend=previous) != 0) & (codes != 0))
    return [Event(int(at), f"{codes[at]:.15g}") for at in changes]


def numbered_names(channels: int, named: Sequence[str] = ()) -> tuple[str, ...]:
    """The names that there are, and then ch3, ch4 and so on."""
    return (*named[:channels], *(f"ch{n + 1}" for n in range(len(named), channels)))


def checked_signals(data: ArrayLike) -> NDArray[np.float64]:
    array = real_array("data", data)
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
