"""Bringing two recordings of one signal onto one clock."""

from typing import NamedTuple

import numpy as np

from eegdsp.analysis._signals import Floats, refine_peak

_PIECE_SECONDS = 5
_MAX_PIECES = 200
_MIN_PIECES = 4
_REACH_SECONDS = 0.5


class Clock(NamedTuple):
    """What is at sample n of one recording is at `lag + n * (1 + drift)` of the other."""

    lag: float
    drift: float = 0

    def positions(self, samples: int) -> Floats:
        return self.lag + np.arange(samples) * (1.0 + self.drift)


def find_clock(signals: Floats, references: Floats, fs: float) -> Clock:
    """Cross-correlate the whole for the lag, then pieces for how it drifts."""
    from scipy.signal import correlate
    from scipy.stats import theilslopes

    signals, references = _levelled(signals), _levelled(references)

    def match(start: int, stop: int, first: int, last: int, whole: bool) -> Floats:
        pairs = zip(references[:, first:last], signals[:, start:stop], strict=True)
        # Squares, so that a pair with swapped leads helps too.
        parts = (correlate(b, a, "full" if whole else "valid", "fft") ** 2 for b, a in pairs)
        return np.asarray(sum(parts))

    samples, available = signals.shape[1], references.shape[1]
    overall = match(0, samples, 0, available, whole=True)
    lag = refine_peak(overall, int(overall.argmax())) - (samples - 1)

    piece, reach, shift = round(_PIECE_SECONDS * fs), round(_REACH_SECONDS * fs), round(lag)
    first, last = max(0, reach - shift), min(samples, available - shift - reach) - piece
    centres, lags = [], []
    for start in range(first, last + 1, max(piece, (last - first) // _MAX_PIECES)):
        at = start + shift - reach
        local = match(start, start + piece, at, at + piece + 2 * reach, whole=False)
        if local.any():
            centres.append(start + piece / 2)
            lags.append(refine_peak(local, int(local.argmax())) + shift - reach)
    if len(lags) < _MIN_PIECES:
        return Clock(lag)
    drift = theilslopes(lags, centres).slope
    start_lags = np.array(lags) - drift * np.array(centres)
    start_lag = np.median(start_lags)
    # Pieces that do not agree on a line have found only noise.
    scatter = np.median(np.abs(start_lags - start_lag))
    return Clock(float(start_lag), float(drift)) if scatter < 0.01 * fs else Clock(lag)


def _levelled(signals: Floats) -> Floats:
    """Unit scale with outliers cut off, so that no one channel or artefact decides."""
    scales = [np.median(np.abs(row[row != 0])) if row.any() else 1 for row in signals]
    return np.asarray(np.clip(signals / np.array(scales)[:, np.newaxis], -5, 5))


def sample_at(signals: Floats, positions: Floats) -> Floats:
    from scipy.ndimage import map_coordinates

    return np.array([map_coordinates(row, [positions], order=5, mode="mirror") for row in signals])
