"""Spectra, band powers and the alpha peak."""

from collections.abc import Mapping

import numpy as np

from eegdsp._checks import one_of, positive
from eegdsp._names import Picks, some
from eegdsp.analysis._inputs import named, pick, row_names, warn
from eegdsp.analysis._psd import METHODS, BandChoice, band_powers, band_set, total_band
from eegdsp.analysis._results._spectrum import Spectrum
from eegdsp.analysis._signals import (
    Floats,
    flat_samples,
    ratio,
    refine_peak,
    total_length,
    typical_length,
    usable_spans,
)
from eegdsp.recording import Recording

_MIN_SAMPLES = 16
_ALPHA_SEARCH = (7, 13)


def spectrum(
    recordings: Recording | Mapping[str, Recording],
    *,
    picks: Picks = None,
    method: str = "welch",
    window: float = 4,
    bands: BandChoice = "classic",
) -> Spectrum:
    """The spectrum and band powers of each channel, leaving out gaps and flat stretches.

    Args:
        recordings: One, or several by name, to be shown side by side.
        picks: The names of the channels to use; by default all.
        method: "welch", or "burg" for a smooth autoregressive estimate up to 128 Hz.
        window: Seconds; shortened, with a warning, if most of a recording is in shorter stretches.
        bands: "classic", "modulareeg", "nctu16", "soundcard", "veerg", or {name: (low, high)}.
    """
    estimate = METHODS[one_of("method", method, METHODS)]
    edges, window = band_set(bands), positive("window", window)
    sources = {name: pick(each, picks) for name, each in named(recordings).items()}
    window = _fitting_window(sources, window)

    source_names, channel_names, estimates = [], [], {}
    seconds: list[float] = []
    for source, recording in sources.items():
        fs, length = recording.fs, round(window * recording.fs)
        if length < _MIN_SAMPLES:
            raise ValueError(f"a window needs {_MIN_SAMPLES} samples, but has {length}")
        for name, signal in zip(recording.channel_names, recording.data, strict=True):
            if spans := usable_spans(recording, length, flat_samples(signal, fs)):
                estimates[len(seconds)] = estimate(signal, fs, spans, length)
            source_names.append(source)
            channel_names.append(name)
            seconds.append(total_length(spans) / fs)
    rows = zip(row_names(source_names, channel_names), seconds, strict=True)
    if empty := [name for name, used in rows if not used]:
        warn(f"no spectrum for flat or railed channels: {some(empty)}")

    frequencies = min((grid for grid, _ in estimates.values()), key=lambda grid: grid[-1])
    psd = np.full((len(seconds), len(frequencies)), np.nan)
    for row, (grid, density) in estimates.items():
        psd[row] = np.interp(frequencies, grid, density)
    *powers, total = band_powers(frequencies, psd, [*edges.values(), total_band(edges)]).T
    reach = frequencies[-1] + frequencies[1]
    if cut := [name for name, (_, high) in edges.items() if high > reach]:
        warn(f"the spectrum ends at {frequencies[-1]:g} Hz, which cuts these bands: {some(cut)}")
    peaks = [_alpha_peak(frequencies, *row) for row in zip(psd, seconds, strict=True)]
    return Spectrum(
        recording_names=tuple(source_names),
        channel_names=tuple(channel_names),
        method=method,
        window=window,
        bands=edges,
        power=dict(zip(edges, powers, strict=True)),
        relative_power={name: ratio(part, total) for name, part in zip(edges, powers, strict=True)},
        alpha_peak=np.array(peaks),
        duration=np.array(seconds),
        frequencies=frequencies,
        psd=psd,
    )


def _fitting_window(sources: Mapping[str, Recording], wanted: float) -> float:
    window = wanted
    for name, recording in sources.items():
        length, best = round(min(wanted, recording.duration) * recording.fs), 0
        for signal in recording.data:
            flat = flat_samples(signal, recording.fs)
            every, fitting = (usable_spans(recording, least, flat) for least in (1, length))
            enough = fitting and 2 * total_length(fitting) >= total_length(every)
            best = max(best, length if enough else typical_length(every))
            if best >= length:
                break
        if best < _MIN_SAMPLES:
            raise ValueError(
                f"{name or 'the recording'} has no {_MIN_SAMPLES} samples in a row "
                "that are not flat, railed or lost"
            )
        if best < round(wanted * recording.fs):
            window = min(window, best / recording.fs)
    # At another rate, rounding up could ask for a sample more than there is.
    if window < wanted:
        window = min(int(window * each.fs + 1e-6) / each.fs for each in sources.values())
        warn(f"too little lies in stretches of {wanted:g} s: using windows of {window:.3g} s")
    return window


def _alpha_peak(frequencies: Floats, psd: Floats, seconds: float) -> float:
    """The highest maximum over a power law fitted on both sides, if noise cannot explain it."""
    from scipy.ndimage import gaussian_filter1d
    from scipy.signal import find_peaks

    low, high = _ALPHA_SEARCH
    around = (frequencies >= 2) & (frequencies <= 30)
    hertz, density = frequencies[around], psd[around]
    sides = (hertz < low) | (hertz > high)
    if not ((hertz < low).any() and (hertz > high).any() and (density > 0).all()):
        return np.nan
    slope, level = np.polyfit(np.log(hertz[sides]), np.log(density[sides]), 1)
    excess = gaussian_filter1d(density / (np.exp(level) * hertz**slope), 0.3 / frequencies[1])
    peaks, _ = find_peaks(excess, height=max(2, 1 + 7 / np.sqrt(seconds)))
    peaks = peaks[~sides[peaks]]
    if not len(peaks):
        return np.nan
    return float(hertz[0] + frequencies[1] * refine_peak(excess, peaks[excess[peaks].argmax()]))
