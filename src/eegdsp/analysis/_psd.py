"""Power spectral densities, and the power in named bands."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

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
_BURG_POINTS_A_HERTZ = 128


def band_set(bands: BandChoice) -> Bands:
    if isinstance(bands, str):
        bands = BAND_SETS[one_of("bands", bands, BAND_SETS)]
    if not isinstance(bands, Mapping) or not bands:
        raise TypeError(f"bands must name a set or map names to (low, high), got {bands!r}")
    return {str(name): band_edges(f"band {name}", edges) for name, edges in bands.items()}


def total_band(bands: Bands) -> tuple[float, float]:
    lows, highs = zip(*bands.values(), strict=True)
    return min(0.5, *lows), max(45, *highs)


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


def welch(
    signal: Floats, fs: float, spans: Sequence[Span], length: int, taper: str = "hann"
) -> tuple[Floats, Floats]:
    """Frequencies, and the mean density of the half-overlapping windows within the spans."""
    from scipy.signal import welch as scipy_welch

    spans = [(a, b) for a, b in spans if b - a >= length]
    parts = [scipy_welch(signal[a:b], fs, taper, length, detrend=detrended)[1] for a, b in spans]
    counts = [(b - a - length) // (length - length // 2) + 1 for a, b in spans]
    return np.asarray(np.fft.rfftfreq(length, 1 / fs)), np.average(parts, axis=0, weights=counts)


def burg(signal: Floats, fs: float, spans: Sequence[Span], length: int) -> tuple[Floats, Floats]:
    """Frequencies, and the mean density of an autoregressive model of each window."""
    with needs_extra("analysis"):
        from statsmodels.regression.linear_model import burg as fit

    densities = []
    for start in window_starts(spans, length):
        window = detrended(signal[start : start + length])
        window, rate = resampled(window, fs, min(fs, _BURG_MAX_FS))
        points = round(length * rate / fs)
        # A trace of noise keeps the model of a pure tone from being singular.
        dither = np.random.default_rng(0).normal(0, 1e-3 * window.std() + 1e-12, len(window))
        order = max(2, min(round(_BURG_MEMORY_SECONDS * rate), len(window) // 4))
        weights, innovation = fit(window + dither, order)
        # A narrow peak can fall between bins, so each bin is the mean of a finer grid.
        fine = 2 * math.ceil(_BURG_POINTS_A_HERTZ * rate / points / 2) + 1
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
