"""Scoring windows of two aligned signals, and showing the scores."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from eegdsp.analysis import _result
from eegdsp.analysis._psd import Bands
from eegdsp.analysis._result import Result, number, percent, table
from eegdsp.analysis._signals import Floats, Mask, correlation, ratio

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SINE_CORRELATION = 0.995


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """One row for each pair of channels. Windows that were rejected are NaN.

    Attributes:
        lag: How many seconds later the start of the recording comes in the reference.
        drift: How much faster the reference's clock runs: 1e-4 is 100 ppm.
        times: The start of each window in the recording, in seconds.
        correlation: By band, Pearson's r of the traces, shaped (rows, windows). The first band
            is "passband".
        spectral_correlation: The same for the magnitudes of their spectra.
        rms_difference: µV in the passband.
        rms_ratio: The RMS of the channel over that of its reference.
        peak_frequency: For the sine test, where the spectrum peaks; otherwise NaN.
        passed: For the sine test, whether each row correlates above 99.5 % in every window and
            peaks in the sine's bin; otherwise empty.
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
        columns = {
            "channel": self._names(),
            "windows": [f"{np.isfinite(row).sum()} of {len(row)}" for row in in_time],
            "mean r": _percents(_mean(in_time)),
            "worst r": _percents(np.fmin.reduce(in_time, axis=1)),
            "best r": _percents(np.fmax.reduce(in_time, axis=1)),
            "spectral r": _percents(_mean(spectral)),
            "best": _percents(np.fmax.reduce(spectral, axis=1)),
            "RMS diff µV": [number(value) for value in self.rms_difference],
        }
        if self.passed:
            columns["peak Hz"] = [number(hertz, 2) for hertz in self.peak_frequency]
            columns["result"] = ["pass" if passed else "FAIL" for passed in self.passed]
            return (
                f"Against a {self.reference_names[0]} in {self.window:.3g} s windows; "
                f"each must correlate above {_SINE_CORRELATION:.1%}\n\n{_table(columns)}"
            )
        columns["RMS ratio"] = [number(value, 3) for value in self.rms_ratio]
        by_band = {"channel": self._names()}
        for name, (low, high) in list(self.bands.items())[1:]:
            means = zip(
                _mean(self.correlation[name]), _mean(self.spectral_correlation[name]), strict=True
            )
            cells = [f"{number(100 * a, 1)} / {number(100 * b, 1)}" for a, b in means]
            by_band[f"{name} {low:g}-{high:g}"] = cells
        low, high = self.bands["passband"]
        return (
            f"{low:g}-{high:g} Hz at {self.fs:g} samples/s in {self.window:.3g} s windows; "
            f"lag {number(self.lag, 3)} s, clock drift {number(1e6 * self.drift, 0)} ppm\n\n"
            f"{_table(columns)}\n\n"
            f"Mean r by band, in time / of the spectrum (%)\n\n{_table(by_band)}"
        )

    def _draw(self, figure: Figure) -> None:
        figure.set_size_inches(9, 5.6)
        grid = figure.add_gridspec(2, 2)
        traces = figure.add_subplot(grid[0, :])
        course = figure.add_subplot(grid[1, :] if self.passed else grid[1, 0])
        (row, start, (ours, theirs)), names = self._excerpt, self._names()
        times = start + np.arange(len(ours)) / self.fs
        traces.plot(
            times,
            theirs,
            color="0.7",
            linewidth=2.6,
            label=f"reference ({self.reference_names[row]})",
        )
        traces.plot(times, ours, color=_result.BLUE, linewidth=0.9, label=self.channel_names[row])
        traces.set(xlabel="Time (s)", ylabel="µV", title="From a typical window")
        traces.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)

        few = len(names) <= len(_result.COLORS)
        colors = _result.COLORS if few else [_result.BLUE] * len(names)
        for name, scores, color in zip(names, self.correlation["passband"], colors, strict=False):
            course.plot(self.times, 100 * scores, ".-", color=color, label=name if few else None)
        course.set(xlabel="Start of the window (s)", ylabel="r (%)", xmargin=0.03)
        course.set_title("Correlation in each window")
        _percent_axis(course)
        if self.passed:
            course.axhline(100 * _SINE_CORRELATION, color="k", linestyle="--", label="limit")
        else:
            by_band = figure.add_subplot(grid[1, 1])
            means = np.array([_mean(scores) for scores in self.correlation.values()])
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


def _table(columns: Mapping[str, Sequence[str]]) -> str:
    return table(list(columns), zip(*columns.values(), strict=True))


def _percents(shares: Floats) -> list[str]:
    return [percent(share, 2) for share in shares]


def _mean(scores: Floats) -> Floats:
    """Over the windows that were not rejected."""
    return ratio(np.nansum(scores, axis=1), np.isfinite(scores).sum(1))


def window_scores(
    channel_names: Sequence[str],
    reference_names: Sequence[str],
    bands: Bands,
    in_band: Callable[[float, float], tuple[Floats, Floats]],
    usable: Mask,
    times: Floats,
    fs: float,
    *,
    lag: float = 0,
    drift: float = 0,
    sine: tuple[float, Floats] | None = None,
) -> Comparison:
    """`in_band(low, high)` gives both sides, shaped (rows, windows, samples)."""
    ours, theirs = in_band(*bands["passband"])
    length, blank = ours.shape[-1], np.where(usable, 0, np.nan)
    frequencies, in_time, spectral = np.fft.rfftfreq(length, 1 / fs), {}, {}
    for name, (low, high) in bands.items():
        sides = (ours, theirs) if name == "passband" else in_band(low, high)
        in_time[name] = correlation(*sides) + blank
        inside = (low <= frequencies) & (frequencies <= high) & (frequencies > 0)
        magnitudes = [np.abs(np.fft.rfft(side))[..., inside] for side in sides]
        spectral[name] = blank + (correlation(*magnitudes) if inside.sum() > 2 else np.nan)

    def rms(signals: Floats) -> Floats:
        return np.sqrt(_mean(signals.var(-1) + blank))

    scores, passed, peaks = in_time["passband"], [], np.full(len(ours), np.nan)
    if sine:
        hertz, peaks = sine
        in_place = np.abs(peaks - hertz) <= fs / length / 2
        passed = ((scores > _SINE_CORRELATION).all(1) & in_place).tolist()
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
