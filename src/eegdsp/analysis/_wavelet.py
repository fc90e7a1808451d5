"""The sound-card study's features: the wavelet band powers of one-second windows."""

from functools import lru_cache

import numpy as np

from eegdsp._extras import needs_extra
from eegdsp.analysis._psd import BAND_SETS
from eegdsp.analysis._signals import Floats, Mask, live_spans, window_starts
from eegdsp.recording import Recording

MIN_FS = 64
BANDS = BAND_SETS["soundcard"]
ALPHA, BETA = 2, 3

_WAVELET_FS = 128


def wavelet_powers(windows: Floats, fs: float, edges: str = "symmetric") -> Floats:
    """µV² in each of BANDS, for one-second windows along the last axis."""
    from scipy.signal import resample_poly

    with needs_extra("analysis"):
        import pywt

    # Each window is treated by itself, so a live window gives what a stored one does.
    shapes, fit = _drift_and_hum(fs)
    signals = resample_poly(windows - windows @ fit @ shapes, _WAVELET_FS, round(fs), axis=-1)
    levels = pywt.wavedec(signals, "db4", edges, level=4)
    densities = np.stack([(level**2).mean(-1) for level in levels], axis=-1)
    widths = [high - low for low, high in BANDS.values()]
    return np.asarray(densities * widths / (_WAVELET_FS / 2))


@lru_cache(maxsize=8)
def _drift_and_hum(fs: float) -> tuple[Floats, Floats]:
    """The shapes of a straight line and of mains hum, and the matrix that fits them to a window.

    The wavelet's bands overlap so widely that hum would pass for beta.
    """
    time = np.arange(round(fs)) / fs - 0.5
    lines = [hertz for hertz in (50, 60, 100, 120) if hertz < fs / 2]
    waves = [wave(2 * np.pi * hertz * time) for hertz in lines for wave in (np.sin, np.cos)]
    steady = np.array([np.ones_like(time), *waves])
    shapes = np.vstack([steady, steady * time])  # The slopes follow a mains that is off its mark.
    taper = np.sqrt(np.hanning(len(time)))  # It keeps the EEG out of the fit.
    return shapes, taper[:, np.newaxis] * np.linalg.pinv(shapes * taper)


def recording_powers(recording: Recording, edges: str = "symmetric") -> Floats:
    """Of each second without a gap or a flat stretch, shaped (seconds, channels, bands)."""
    fs, length = recording.fs, round(recording.fs)
    starts = window_starts(live_spans(recording, length), length)
    if not starts:
        return np.empty((0, recording.channels, len(BANDS)))
    return wavelet_powers(
        np.array([recording.data[:, at : at + length] for at in starts]), fs, edges
    )


def features(powers: Floats) -> Floats:
    return np.log(np.maximum(powers[..., ALPHA : BETA + 1], 1e-12)).reshape(len(powers), -1)


def alpha_dominates(powers: Floats) -> Mask:
    return np.asarray(powers[..., ALPHA].sum(-1) > powers[..., BETA].sum(-1))
