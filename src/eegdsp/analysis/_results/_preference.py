"""What `preference` returns."""

from dataclasses import dataclass

import numpy as np

from eegdsp._names import some
from eegdsp.analysis._psd import Bands
from eegdsp.analysis._results import Result, epoch_counts, numbers, paired, percent, table
from eegdsp.analysis._results._drawing import COLORS, Figure, decades, name_rows, rows_height
from eegdsp.analysis._signals import Floats
from eegdsp.analysis._statistics import LEVEL


@dataclass(frozen=True, eq=False, repr=False)
class Preference(Result):
    """What `preference` returns: where the spectra of two labels differ.

    Attributes
    ----------
    channel_names : tuple of str
        The channels that were used.
    labels : tuple of str
        The two labels, in the order given.
    epochs, rejected : dict of str to int
        How many epochs of each label were kept, and how many were dropped.
    accuracy : float
        The balanced accuracy, from 0 to 1, of a logistic regression on the bands, in five-fold
        cross-validation.
    chance_limit : float
        The accuracy that meaningless labels exceed at most one time in twenty. It comes from
        repeating the cross-validation with 199 shuffles of the labels.
    rule_channels : tuple of str
        The channels with more than three `p_values` under 0.05. Noise often passes this rule.
    rule_frequencies : ndarray
        The `frequencies` with more than three `p_values` under 0.05, in Hz.
    bands : dict of str to (float, float)
        The edges of each band in Hz.
    band_npv : dict of str to ndarray, shape (channels, bands)
        By label, each band's mean share of the power in 0-45 Hz.
    frequencies : ndarray, shape (frequencies,)
        The lower edge of each 1 Hz bin, from 4 to 41 Hz.
    npv : dict of str to ndarray, shape (channels, frequencies)
        By label, the mean normalised power value, which is a bin's share of the power in 0-45 Hz.
    p_values : ndarray, shape (channels, frequencies)
        The uncorrected p-values of the logistic regressions.
    corrected_p_values : ndarray, shape (channels, frequencies)
        How often shuffled labels give as clear a difference, by Welch's t, anywhere in the map.
        Rely on these and not on `p_values`.
    """

    channel_names: tuple[str, ...]
    labels: tuple[str, ...]
    epochs: dict[str, int]
    rejected: dict[str, int]
    accuracy: float
    chance_limit: float
    rule_channels: tuple[str, ...]
    rule_frequencies: Floats
    bands: Bands
    band_npv: dict[str, Floats]
    frequencies: Floats
    npv: dict[str, Floats]
    p_values: Floats
    corrected_p_values: Floats

    def _report(self) -> str:
        first, second = (self.band_npv[label].T for label in self.labels)
        shares = table(
            ["channel", *self.channel_names],
            *([band, *paired(a, b)] for band, a, b in zip(self.bands, first, second, strict=True)),
            ["p < 0.05", *(self.p_values < LEVEL).sum(1)],
            ["corrected p", *numbers(self.corrected_p_values.min(1), 4)],
        )
        found = [
            f"{name} at {self._ranges(self.frequencies[row < LEVEL])}"
            for name, row in zip(self.channel_names, self.corrected_p_values, strict=True)
            if (row < LEVEL).any()
        ]
        return "\n".join(
            [
                epoch_counts(self.epochs, self.rejected),
                f"\nShare of the 0-45 Hz power (%), {' / '.join(self.labels)}\n",
                shares,
                "\nThe study's rule (more than three p < 0.05; noise often passes it)",
                f"  channels: {some(self.rule_channels)}",
                f"  frequencies: {self._ranges(self.rule_frequencies)}",
                "Significant after correction",
                *(f"  {line}" for line in found or ["nothing"]),
                f"Cross-validated accuracy: {percent(self.accuracy)} "
                f"(guessing can reach {percent(self.chance_limit)})",
            ]
        )

    @staticmethod
    def _ranges(bins: Floats) -> str:
        if not len(bins):
            return "none"
        groups = np.split(bins, np.flatnonzero(np.diff(bins) > 1) + 1)
        return ", ".join(f"{group[0]:g}-{group[-1] + 1:g}" for group in groups) + " Hz"

    def _draw(self, figure: Figure) -> None:
        height = rows_height(len(self.channel_names))
        figure.set_size_inches(9, 3.6 + 2 * height)
        means, *maps = figure.subplots(3, sharex=True, height_ratios=[2.2, height, height])
        best = int(self.corrected_p_values.min(1).argmin())
        centres = self.frequencies + 0.5
        edges = np.append(self.frequencies, self.frequencies[-1] + 1)
        for label, color in zip(self.labels, COLORS, strict=False):
            name = f"{label} ({self.epochs[label]} epochs)"
            means.plot(centres, 100 * self.npv[label][best], ".-", c=color, label=name)
        decades(means)
        means.legend()
        means.set_ylabel("Share of the power (%)")
        means.set_title(
            f"Mean NPV on {self.channel_names[best]}; "
            f"cross-validated accuracy {percent(self.accuracy)}"
        )
        titles = "Logistic regression, uncorrected", "Permutation test, corrected"
        for axes, p, title in zip(
            maps, (self.p_values, self.corrected_p_values), titles, strict=True
        ):
            strength = -np.log10(np.maximum(p, 1e-3))
            lines = np.arange(len(p) + 1) - 0.5
            mesh = axes.pcolormesh(edges, lines, strength, cmap="Oranges", vmin=0, vmax=3)
            rows, columns = np.nonzero(p < LEVEL)
            axes.plot(centres[columns], rows, "o", c="k", mec="w", ms=4, mew=0.6)
            axes.set_title(f"{title}; ● p < 0.05")
            name_rows(axes, self.channel_names)
        maps[-1].set_xlabel("Frequency (Hz)")
        bar = figure.colorbar(mesh, ax=maps, label="p", aspect=30, pad=0.02)
        bar.set_ticks([0, 1, 2, 3], labels=["1", "0.1", "0.01", "0.001"])
