"""How well two devices or electrodes agree, and how well one follows a sine."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from eegdsp._checks import frequency, positive
from eegdsp._names import Picks, plain_name, rows_of, some
from eegdsp.analysis import _artifacts
from eegdsp.analysis._alignment import Clock, find_clock, sample_at
from eegdsp.analysis._inputs import band_edges, checked, pick, warn
from eegdsp.analysis._psd import BandChoice, Bands, band_set
from eegdsp.analysis._result import (
    BLUE,
    COLORS,
    Axes,
    Figure,
    Result,
    number,
    numbers,
    paired,
    percents,
    table,
)
from eegdsp.analysis._signals import (
    Floats,
    Mask,
    correlation,
    covering,
    lost_samples,
    ratio,
    refine_peak,
    resampled,
    runs,
    usable_spans,
    window_starts,
    zero_phase,
)
from eegdsp.recording import Recording

_SINE_CORRELATION = 0.995

_MIN_FS, _MAX_FS = 20, 500
_ALIGNMENT_BAND = (2, 25)
_WEAK_CORRELATION = 0.3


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
            ["mean r", *percents(_row_means(in_time), 2)],
            ["worst r", *percents(np.fmin.reduce(in_time, axis=1), 2)],
            ["best r", *percents(np.fmax.reduce(in_time, axis=1), 2)],
            ["spectral r", *percents(_row_means(spectral), 2)],
            ["best", *percents(np.fmax.reduce(spectral, axis=1), 2)],
            ["RMS diff µV", *numbers(self.rms_difference)],
        ]
        if self.passed:
            columns.append(["peak Hz", *numbers(self.peak_frequency, 2)])
            columns.append(["result", *("pass" if passed else "FAIL" for passed in self.passed)])
            return (
                f"Against a {self.reference_names[0]} in {self.window:.3g} s windows; "
                f"each must correlate above {_SINE_CORRELATION:.1%}\n\n{table(*columns)}"
            )
        columns.append(["RMS ratio", *numbers(self.rms_ratio, 3)])
        by_band = [channels]
        for name, (low, high) in list(self.bands.items())[1:]:
            means = _row_means(self.correlation[name]), _row_means(self.spectral_correlation[name])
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
            course.axhline(100 * _SINE_CORRELATION, color="k", linestyle="--", label="limit")
        else:
            by_band = figure.add_subplot(grid[1, 1])
            means = np.array([_row_means(scores) for scores in self.correlation.values()])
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


def compare(
    recording: Recording,
    reference: Recording | None = None,
    *,
    picks: Picks = None,
    reference_picks: Picks = None,
    sine: float | None = None,
    lag: float | None = None,
    window: float | None = None,
    passband: tuple[float, float] = (0.2, 25),
    bands: BandChoice = "nctu16",
) -> Comparison:
    """Correlate channels, window by window, with those of a reference or with an ideal sine.

    Parameters
    ----------
    recording : Recording
        The signal of the device under test.
    reference : Recording, optional
        The same signal from another device, at any rate. Without it, `reference_picks` names other
        electrodes of `recording`.
    picks, reference_picks : str or sequence of str, optional
        The channels to pair, in order. One reference channel may serve for all. By default channels
        are paired by name or, failing that, by position.
    sine : float, optional
        The frequency in Hz of a sine on the inputs. Giving it runs the sine test, on the unfiltered
        signal after its first second.
    lag : float, optional
        How many seconds later things happen in the reference. By default it is found, together with
        the drift between the two clocks.
    window : float, optional
        The length of a window in seconds. By default it is 10, or 1 for the sine test.
    passband : (float, float), default (0.2, 25)
        The band of the main figures, in Hz.
    bands : str or dict, default "nctu16"
        Further bands to correlate in, as for `spectrum`.

    Returns
    -------
    Comparison
        One row for each pair of channels.

    Raises
    ------
    TypeError
        If it is given an array or a path in place of a `Recording`.
    ValueError
        If an option is invalid, there is nothing to compare with, the channels cannot be paired, or
        the two share no window without gaps and flat, railed or shifted stretches.

    Examples
    --------
    >>> import numpy as np
    >>> from eegdsp import Recording, analysis
    >>> signal = np.random.default_rng(0).normal(0, 10, 3000)
    >>> result = analysis.compare(Recording(signal[200:], 100), Recording(2 * signal, 100))
    >>> round(result.lag, 2), result.rms_ratio.round(2)
    (2.0, array([0.5]))
    """
    recording = checked(recording, fs=_MIN_FS)
    seconds = (10 if sine is None else 1) if window is None else positive("window", window)
    if sine is not None:
        if reference is not None or reference_picks is not None or lag is not None:
            raise ValueError("the sine test takes no reference and no lag")
        return _sine_test(pick(recording, picks), frequency("sine", sine, recording.fs), seconds)
    if reference is None:
        if picks is None or reference_picks is None:
            raise ValueError(
                "give a second recording, or --picks and --reference-picks within one, or --sine"
            )
        reference, lag = recording, lag or 0
    if lag is not None and not math.isfinite(lag):
        raise ValueError(f"lag must be finite, got {lag}")
    rows, reference_rows = _pair(recording, checked(reference, fs=_MIN_FS), picks, reference_picks)
    if reference is not recording and any(
        not gap.length for gap in recording.gaps + reference.gaps
    ):
        warn("a recording has a break of unknown length: only one side of it can be aligned")

    edges = {"passband": band_edges("passband", passband, min(recording.fs, reference.fs))}
    edges |= {name: band for name, band in band_set(bands).items() if name != "passband"}
    top = max(high for _, high in edges.values())
    target = min(recording.fs, reference.fs, max(_MAX_FS, 4 * top))
    ours, good, fs = _prepared(recording, rows, target, seconds)
    theirs, good_there, reference_fs = _prepared(reference, reference_rows, target, seconds)
    nominal = reference_fs / fs - 1
    clock = Clock((lag or 0) * reference_fs, nominal)
    if lag is None:
        signals = _filtered(ours, _ALIGNMENT_BAND, fs, good)
        clock = find_clock(signals, _filtered(theirs, _ALIGNMENT_BAND, fs, good_there), fs)

    positions = clock.positions(ours.shape[1])
    nearest = np.clip(np.rint(positions), 0, theirs.shape[1] - 1).astype(int)
    overlap = np.abs(positions - nearest) <= 0.5
    shared = overlap & good & good_there[:, nearest]
    theirs, length = sample_at(theirs, positions), round(seconds * fs)
    if length < 8:
        raise ValueError(f"a window needs 8 samples, but has {length}")
    starts = window_starts([(int(shared.any(0).argmax()), end) for _, end in runs(overlap)], length)
    usable = np.array([[row[at : at + length].all() for at in starts] for row in shared], bool)
    if not usable.any():
        raise ValueError(
            f"the recordings share no {seconds:g} s without gaps and flat, railed or shifted "
            "stretches: try a shorter --window"
        )

    def in_band(band: tuple[float, float]) -> list[Floats]:
        cut = np.add.outer(starts, np.arange(length))
        return [_filtered(side, band, fs, shared)[:, cut] for side in (ours, theirs)]

    edges = {name: (low, min(high, fs / 2)) for name, (low, high) in edges.items() if low < fs / 2}
    result = _window_scores(
        [recording.channel_names[row] for row in rows],
        [reference.channel_names[row] for row in reference_rows],
        edges,
        in_band,
        usable,
        np.array(starts) / fs,
        fs,
        lag=clock.lag / reference_fs,
        drift=clock.drift - nominal,
    )
    if lag is None and np.nanmean(np.abs(result.correlation["passband"])) < _WEAK_CORRELATION:
        warn("the recordings hardly correlate, so the lag that was found may be chance")
    return result


def _pair(
    recording: Recording, reference: Recording, picks: Picks, reference_picks: Picks
) -> tuple[list[int], list[int]]:
    rows = rows_of(recording.channel_names, picks)
    others = rows_of(reference.channel_names, reference_picks)
    if reference_picks is None:
        by_name = {plain_name(name): row for row, name in enumerate(reference.channel_names)}
        found = {row: by_name.get(plain_name(recording.channel_names[row])) for row in rows}
        if pairs := {row: other for row, other in found.items() if other is not None}:
            if alone := [recording.channel_names[row] for row in rows if row not in pairs]:
                warn(f"left out channels that the reference does not have: {some(alone)}")
            return list(pairs), list(pairs.values())
    if len(others) not in (1, len(rows)):
        raise ValueError(
            f"cannot pair {len(rows)} channels with the reference's {len(others)}: "
            "name them, in order, with --picks and --reference-picks"
        )
    return rows, others * (len(rows) // len(others))


def _prepared(
    recording: Recording, rows: Sequence[int], target: float, seconds: float
) -> tuple[Floats, Mask, float]:
    """The rows at the common rate, where each is usable, and that rate."""
    fs, samples = recording.fs, recording.data.shape[1]
    if seconds > recording.duration:
        raise ValueError(f"a recording of {recording.duration:.3g} s holds no {seconds:g} s window")
    lost, usable = lost_samples(recording.gaps, samples), []
    for signal in recording.data[list(rows)]:
        stuck = np.any(list(_artifacts.stuck(signal, fs, lost).values()), axis=0)
        spans = usable_spans(recording, round(seconds * fs), stuck)
        # A sample is taken off after a break, or the spans on its two sides would join again.
        stops = {stop for _, stop in spans}
        apart = [(start + (start in stops), stop) for start, stop in spans]
        usable.append(covering(apart, samples) & ~_artifacts.shifts(signal, fs, spans))
    signals, rate = resampled(recording.data[list(rows)], fs, target)
    firsts = np.minimum(np.arange(signals.shape[1]) * fs / rate, samples - 1).astype(int)
    return signals, np.logical_and.reduceat(usable, firsts, axis=1), rate


def _filtered(signals: Floats, band: tuple[float, float], fs: float, good: Mask) -> Floats:
    return np.array(
        [zero_phase(row, band, fs, runs(mask)) for row, mask in zip(signals, good, strict=True)]
    )


def _sine_test(recording: Recording, hertz: float, seconds: float) -> Comparison:
    fs, samples = recording.fs, recording.data.shape[1]
    if not max(2 / hertz, 8 / fs) <= seconds <= recording.duration:
        raise ValueError(
            f"a window must hold two cycles ({2 / hertz:.3g} s) and 8 samples, "
            f"and fit into the recording ({recording.duration:.3g} s); got {seconds:g} s"
        )
    length, settling = round(seconds * fs), np.arange(samples) < fs
    starts = window_starts(usable_spans(recording, length, settling), length)
    if not starts:
        raise ValueError(f"the sine test needs {seconds:g} s without a gap after the first second")
    windows = recording.data[:, np.add.outer(starts, np.arange(length))]
    windows = windows - windows.mean(-1, keepdims=True)
    # The generator and the board share no clock, so each window gets its own phase.
    phase = 2 * np.pi * hertz * np.arange(length) / fs
    basis = np.array([np.sin(phase), np.cos(phase)])
    basis -= basis.mean(1, keepdims=True)
    ideal = windows @ np.linalg.pinv(basis) @ basis

    magnitudes = np.abs(np.fft.rfft(windows * np.hanning(length), 4 * length)).mean(1)
    bins = [refine_peak(row, int(row.argmax())) if row.any() else np.nan for row in magnitudes]
    return _window_scores(
        recording.channel_names,
        [f"{hertz:g} Hz sine"] * recording.channels,
        {"passband": (0, fs / 2)},
        lambda band: [windows, ideal],
        np.ptp(windows, axis=2) > 0,
        np.array(starts) / fs,
        fs,
        sine=(hertz, np.array(bins) * fs / (4 * length)),
    )


def _window_scores(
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
        return np.sqrt(_row_means(signals.var(-1) + blank))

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


def _row_means(values: Floats) -> Floats:
    """Leaving out NaN. Unlike `np.nanmean`, it does not warn of a row that has nothing else."""
    return ratio(np.nansum(values, axis=1), np.isfinite(values).sum(1))
