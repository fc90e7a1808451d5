"""What `compare` returns."""

from dataclasses import dataclass

import numpy as np

from eegdsp.analysis._psd import Bands
from eegdsp.analysis._results import Result, number, numbers, paired, percents, table
from eegdsp.analysis._results._drawing import BLUE, COLORS, Axes, Figure
from eegdsp.analysis._signals import Floats, row_means

SINE_CORRELATION = 0.995


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """What `compare` returns: one row for each pair of channels.

    Windows that were rejected are NaN.

    Attributes
    ----------
    channel_names, reference_names : tuple of str
        The two channels of each row.
    fs : float
        The sample rate in Hz at which they were compared.
    window : float
        The length of a window in seconds.
    lag : float
        How many seconds later the start of the recording comes in the reference.
    drift : float
        How much faster the reference's clock runs. 1e-4 is 100 ppm.
    bands : dict of str to (float, float)
        The edges of each band in Hz. The first is named "passband".
    rms_difference : ndarray, shape (rows,)
        The RMS of the channel minus its reference in the passband, in µV.
    rms_ratio : ndarray, shape (rows,)
        The RMS of the channel over that of its reference.
    peak_frequency : ndarray, shape (rows,)
        For the sine test, where the spectrum peaks, in Hz. Otherwise it is NaN.
    passed : tuple of bool
        For the sine test, whether each row correlates above 99.5 % in every window and peaks in the
        sine's bin. Otherwise it is empty.
    times : ndarray, shape (windows,)
        The start of each window in the recording, in seconds.
    correlation : dict of str to ndarray, shape (rows, windows)
        By band, Pearson's r of the two traces, from -1 to 1.
    spectral_correlation : dict of str to ndarray, shape (rows, windows)
        The same for the magnitudes of their spectra.
    """

    channel_names: tuple[str, ...]
    reference_names: tuple[str, ...]
    fs: float
    window: float
    lag: float
    drift: float
    bands: Bands
    rms_difference: Floats
    rms_ratio: Floats
    peak_frequency: Floats
    passed: tuple[bool, ...]
    times: Floats
    correlation: dict[str, Floats]
    spectral_correlation: dict[str, Floats]
    _excerpt: tuple[int, float, Floats]

    def _names(self) -> list[str]:
        pairs = zip(self.channel_names, self.reference_names, strict=True)
        return [a if a == b or self.passed else f"{a} / {b}" for a, b in pairs]

    def _report(self) -> str:
        in_time, spectral = self.correlation["passband"], self.spectral_correlation["passband"]
        channels = ["channel", *self._names()]
        columns = [
            channels,
            ["windows", *(f"{np.isfinite(row).sum()} of {len(row)}" for row in in_time)],
            ["mean r", *percents(row_means(in_time), 2)],
            ["worst r", *percents(np.fmin.reduce(in_time, axis=1), 2)],
            ["best r", *percents(np.fmax.reduce(in_time, axis=1), 2)],
            ["spectral r", *percents(row_means(spectral), 2)],
            ["best", *percents(np.fmax.reduce(spectral, axis=1), 2)],
            ["RMS diff µV", *numbers(self.rms_difference)],
        ]
        if self.passed:
            columns.append(["peak Hz", *numbers(self.peak_frequency, 2)])
            columns.append(["result", *("pass" if passed else "FAIL" for passed in self.passed)])
            return (
                f"Against a {self.reference_names[0]} in {self.window:.3g} s windows; "
                f"each must correlate above {SINE_CORRELATION:.1%}\n\n{table(*columns)}"
            )
        columns.append(["RMS ratio", *numbers(self.rms_ratio, 3)])
        by_band = [channels]
        for name, (low, high) in list(self.bands.items())[1:]:
            means = row_means(self.correlation[name]), row_means(self.spectral_correlation[name])
            by_band.append([f"{name} {low:g}-{high:g}", *paired(*means)])
        low, high = self.bands["passband"]
        return (
            f"{low:g}-{high:g} Hz at {self.fs:g} samples/s in {self.window:.3g} s windows; "
            f"lag {number(self.lag, 3)} s, clock drift {number(1e6 * self.drift, 0)} ppm\n\n"
            f"{table(*columns)}\n\n"
            f"Mean r by band, in time / of the spectrum (%)\n\n{table(*by_band)}"
        )

    def _draw(self, figure: Figure) -> None:
        figure.set_size_inches(9, 5.6)
        grid = figure.add_gridspec(2, 2)
        traces = figure.add_subplot(grid[0, :])
        course = figure.add_subplot(grid[1, :] if self.passed else grid[1, 0])
        (row, start, (ours, theirs)), names = self._excerpt, self._names()
        times = start + np.arange(len(ours)) / self.fs
        reference = f"reference ({self.reference_names[row]})"
        traces.plot(times, theirs, color="0.7", linewidth=2.6, label=reference)
        traces.plot(times, ours, color=BLUE, linewidth=0.9, label=self.channel_names[row])
        traces.set(xlabel="Time (s)", ylabel="µV", title="From a typical window")
        traces.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)

        few = len(names) <= len(COLORS)
        colors = COLORS if few else [BLUE] * len(names)
        for name, scores, color in zip(names, self.correlation["passband"], colors, strict=False):
            course.plot(self.times, 100 * scores, ".-", color=color, label=name if few else None)
        course.set(xlabel="Start of the window (s)", ylabel="r (%)", xmargin=0.03)
        course.set_title("Correlation in each window")
        _percent_axis(course)
        if self.passed:
            course.axhline(100 * SINE_CORRELATION, color="k", linestyle="--", label="limit")
        else:
            by_band = figure.add_subplot(grid[1, 1])
            means = np.array([row_means(scores) for scores in self.correlation.values()])
            for scores, color in zip(means.T, colors, strict=False):
                by_band.plot(100 * scores, "o", color=color, alpha=0.8)
            heads = [f"{name}\n{low:g}–{high:g}" for name, (low, high) in self.bands.items()]
            by_band.set_xticks(range(len(heads)), heads, fontsize=8)
            by_band.set(xlabel="Band (Hz)", ylabel="r (%)", title="Mean by band", xmargin=0.06)
            by_band.grid(alpha=0.25)
            _percent_axis(by_band)
        if keys := course.get_legend_handles_labels()[0]:
            figure.legend(handles=keys, loc="outside lower center", ncols=min(len(keys), 6))


def _percent_axis(axes: Axes) -> None:
    """At least one per cent high, so that rounding errors do not look like differences."""
    low, high = axes.get_ylim()
    if high - low < 1:
        axes.set_ylim(high - 0.95, high + 0.05)
