"""Spectra, band powers and the alpha peak."""

import warnings
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext

import numpy as np

from eegdsp._checks import one_of, positive
from eegdsp._names import Picks, some
from eegdsp.analysis._inputs import named, pick, row_names, warn
from eegdsp.analysis._psd import METHODS, BandChoice, band_powers, band_set, total_band
from eegdsp.analysis._results._spectrum import Spectrum
from eegdsp.analysis._scan import Scan, scan
from eegdsp.analysis._signals import (
    Floats,
    Span,
    ratio,
    refine_peak,
    sound_spans,
    total_length,
    typical_length,
)
from eegdsp.recording import Recording
from eegdsp.streaming import Source, from_recording

Opener = Callable[[], AbstractContextManager[Source]]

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
    """Measure the spectrum, the band powers and the alpha peak of each channel.

    Gaps and flat stretches are left out. Blinks and muscle activity are not.

    Parameters
    ----------
    recordings : Recording or dict of str to Recording
        One recording, or several by name, to be shown side by side.
    picks : str or sequence of str, optional
        The names of the channels to use. By default all are used.
    method : {"welch", "burg"}, default "welch"
        Welch's method averages Hann windows that overlap by half. Burg's averages autoregressive
        models, which are smoother and end at 128 Hz.
    window : float, default 4
        The length of a window in seconds. It is shortened, with a warning, if most of a recording
        lies in shorter stretches.
    bands : str or dict, default "classic"
        The name of a set ("classic", "modulareeg", "nctu16", "soundcard" or "veerg"), or your own
        bands as ``{name: (low, high)}`` in Hz. A band includes its lower edge and not its upper
        one.

    Returns
    -------
    Spectrum
        One row for each channel of each recording.

    Raises
    ------
    TypeError
        If it is given an array or a path in place of a `Recording`.
    ValueError
        If an option is invalid, a window has fewer than 16 samples, or a recording has no usable
        stretch of that length.
    ImportError
        If Burg's method is chosen and the ``analysis`` extra is not installed.

    Notes
    -----
    A straight line is first taken off each window. Burg's models have 0.125 s of memory.

    The alpha peak is the point between 7 and 13 Hz that stands highest over a power law fitted on
    both sides. It must reach twice that background, or more in a short recording.

    Examples
    --------
    >>> import numpy as np
    >>> from eegdsp import Recording, analysis
    >>> wave = 20 * np.sin(2 * np.pi * 10 * np.arange(2500) / 250)
    >>> result = analysis.spectrum(Recording(wave, 250))
    >>> result.power["alpha"].round()  # µV²
    array([200.])
    """
    openers = {name: opener(pick(each, picks)) for name, each in named(recordings).items()}
    return streamed_spectrum(openers, method=method, window=window, bands=bands)


def opener(recording: Recording) -> Opener:
    return lambda: nullcontext(from_recording(recording))


def streamed_spectrum(
    openers: Mapping[str, Opener],
    *,
    method: str = "welch",
    window: float = 4,
    bands: BandChoice = "classic",
) -> Spectrum:
    """`spectrum` of recordings that are read block by block.

    One is read a second time if it turns out to need a shorter window, or its brief gaps kept.
    """
    one_of("method", method, METHODS)
    edges, window = band_set(bands), positive("window", window)
    scans = {name: _scan(each, method, window) for name, each in openers.items()}
    window = _fitting_window(scans, window)

    source_names, channel_names, estimates = [], [], {}
    seconds: list[float] = []
    for source, found in scans.items():
        length, averages = _window_length(window, found.fs), found.averages
        spans = [_spans(found, flat, length) for flat in found.flat]
        if not all(each.is_of(own, length) for each, own in zip(averages, spans, strict=True)):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # The reader has given them once.
                averages = _scan(openers[source], method, window, spans).averages
        for name, average, own in zip(found.channel_names, averages, spans, strict=True):
            if not average.is_of(own, length):
                raise ValueError(f"{source} changed while it was read")
            if own:
                estimates[len(seconds)] = average.spectrum()
            source_names.append(source)
            channel_names.append(name)
            seconds.append(total_length(own) / found.fs)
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


def _window_length(window: float, fs: float) -> int:
    if (length := round(window * fs)) < _MIN_SAMPLES:
        raise ValueError(f"a window needs {_MIN_SAMPLES} samples, but has {length}")
    return length


def _scan(
    opener: Opener, method: str, window: float, spans: list[list[Span]] | None = None
) -> Scan:
    with opener() as source:
        return scan(source, method, _window_length(window, source.fs), spans)


def _spans(recording: Scan, flat: list[Span], shortest: int) -> list[Span]:
    return sound_spans(recording.samples, recording.fs, recording.gaps, flat, shortest)


def _fitting_window(sources: Mapping[str, Scan], wanted: float) -> float:
    window = wanted
    for name, recording in sources.items():
        length, best = min(round(wanted * recording.fs), recording.samples), 0
        for flat in recording.flat:
            every, fitting = (_spans(recording, flat, least) for least in (1, length))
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

    low, high = _ALPHA_SEARCH
    around = (frequencies >= 2) & (frequencies <= 30)
    hertz, density = frequencies[around], psd[around]
    sides = (hertz < low) | (hertz > high)
    if not ((hertz < low).any() and (hertz > high).any() and (density > 0).all()):
        return np.nan
    slope, level = np.polyfit(np.log(hertz[sides]), np.log(density[sides]), 1)
    excess = gaussian_filter1d(density / (np.exp(level) * hertz**slope), 0.3 / frequencies[1])
    peaks = 1 + np.flatnonzero((excess[:-2] < excess[1:-1]) & (excess[1:-1] >= excess[2:]))
    peaks = peaks[~sides[peaks] & (excess[peaks] >= max(2, 1 + 7 / np.sqrt(seconds)))]
    if not len(peaks):
        return np.nan
    return float(hertz[0] + frequencies[1] * refine_peak(excess, peaks[excess[peaks].argmax()]))
