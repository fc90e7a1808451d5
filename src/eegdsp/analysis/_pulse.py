"""Heart rate from an ECG."""

from typing import NamedTuple

import numpy as np

from eegdsp._names import Picks, some
from eegdsp.analysis._filtering import zero_phase
from eegdsp.analysis._inputs import checked, pick, warn
from eegdsp.analysis._results._pulse import Pulse, excerpt
from eegdsp.analysis._signals import (
    Floats,
    Span,
    correlation,
    covering,
    refine_peak,
    usable_spans,
)
from eegdsp.recording import Recording

_QRS_BAND = (8, 25)
_SHORTEST_BEAT, _LONGEST_BEAT = 0.25, 2.0  # seconds: 240 and 30 a minute
_MIN_INTERVALS = 3
_MIN_CONTRAST = 6
_MIN_LIKENESS = 0.85
_MIN_REGULAR_SHARE = 0.6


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
    rate, trace = 60 / float(np.nanmean(intervals)), excerpt(recording.data[row], fs, spans)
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
    likeness = np.median(correlation(shapes, np.median(shapes, axis=0)))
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
    if not (enough and likeness >= _MIN_LIKENESS and contrast >= _MIN_CONTRAST):
        return None
    return _Beats(float(contrast), times, np.where(regular, intervals, np.nan))
