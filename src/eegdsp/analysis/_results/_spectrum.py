"""What `spectrum` returns."""

from dataclasses import dataclass

import numpy as np

from eegdsp.analysis._inputs import row_names
from eegdsp.analysis._psd import Bands, total_band
from eegdsp.analysis._results import Result, number, numbers, percents, table
from eegdsp.analysis._results._drawing import COLORS, Figure, decades, name_rows, rows_height
from eegdsp.analysis._signals import Floats


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum(Result):
    """What `spectrum` returns: one row for each channel of each recording.

    A row without a usable signal is NaN.

    Attributes
    ----------
    recording_names : tuple of str
        The recording of each row. It is "" for a recording that was given without a name.
    channel_names : tuple of str
        The channel of each row.
    method : str
        "welch" or "burg".
    window : float
        The length in seconds of the windows that were used.
    bands : dict of str to (float, float)
        The edges of each band in Hz.
    power : dict of str to ndarray, shape (rows,)
        The power in each band, in µV².
    relative_power : dict of str to ndarray, shape (rows,)
        The same, as a share from 0 to 1 of the power in 0.5-45 Hz. That range is widened to hold
        every band.
    alpha_peak : ndarray, shape (rows,)
        The frequency of the alpha peak in Hz, or NaN if none stands out of the background.
    duration : ndarray, shape (rows,)
        The seconds of each row that lie in usable stretches of at least a window.
    frequencies : ndarray, shape (frequencies,)
        The frequencies of `psd` in Hz.
    psd : ndarray, shape (rows, frequencies)
        The power spectral density in µV²/Hz.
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
        columns = [["channel", *row_names(self.recording_names, self.channel_names)]]
        for name, (low, high) in self.bands.items():
            pairs = zip(numbers(self.power[name]), percents(self.relative_power[name]), strict=True)
            cells = ["-" if share == "-" else f"{power} {share:>4}" for power, share in pairs]
            columns.append([f"{name} {low:g}-{high:g}", *cells])
        columns.append(["alpha peak Hz", *numbers(self.alpha_peak, 1)])
        columns.append(["used s", *numbers(self.duration, 0)])
        low, high = total_band(self.bands)
        return (
            f"Band power in µV², and its share of {low:g}-{high:g} Hz "
            f"({self.method.title()}, {self.window:.3g} s windows)\n\n{table(*columns)}"
        )

    def _draw(self, figure: Figure) -> None:
        names = row_names(self.recording_names, self.channel_names)
        figure.set_size_inches(9, 4.2 + rows_height(len(names)))
        curves, shares = figure.subplots(2, height_ratios=[3, rows_height(len(names))])
        shown = (self.frequencies > 0) & (self.frequencies <= max(65, total_band(self.bands)[1]))
        sources, colors = list(dict.fromkeys(self.recording_names)), (*COLORS, "k")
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
        decades(curves)
        curves.set(xlabel="Frequency (Hz)", ylabel="µV²/Hz", xlim=(0, self.frequencies[shown][-1]))
        curves.set_title(f"Power spectral density ({self.method.title()}); ▼ alpha peak")
        curves.legend(loc="upper left", bbox_to_anchor=(1, 1))

        grid = 100 * np.transpose(list(self.relative_power.values()))
        image = shares.imshow(grid, cmap="Blues", vmin=0, vmax=100, aspect="auto")
        heads = [f"{name}\n{low:g}–{high:g} Hz" for name, (low, high) in self.bands.items()]
        shares.set_xticks(range(len(heads)), heads)
        shares.set_title("Share of the power (%)")
        name_rows(shares, names)
        if len(names) > 16:
            figure.colorbar(image, cax=shares.inset_axes((1.02, 0, 0.02, 1)))
            return
        for (line_number, column), share in np.ndenumerate(grid):
            ink = "w" if share > 60 else "k"
            shares.text(column, line_number, number(share, 0), ha="center", va="center", c=ink)
