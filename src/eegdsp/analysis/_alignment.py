"""Bringing two recordings of one signal onto one clock."""

import math
from typing import NamedTuple

import numpy as np

from eegdsp.analysis._signals import Floats, refine_peak

_ANCHOR_SECONDS = 30
_MAX_ANCHORS = 8
_MAX_DRIFT = 2e-3
_SEGMENT_SECONDS = 5
_MAX_SEGMENTS = 200
_MIN_SEGMENTS = 4
_SEARCH_SECONDS = 0.5


class Clock(NamedTuple):
    """What is at sample n of one recording is at `lag + n * (1 + drift)` of the other."""

    lag: float
    drift: float = 0

    def positions(self, samples: int) -> Floats:
        return self.lag + np.arange(samples) * (1.0 + self.drift)


def find_clock(signals: Floats, references: Floats, fs: float) -> Clock:
    """Find one place where the two match, then track the lag from there, segment by segment."""
    from scipy.stats import theilslopes

    signals, references = _normalised(signals), _normalised(references)
    samples, available = signals.shape[1], references.shape[1]
    if samples <= available:
        anchor, lag = _anchor(signals, references, fs)
    else:
        there, lead = _anchor(references, signals, fs)
        anchor, lag = there + lead, -lead

    segment, shift = round(_SEGMENT_SECONDS * fs), round(lag)
    first, last = max(0, -shift), min(samples, available - shift) - segment
    centres, lags = [], []
    for start in range(first, last + 1, max(segment, (last - first) // _MAX_SEGMENTS)):
        search = round(_SEARCH_SECONDS * fs + _MAX_DRIFT * abs(start - anchor))
        low, high = max(start + shift - search, 0), start + shift + segment + search
        height, found = _best_match(signals[:, start : start + segment], references[:, low:high])
        if height:
            centres.append(start + segment / 2)
            lags.append(found + low - start)
    if len(lags) < _MIN_SEGMENTS:
        return Clock(lag)
    drift = theilslopes(lags, centres).slope
    start_lags = np.array(lags) - drift * np.array(centres)
    start_lag = np.median(start_lags)
    # Segments that do not agree on a line have found only noise.
    scatter = np.median(np.abs(start_lags - start_lag))
    return Clock(float(start_lag), float(drift)) if scatter < 0.01 * fs else Clock(lag)


def _anchor(shorter: Floats, longer: Floats, fs: float) -> tuple[float, float]:
    """The middle of the excerpt that matches best, and its lag. Drift would blur the whole."""
    samples = shorter.shape[1]
    length = min(round(_ANCHOR_SECONDS * fs), samples)
    starts = np.linspace(0, samples - length, min(math.ceil(samples / length), _MAX_ANCHORS))
    (_, found), start = max(
        (_best_match(shorter[:, start : start + length], longer), start)
        for start in starts.astype(int).tolist()
    )
    return start + length / 2, found - start


def _best_match(excerpt: Floats, references: Floats) -> tuple[float, float]:
    """The height of the cross-correlation's peak, and where the excerpt then starts."""
    from scipy.signal import correlate

    # Squares, so that a pair with swapped leads helps too.
    pairs = zip(references, excerpt, strict=True)
    match = np.asarray(sum(correlate(b, a, method="fft") ** 2 for b, a in pairs))
    return float(match.max()), refine_peak(match, int(match.argmax())) - (excerpt.shape[1] - 1)


def _normalised(signals: Floats) -> Floats:
    """Unit scale with outliers cut off, so that no one channel or artefact decides."""
    scales = [np.median(np.abs(row[row != 0])) if row.any() else 1 for row in signals]
    return np.asarray(np.clip(signals / np.array(scales)[:, np.newaxis], -5, 5))


def sample_at(signals: Floats, positions: Floats) -> Floats:
    from scipy.ndimage import map_coordinates

    return np.array([map_coordinates(row, [positions], order=5, mode="mirror") for row in signals])
