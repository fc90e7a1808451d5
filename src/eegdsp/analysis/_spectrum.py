"""Spectra, band powers and the alpha peak."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from eegdsp._checks import one_of, positive
from eegdsp.analysis import _psd, _result
from eegdsp.analysis._inputs import Picks, checked, named, pick, some, warn
from eegdsp.analysis._psd import BandChoice, Bands, band_powers, band_set
from eegdsp.analysis._result import Result, number, percent, row_names, table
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

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MIN_SAMPLES = 16
_ALPHA_SEARCH = (7, 13)


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum(Result):
    """One row for each channel of each recording. A row without a usable signal is NaN.

    Attributes:
        psd: µV²/Hz, shaped (rows, frequencies).
        power: µV² of each row, by band.
        relative_power: The same, as a share of 0.5-45 Hz, widened to hold every band.
        alpha_peak: Hz; NaN where nothing stands out of the 1/f background.
        duration: How many seconds of each row were used.
    """

    recording_names: tuple[str, ...]
    channel_names: tuple[str, ...]
    method: str
    window: float
    bands: Bands
    power: dict[str, Floats]
    relative_power: dict[str, Floats]
    alpha_peak: Floats
    duration: Floats
    frequencies: Floats
    psd: Floats

    def _report(self) -> str:
        def cell(band: str, row: int) -> str:
            share = percent(self.relative_power[band][row])
            return f"{number(self.power[band][row])} {share:>4}" if share != "-" else "-"

        heads = [f"{name} {low:g}-{high:g}" for name, (low, high) in self.bands.items()]
        rows = [
            [
                name,
                *(cell(band, row) for band in self.bands),
                number(self.alpha_peak[row], 1),
                number(self.duration[row], 0),
            ]
            for row, name in enumerate(row_names(self.recording_names, self.channel_names))
        ]
        low, high = _whole(self.bands)
        return (
            f"Band power in µV², and its share of {low:g}-{high:g} Hz "
            f"({self.method.title()}, {self.window:.3g} s windows)\n\n"
            + table(["channel", *heads, "alpha peak Hz", "used s"], rows)
        )

    def _draw(self, figure: Figure) -> None:
        names = row_names(self.recording_names, self.channel_names)
        figure.set_size_inches(9, 4.2 + _result.rows_height(len(names)))
        curves, shares = figure.subplots(2, height_ratios=[3, _result.rows_height(len(names))])
        shown = (self.frequencies > 0) & (self.frequencies <= max(65, _whole(self.bands)[1]))
        sources, colors = list(dict.fromkeys(self.recording_names)), (*_result.COLORS, "k")
        crowded, listed = len(names) > len(colors), set()
        for row in np.flatnonzero(self.duration):
            source = self.recording_names[row]
            label = source or f"{len(names)} channels" if crowded else names[row]
            color = colors[sources.index(source) % len(colors) if crowded else row]
            (line,) = curves.plot(self.frequencies[shown], self.psd[row, shown], color=color)
            line.set(linewidth=0.6 if crowded else 1.1, alpha=0.5 if crowded else 1)
            line.set_label(None if label in listed else label)
            listed.add(label)
            height = np.interp(self.alpha_peak[row], self.frequencies, self.psd[row])
            curves.plot(self.alpha_peak[row], height, "v", color=color, markersize=5)
        for edge in {edge for edges in self.bands.values() for edge in edges}:
            curves.axvline(edge, color="0.88", linewidth=0.8, zorder=0)
        _result.decades(curves)
        curves.set(xlabel="Frequency (Hz)", ylabel="µV²/Hz", xlim=(0, self.frequencies[shown][-1]))
        curves.set_title(f"Power spectral density ({self.method.title()}); ▼ alpha peak")
        curves.legend(loc="upper left", bbox_to_anchor=(1, 1))

        grid = 100 * np.transpose(list(self.relative_power.values()))
        image = shares.imshow(grid, cmap="Blues", vmin=0, vmax=100, aspect="auto")
        heads = [f"{name}\n{low:g}–{high:g} Hz" for name, (low, high) in self.bands.items()]
        shares.set_xticks(range(len(heads)), heads)
        shares.set_title("Share of the power (%)")
        _result.name_rows(shares, names)
        if len(names) > 16:
            figure.colorbar(image, cax=shares.inset_axes((1.02, 0, 0.02, 1)))
            return
        for (line_number, column), share in np.ndenumerate(grid):
            ink = "w" if share > 60 else "k"
            shares.text(column, line_number, number(share, 0), ha="center", va="center", c=ink)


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
    estimate = _psd.burg if one_of("method", method, _psd.METHODS) == "burg" else _psd.welch
    edges, window = band_set(bands), positive("window", window)
    sources = {name: pick(checked(each), picks) for name, each in named(recordings).items()}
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
    if empty := [
        n for n, s in zip(row_names(source_names, channel_names), seconds, strict=True) if not s
    ]:
        warn(f"no spectrum for flat or railed channels: {some(empty)}")

    frequencies = min((grid for grid, _ in estimates.values()), key=lambda grid: grid[-1])
    psd = np.full((len(seconds), len(frequencies)), np.nan)
    for row, (grid, density) in estimates.items():
        psd[row] = np.interp(frequencies, grid, density)
    *powers, total = band_powers(frequencies, psd, [*edges.values(), _whole(edges)]).T
    if cut := [
        name for name, (_, high) in edges.items() if high > frequencies[-1] + frequencies[1]
    ]:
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


def _whole(bands: Bands) -> tuple[float, float]:
    lows, highs = zip(*bands.values(), strict=True)
    return min(0.5, *lows), max(45, *highs)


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
