"""Scoring windows of two aligned signals."""

from collections.abc import Callable, Sequence

import numpy as np

from eegdsp.analysis._psd import Bands
from eegdsp.analysis._results._compare import SINE_CORRELATION, Comparison
from eegdsp.analysis._signals import Floats, Mask, correlation, ratio, row_means


def window_scores(
    channel_names: Sequence[str],
    reference_names: Sequence[str],
    bands: Bands,
    in_band: Callable[[tuple[float, float]], list[Floats]],
    usable: Mask,
    times: Floats,
    fs: float,
    *,
    lag: float = 0,
    drift: float = 0,
    sine: tuple[float, Floats] | None = None,
) -> Comparison:
    """`in_band` gives both sides, shaped (rows, windows, samples)."""
    ours, theirs = in_band(bands["passband"])
    length, blank = ours.shape[-1], np.where(usable, 0, np.nan)
    frequencies, in_time, spectral = np.fft.rfftfreq(length, 1 / fs), {}, {}
    for name, (low, high) in bands.items():
        sides = [ours, theirs] if name == "passband" else in_band((low, high))
        in_time[name] = correlation(*sides) + blank
        inside = (low <= frequencies) & (frequencies <= high) & (frequencies > 0)
        magnitudes = [np.abs(np.fft.rfft(side))[..., inside] for side in sides]
        spectral[name] = blank + (correlation(*magnitudes) if inside.sum() > 2 else np.nan)

    def rms(signals: Floats) -> Floats:
        return np.sqrt(row_means(signals.var(-1) + blank))

    scores, passed, peaks = in_time["passband"], [], np.full(len(ours), np.nan)
    if sine:
        hertz, peaks = sine
        in_place = np.abs(peaks - hertz) <= fs / length / 2
        passed = ((scores > SINE_CORRELATION).all(1) & in_place).tolist()
    ranked = np.argsort(scores, axis=None)[: max(np.isfinite(scores).sum(), 1)]
    row, typical = divmod(int(ranked[len(ranked) // 2]), len(times))
    shown = round(fs * (8 / sine[0] if sine else 4))
    excerpt = np.array([ours[row, typical, :shown], theirs[row, typical, :shown]])
    return Comparison(
        channel_names=tuple(channel_names),
        reference_names=tuple(reference_names),
        fs=fs,
        window=length / fs,
        lag=lag,
        drift=drift,
        bands=bands,
        rms_difference=rms(ours - theirs),
        rms_ratio=ratio(rms(ours), rms(theirs)),
        peak_frequency=peaks,
        passed=tuple(passed),
        times=times,
        correlation=in_time,
        spectral_correlation=spectral,
        _excerpt=(row, times[typical], excerpt),
    )
