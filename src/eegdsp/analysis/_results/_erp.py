"""What `erp` returns."""

from dataclasses import dataclass

import numpy as np

from eegdsp.analysis._results import Result, epoch_counts, numbers, table
from eegdsp.analysis._results._drawing import COLORS, Axes, Figure
from eegdsp.analysis._signals import Floats

_MAX_DRAWN = 6


@dataclass(frozen=True, eq=False, repr=False)
class ERP(Result):
    """What `erp` returns: the average of each label, and their difference.

    Attributes
    ----------
    channel_names : tuple of str
        The channels that were used.
    labels : tuple of str
        The standard and then the target, or the single label.
    epochs, rejected : dict of str to int
        How many epochs of each label were kept, and how many were dropped.
    search : (float, float)
        The times in which the peak was sought, in seconds from the event.
    peak : ndarray, shape (channels,)
        The largest `difference` of either sign within `search`, in µV.
    latency : ndarray, shape (channels,)
        The time of that peak in seconds.
    corrected_p_values : ndarray, shape (channels,)
        How often shuffled labels give as clear a difference, by Welch's t, on any channel and
        anywhere within `search`. With one label they are NaN.
    times : ndarray, shape (times,)
        The time of each sample of an epoch, in seconds from the event.
    averages : dict of str to ndarray, shape (channels, times)
        The average of each label in µV.
    margins : dict of str to ndarray, shape (channels, times)
        Half the width in µV of each average's 95 % confidence band. It holds for each time by
        itself.
    difference : ndarray, shape (channels, times)
        The target's average minus the standard's, in µV. With one label it is that label's average.
    difference_margin : ndarray, shape (channels, times)
        Half the width in µV of the 95 % confidence band of `difference`.
    """

    channel_names: tuple[str, ...]
    labels: tuple[str, ...]
    epochs: dict[str, int]
    rejected: dict[str, int]
    search: tuple[float, float]
    peak: Floats
    latency: Floats
    corrected_p_values: Floats
    times: Floats
    averages: dict[str, Floats]
    margins: dict[str, Floats]
    difference: Floats
    difference_margin: Floats

    def _wave_name(self) -> str:
        return " minus ".join(f"'{label}'" for label in reversed(self.labels))

    def _report(self) -> str:
        at = np.searchsorted(self.times, self.latency)
        margin = self.difference_margin[np.arange(len(at)), at]
        ends = zip(numbers(self.peak - margin, 1), numbers(self.peak + margin, 1), strict=True)
        peaks = table(
            ["channel", *self.channel_names],
            ["peak µV", *numbers(self.peak, 1)],
            ["at ms", *numbers(1000 * self.latency, 0)],
            ["95% band µV", *(f"{low} to {high}" for low, high in ends)],
            ["corrected p", *numbers(self.corrected_p_values, 4)],
        )
        start, stop = (1000 * end for end in self.search)
        return (
            f"{epoch_counts(self.epochs, self.rejected)}\n\n"
            f"Peak of {self._wave_name()} between {start:g} and {stop:g} ms\n\n{peaks}"
        )

    def _draw(self, figure: Figure) -> None:
        shown = np.sort(np.argsort(-np.abs(self.peak))[:_MAX_DRAWN])
        figure.set_size_inches(9, 1.2 + 1.8 * max(len(shown), 1.5))
        grid = figure.subplots(
            len(shown), len(self.labels), sharex=True, sharey=True, squeeze=False
        )
        times = 1000 * self.times

        def draw(axes: Axes, wave: Floats, margin: Floats, color: str, label: str) -> None:
            axes.plot(times, wave, color=color, label=label)
            axes.fill_between(times, wave - margin, wave + margin, color=color, alpha=0.2, lw=0)
            axes.axhline(0, color="0.6", linewidth=0.6, zorder=1)
            axes.axvline(0, color="0.6", linewidth=0.6, zorder=1)

        for line, row in zip(grid, shown, strict=True):
            classes, contrast, name = line[0], line[-1], self.channel_names[row]
            for label, color in zip(self.labels, COLORS, strict=False):
                key = f"'{label}' ({self.epochs[label]} epochs)"
                draw(classes, self.averages[label][row], self.margins[label][row], color, key)
            classes.set(ylabel="µV", title=name, xlim=(times[0], times[-1]))
            if contrast is not classes:
                wave, margin = self.difference[row], self.difference_margin[row]
                draw(contrast, wave, margin, "0.15", self._wave_name())
            peak, latency = self.peak[row], 1000 * self.latency[row]
            contrast.axvspan(1000 * self.search[0], 1000 * self.search[1], color="0.95", zorder=0)
            contrast.plot(latency, peak, "ko", markersize=4)
            contrast.set_title(f"{name}: {peak:+.1f} µV at {latency:.0f} ms")
        for axes in grid[-1]:
            axes.set_xlabel("Time (ms)")
        keys = [key for axes in grid[0] for key in axes.get_legend_handles_labels()[0]]
        figure.legend(handles=keys, loc="outside lower center", ncols=3)
        which = f"; the {len(shown)} largest peaks" if len(shown) < len(self.peak) else ""
        figure.suptitle(f"Averages with 95 % confidence bands{which}")
