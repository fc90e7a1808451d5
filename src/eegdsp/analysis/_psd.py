"""Power spectral densities, and the power in named bands."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eegdsp._checks import one_of
from eegdsp._extras import needs_extra
from eegdsp.analysis._inputs import band_edges
from eegdsp.analysis._signals import Floats, Span, resampled, window_starts

Bands = dict[str, tuple[float, float]]
BandChoice = str | Mapping[str, tuple[float, float]]

_LOW: Bands = {"delta": (0.5, 4), "theta": (4, 8), "alpha": (8, 13)}
BAND_SETS: dict[str, Bands] = {
    "classic": {**_LOW, "beta": (13, 30), "gamma": (30, 45)},
    "modulareeg": {"alpha": (8, 12)},
    "nctu16": {**_LOW, "beta": (13, 30), "low": (0, 30), "high": (30, 60)},
    "soundcard": {
        "delta": (0, 4),
        "theta": (4, 8),
        "alpha": (8, 16),
        "beta": (16, 32),
        "gamma": (32, 64),
    },
    "veerg": {
        "theta": (4, 8),
        "alpha": (8, 13),
        "low beta": (13, 20),
        "high beta": (20, 30),
        "gamma": (30, 42),
    },
}

# A model of a faster signal would spend its poles above the EEG.
_BURG_MAX_FS = 256
_BURG_MEMORY_SECONDS = 0.125
_BURG_POINTS_PER_HERTZ = 128
_BATCH_VALUES = 1 << 15  # They stay in the cache from one step to the next.


def band_set(bands: BandChoice) -> Bands:
    if isinstance(bands, str):
        bands = BAND_SETS[one_of("bands", bands, BAND_SETS)]
    if not isinstance(bands, Mapping) or not bands:
        raise TypeError(f"bands must name a set or map names to (low, high), got {bands!r}")
    return {str(name): band_edges(f"band {name}", edges) for name, edges in bands.items()}


def band_powers(frequencies: Floats, psd: Floats, bands: Sequence[tuple[float, float]]) -> Floats:
    """Sum the last axis over [low, high) of each band; NaN for a band that holds no bin."""
    step = frequencies[1]
    nudged = frequencies + 1e-6 * step  # A bin on an edge stays there despite rounding.
    insides = [(low <= nudged) & (nudged < high) for low, high in bands]
    powers = [
        psd[..., inside].sum(-1) * step if inside.any() else np.full(psd.shape[:-1], np.nan)
        for inside in insides
    ]
    return np.stack(powers, axis=-1)


def hop(method: str, length: int) -> int:
    """From one window to the next: Welch's overlap by half, and Burg's not at all."""
    return length - length // 2 if method == "welch" else length


def welch(
    signal: Floats, fs: float, spans: Sequence[Span], length: int, taper: str = "hann"
) -> tuple[Floats, Floats]:
    """Frequencies, and the mean density of the half-overlapping windows within the spans.

    This is `scipy.signal.welch` with a linear detrend, which takes the windows one at a time.
    """
    from scipy.fft import rfft

    starts = window_starts(spans, length, hop("welch", length))
    weights, lines = _taper_and_trends(taper, length)
    every, size = sliding_window_view(signal, length), max(_BATCH_VALUES // length, 1)
    squares = np.zeros(2 * (length // 2 + 1))
    for first in range(0, len(starts), size):
        windows = every[starts[first : first + size]]
        windows -= windows @ lines.T @ lines
        windows *= weights
        parts = rfft(windows).view(np.float64)
        squares += np.einsum("wf,wf->f", parts, parts)
    density = (squares[::2] + squares[1::2]) / (len(starts) * fs * (weights @ weights))
    density[1 : (length + 1) // 2] *= 2
    return np.asarray(np.fft.rfftfreq(length, 1 / fs)), density


@lru_cache(maxsize=4)
def _taper_and_trends(taper: str, length: int) -> tuple[Floats, Floats]:
    """The taper, and an orthonormal basis of the straight lines, for detrending."""
    if taper == "hann":  # Importing scipy.signal would take as long as the spectra of two hours.
        weights = np.hanning(length + 1)[:-1]
    else:
        from scipy.signal import get_window

        weights = np.asarray(get_window(taper, length))
    lines = np.array([np.ones(length), np.arange(length) - (length - 1) / 2])
    return weights, lines / np.linalg.norm(lines, axis=1)[:, None]


def burg(signal: Floats, fs: float, spans: Sequence[Span], length: int) -> tuple[Floats, Floats]:
    """Frequencies, and the mean density of an autoregressive model of each window."""
    with needs_extra("analysis"):
        from statsmodels.regression.linear_model import burg as fit

    densities = []
    for start in window_starts(spans, length):
        window = detrended(signal[start : start + length])
        window, rate = resampled(window, fs, min(fs, _BURG_MAX_FS))
        points = round(length * rate / fs)
        # Dither keeps the model of a pure tone from being singular.
        dither = np.random.default_rng(0).normal(0, 1e-3 * window.std() + 1e-12, len(window))
        order = max(2, min(round(_BURG_MEMORY_SECONDS * rate), len(window) // 4))
        weights, innovation = fit(window + dither, order)
        # A narrow peak can fall between bins, so each bin is the mean of a finer grid.
        fine = 2 * math.ceil(_BURG_POINTS_PER_HERTZ * rate / points / 2) + 1
        model = innovation / rate / np.abs(np.fft.fft(np.r_[1, -weights], points * fine)) ** 2
        model = np.roll(model, fine // 2).reshape(points, fine).mean(1)
        density = model[: points // 2 + 1]
        density[1 : (points + 1) // 2] *= 2
        # A tone is narrower still. The model keeps the variance, so the peak gets what is missing.
        top, missing = density.argmax(), window.var() * points / rate - density.sum()
        density[top] = max(density[top] + missing, density[top] / fine)
        densities.append(density)
    return np.asarray(np.fft.rfftfreq(points, 1 / rate)), np.mean(densities, axis=0)


def detrended(windows: Floats) -> Floats:
    """Less the best straight line along the last axis. A row's bits depend on that row alone."""
    ramp = np.arange(windows.shape[-1]) - (windows.shape[-1] - 1) / 2
    level = windows - windows.mean(-1, keepdims=True)
    return np.asarray(level - ramp * (level * ramp).sum(-1, keepdims=True) / (ramp * ramp).sum())


METHODS: dict[str, Callable[..., tuple[Floats, Floats]]] = {"welch": welch, "burg": burg}
