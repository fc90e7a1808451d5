"""Event-related potentials."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegdsp._checks import integer, positive
from eegdsp._names import Picks, some
from eegdsp.analysis._inputs import Recordings, band_edges, interval, listed, live_names, pick, warn
from eegdsp.analysis._result import COLORS, Axes, Figure, Result, epoch_counts, numbers, table
from eegdsp.analysis._signals import Floats, Mask, live_spans, zero_phase
from eegdsp.analysis._statistics import MAX_SEED, corrected_p_values
from eegdsp.recording import Recording

_MAX_DRAWN = 6

_FEW_EPOCHS = 10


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


def erp(
    recordings: Recordings,
    *,
    picks: Picks = None,
    labels: str | Sequence[str] | None = None,
    epoch: tuple[float, float] = (-0.1, 0.8),
    baseline: bool = True,
    passband: tuple[float, float] | None = (1, 30),
    reject: float | None = 100,
    search: tuple[float, float] = (0.25, 0.5),
    seed: int = 0,
) -> ERP:
    """Average the epochs around events, by label, and find the peak of their difference.

    An epoch is the stretch of signal around one event. The average of many is the event-related
    potential.

    Parameters
    ----------
    recordings : Recording or iterable of Recording
        One recording with events, or the runs of one experiment at one sample rate.
    picks : str or sequence of str, optional
        The names of the channels to use. By default all are used, except those that are flat for
        over 90 % of the time.
    labels : str or sequence of str, optional
        The label of the standard and then that of the target, or a single label. By default they
        are the two most frequent, with the rarer as the target.
    epoch : (float, float), default (-0.1, 0.8)
        The start and the end of an epoch, in seconds from its event.
    baseline : bool, default True
        Whether to subtract each epoch's mean up to the event.
    passband : (float, float) or None, default (1, 30)
        The edges in Hz of a zero-phase Butterworth filter of order 4, or None for no filter.
    reject : float or None, default 100
        An epoch is dropped if a channel swings more than so many µV. None keeps all.
    search : (float, float), default (0.25, 0.5)
        The times in which the peak is sought and tested, in seconds from the event.
    seed : int, default 0
        The seed of the shuffles. The same seed gives the same result.

    Returns
    -------
    ERP
        The averages, their difference, and its peak and corrected p-value on each channel.

    Raises
    ------
    TypeError
        If it is given an array or a path in place of a `Recording`.
    ValueError
        If an option is invalid, the runs differ in rate or channels, a label is missing, or fewer
        than two epochs of a label remain.

    Examples
    --------
    >>> import numpy as np
    >>> from eegdsp import Recording, analysis
    >>> data = np.random.default_rng(0).normal(0, 1, 102 * 100)
    >>> events = [(100 * n, "standard" if n % 5 else "target") for n in range(1, 101)]
    >>> for at, _ in events[4::5]:
    ...     data[at + 25 : at + 46] += 10 * np.bartlett(21)
    >>> result = analysis.erp(Recording(data, 100, events=events))
    >>> result.epochs
    {'standard': 80, 'target': 20}
    >>> result.latency, result.corrected_p_values < 0.05
    (array([0.35]), array([ True]))
    """
    sessions, seed = listed(recordings), integer("seed", seed, 0, MAX_SEED)
    names, fs = live_names(sessions, picks), sessions[0].fs
    if len(rates := {each.fs for each in sessions}) > 1:
        raise ValueError(f"the recordings differ in rate: {some(f'{r:g} Hz' for r in rates)}")
    events = Counter(event.label for session in sessions for event in session.events)
    chosen = _labels(events, labels)
    epoch, search = interval("epoch", epoch), interval("search", search)
    if epoch[1] - epoch[0] > max(each.duration for each in sessions):
        raise ValueError(f"an epoch of {epoch[1] - epoch[0]:g} s is longer than the recording")
    offsets = np.arange(round(epoch[0] * fs), round(epoch[1] * fs) + 1)
    times = offsets / fs
    searched = np.flatnonzero((search[0] <= times) & (times <= search[1]))
    if not len(searched):
        raise ValueError("search ({:g} to {:g} s) lies outside the epoch".format(*search))
    if baseline and offsets[0] >= 0:
        raise ValueError("a baseline needs an epoch that starts before the event")
    passband = band_edges("passband", (0, fs) if passband is None else passband, fs)
    limit = math.inf if reject is None else positive("reject", reject)

    cut: dict[str, list[Floats]] = {label: [] for label in chosen}
    for session in sessions:
        _cut_epochs(pick(session, names), int(offsets[0]), len(offsets), passband, cut)
    whole = {label: np.reshape(cut[label], (-1, len(names), len(times))) for label in chosen}
    swings = {label: np.ptp(whole[label], axis=2) > limit for label in chosen}
    kept = {label: whole[label][~swings[label].any(1)] for label in chosen}
    _check_counts(kept, events, np.concatenate(list(swings.values())), names, limit)
    for epochs in kept.values() if baseline else ():
        epochs -= epochs[..., times <= 0].mean(-1, keepdims=True)

    averages = {label: epochs.mean(0) for label, epochs in kept.items()}
    difference = averages[chosen[-1]] - (averages[chosen[0]] if len(chosen) == 2 else 0)
    at = searched[np.abs(difference[:, searched]).argmax(1)]
    return ERP(
        channel_names=names,
        labels=chosen,
        epochs={label: len(kept[label]) for label in chosen},
        rejected={label: events[label] - len(kept[label]) for label in chosen},
        search=search,
        peak=difference[np.arange(len(names)), at],
        latency=times[at],
        corrected_p_values=_p_values([epochs[..., searched] for epochs in kept.values()], seed),
        times=times,
        averages=averages,
        margins={label: _margin(epochs) for label, epochs in kept.items()},
        difference=difference,
        difference_margin=_margin(*kept.values()),
    )


def _labels(counts: Counter[str], labels: str | Sequence[str] | None) -> tuple[str, ...]:
    if not counts:
        raise ValueError("there are no events: an ERP needs a marker column or annotations")
    present = some(f"'{label}' ({count})" for label, count in counts.most_common())
    if labels is None:
        chosen = tuple(label for label, _ in counts.most_common(2))
        if len(counts) > 2:
            warn(f"took the two most frequent labels of {present}; choose with --labels (labels=)")
        return chosen
    chosen = (labels,) if isinstance(labels, str) else tuple(map(str, labels))
    if len(chosen) not in (1, 2) or len(set(chosen)) < len(chosen):
        raise ValueError(f"labels must be one label or two different ones, got {some(chosen)}")
    for label in chosen:
        if label not in counts:
            raise ValueError(f"no event is labelled '{label}'; there are {present}")
    return chosen


def _cut_epochs(
    recording: Recording,
    first: int,
    length: int,
    passband: tuple[float, float],
    into: dict[str, list[Floats]],
) -> None:
    spans = live_spans(recording, length)
    filtered = zero_phase(recording.data, passband, recording.fs, spans)
    for event in recording.events:
        at = event.sample + first
        if event.label in into and any(start <= at <= stop - length for start, stop in spans):
            into[event.label].append(filtered[:, at : at + length])


def _check_counts(
    kept: dict[str, Floats], events: Counter[str], swings: Mask, names: Sequence[str], limit: float
) -> None:
    total, left = sum(events[label] for label in kept), sum(map(len, kept.values()))
    causes = []
    if len(swings) < total:
        causes.append(f"{total - len(swings)} touch a gap, a flat stretch or an end")
    if swings.any():
        causes.append(
            f"{swings.any(1).sum()} swing more than {limit:g} µV, most often on "
            f"{names[swings.sum(0).argmax()]}: leave it out with --picks, or raise --reject"
        )
    why = f" (of all {total}, {'; '.join(causes)})" if causes else ""
    label = min(kept, key=lambda label: len(kept[label]))
    fewest = f"{len(kept[label])} of {events[label]} epochs of '{label}' remain{why}"
    if len(kept[label]) < 2:
        raise ValueError(f"an average needs 2 epochs, but {fewest}")
    if len(kept[label]) < _FEW_EPOCHS or 2 * left < total:
        warn(f"only {fewest}")


def _p_values(classes: Sequence[Floats], seed: int) -> Floats:
    epochs = np.concatenate(classes)
    if len(classes) == 1:
        return np.full(epochs.shape[1], np.nan)
    second = np.arange(len(epochs)) >= len(classes[0])
    each_time = corrected_p_values(epochs.reshape(len(epochs), -1), second, seed)
    return np.asarray(each_time.reshape(epochs.shape[1:]).min(1))


def _margin(*classes: Floats) -> Floats:
    """Student's interval for one mean, or Welch's for the difference of two."""
    from scipy.stats import t

    errors = [np.maximum(each.var(0, ddof=1) / len(each), 1e-100) for each in classes]
    variance = np.sum(errors, axis=0)
    spread = sum(error**2 / (len(each) - 1) for error, each in zip(errors, classes, strict=True))
    return np.asarray(t.ppf(0.975, variance**2 / spread) * np.sqrt(variance))
