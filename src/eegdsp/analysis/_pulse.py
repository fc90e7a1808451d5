"""Heart rate from an ECG."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eegdsp._names import Picks, some
from eegdsp.analysis._inputs import checked, pick, warn
from eegdsp.analysis._result import BLUE, GREY, RED, Figure, Result, number, table
from eegdsp.analysis._signals import (
    Floats,
    Span,
    correlation,
    covering,
    longest,
    refine_peak,
    usable_spans,
    zero_phase,
)
from eegdsp.recording import Recording

_TRACE_SECONDS = 10

_QRS_BAND = (8, 25)
_SHORTEST_BEAT, _LONGEST_BEAT = 0.25, 2.0  # seconds: 240 and 30 a minute
_MIN_INTERVALS = 3
_MIN_CONTRAST = 6
_MIN_SIMILARITY = 0.85
_MIN_REGULAR_SHARE = 0.6


@dataclass(frozen=True, eq=False, repr=False)
class Pulse(Result):
    """What `pulse` returns: the heart rate and the beats.

    Attributes
    ----------
    channel_name : str
        The channel with the clearest beats.
    rate : float
        The beats a minute, which is 60 over the mean of the intervals.
    beats : ndarray, shape (beats,)
        The time of each beat in seconds.
    intervals : ndarray, shape (beats - 1,)
        The seconds from each beat to the next. An interval is NaN across a gap, and where it
        differs by over 30 % from those around it, as after a missed beat.
    """

    channel_name: str
    rate: float
    beats: Floats
    intervals: Floats
    _trace: Floats

    def _report(self) -> str:
        rates = 60 / self.intervals
        return table(
            ["channel", self.channel_name],
            ["beats/min", number(self.rate, 1)],
            ["range", f"{np.nanmin(rates):.0f} to {np.nanmax(rates):.0f}"],
            ["beats", len(self.beats)],
            ["interval SD ms", number(1000 * float(np.nanstd(self.intervals, ddof=1)), 0)],
            ["intervals left out", np.isnan(rates).sum()],
        )

    def _draw(self, figure: Figure) -> None:
        trace, rates = figure.subplots(2)
        times, signal = self._trace
        beats = self.beats[(times[0] <= self.beats) & (self.beats <= times[-1])]
        trace.plot(times, signal, color=BLUE, linewidth=0.9)
        trace.plot(beats, np.interp(beats, times, signal), "o", color=RED, markersize=4)
        trace.set(xlabel="Time (s)", ylabel="µV", title=f"{self.channel_name}, 0.5–30 Hz")
        rates.plot(self.beats[1:], 60 / self.intervals, ".-", color=RED)
        rates.axhline(self.rate, color=GREY, linestyle="--")
        low, high = rates.get_ylim()
        rates.set_ylim(min(low, self.rate - 5), max(high, self.rate + 5))
        rates.set(xlabel="Time (s)", ylabel="Beats a minute", xmargin=0.01)
        rates.set_title(f"Beat to beat; {self.rate:.1f} on average")


def _excerpt(signal: Floats, fs: float, spans: list[Span]) -> Floats:
    """The times and the trace to draw: the middle of the longest span."""
    start, stop = longest(spans)
    start = max(start, (start + stop - round(_TRACE_SECONDS * fs)) // 2)
    shown = np.arange(start, min(stop, start + round(_TRACE_SECONDS * fs)))
    return np.array([shown / fs, zero_phase(signal, (0.5, 30), fs, spans)[shown]])


def pulse(recording: Recording, *, picks: Picks = None) -> Pulse:
    """Find the heartbeats in an ECG of either polarity, from 30 to 240 a minute.

    Parameters
    ----------
    recording : Recording
        At least 3 s, at 60 samples/s or more.
    picks : str or sequence of str, optional
        The names of the channels to try, by default all. The one with the clearest beats is used.

    Returns
    -------
    Pulse
        The heart rate and the time of each beat.

    Raises
    ------
    TypeError
        If it is given an array or a path in place of a `Recording`.
    ValueError
        If the recording is too short or too slow, or no channel shows regular beats of one shape.

    Examples
    --------
    >>> import numpy as np
    >>> from eegdsp import Recording, analysis
    >>> since_beat = np.arange(2500) / 250 % 0.8 - 0.4
    >>> ecg = Recording(500 * np.exp(-((since_beat / 0.015) ** 2)), 250)
    >>> round(analysis.pulse(ecg).rate)
    75
    """
    recording = pick(checked(recording, seconds=3, fs=60), picks)
    fs, spans = recording.fs, usable_spans(recording, round(_LONGEST_BEAT * recording.fs))
    found = {
        row: beats
        for row, signal in enumerate(recording.data)
        if (beats := _beats(signal, fs, spans))
    }
    if not found:
        raise ValueError(
            f"found no regular heartbeat in {some(recording.channel_names)}: "
            f"this needs an ECG with {_MIN_INTERVALS + 1} beats in a row, and the right fs"
        )
    row = max(found, key=lambda row: found[row].contrast)
    _, times, intervals = found[row]
    if (odd := np.isnan(intervals).mean()) > 0.2:
        warn(f"left out {odd:.0%} of the intervals, as irregular or broken by gaps")
    rate, trace = 60 / float(np.nanmean(intervals)), _excerpt(recording.data[row], fs, spans)
    return Pulse(recording.channel_names[row], rate, times, intervals, trace)


class _Beats(NamedTuple):
    contrast: float
    times: Floats
    intervals: Floats


def _beats(signal: Floats, fs: float, spans: list[Span]) -> _Beats | None:
    from scipy.ndimage import median_filter, uniform_filter1d
    from scipy.signal import find_peaks

    if not spans or not np.ptp(signal):
        return None
    qrs = zero_phase(signal, _QRS_BAND, fs, spans)
    energy = uniform_filter1d(qrs**2, round(0.1 * fs))
    # Each block holds a beat, so the running median of their maxima follows the beats' height.
    block, half, near = round(_LONGEST_BEAT * fs), round(0.2 * fs), round(0.06 * fs)
    tops = np.maximum.reduceat(energy, np.arange(0, len(energy), block))
    usual = np.maximum(median_filter(tops, 5, mode="mirror"), 0.1 * np.median(tops))
    least = 0.25 * np.repeat(usual, block)[: len(energy)]
    peaks, _ = find_peaks(energy, least, distance=round(_SHORTEST_BEAT * fs))
    inside = covering([(a + half + near, b - half - near) for a, b in spans], len(signal))
    peaks = peaks[inside[peaks]]
    if len(peaks) <= _MIN_INTERVALS:
        return None

    # The same lobe of every beat marks its time, whichever way up the leads are.
    around = peaks[:, np.newaxis] + np.arange(-near, near + 1)
    upright = qrs if np.median(qrs[around].max(1) + qrs[around].min(1)) >= 0 else -qrs
    peaks = peaks - near + upright[around].argmax(1)
    shapes = qrs[peaks[:, np.newaxis] + np.arange(-half, half + 1)]
    similarity = np.median(correlation(shapes, np.median(shapes, axis=0)))
    # A QRS complex is over within 0.1 s of its peak, unlike a burst of alpha.
    from_peak = np.abs(np.arange(-half, half + 1))
    core, flanks = (
        np.mean(shapes[:, part] ** 2, 1) for part in (from_peak <= near, from_peak >= 2 * near)
    )
    contrast = np.median(core / np.maximum(flanks, 1e-12))

    times = np.array([refine_peak(upright, at) for at in peaks]) / fs
    intervals = np.diff(times)
    unbroken = np.diff(np.searchsorted([start for start, _ in spans], peaks)) == 0
    typical = median_filter(intervals, 9, mode="mirror")
    regular = unbroken & (np.abs(intervals / typical - 1) <= 0.3)
    regular &= intervals <= 1.05 * _LONGEST_BEAT
    enough = regular.sum() >= max(_MIN_INTERVALS, _MIN_REGULAR_SHARE * unbroken.sum())
    if not (enough and similarity >= _MIN_SIMILARITY and contrast >= _MIN_CONTRAST):
        return None
    return _Beats(float(contrast), times, np.where(regular, intervals, np.nan))
