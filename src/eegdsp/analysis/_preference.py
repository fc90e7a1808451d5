"""The like/dislike method of the VeeRg thesis, with the tests that it lacks."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from eegdsp._checks import integer, one_of, positive
from eegdsp._names import Picks, some
from eegdsp.analysis import _statistics
from eegdsp.analysis._inputs import Recordings, checked, live_names, pick, two_classes, warn
from eegdsp.analysis._psd import METHODS, BandChoice, Bands, band_powers, band_set
from eegdsp.analysis._result import (
    COLORS,
    Figure,
    Result,
    decades,
    epoch_counts,
    name_rows,
    numbers,
    paired,
    percent,
    rows_height,
    table,
)
from eegdsp.analysis._signals import Floats, Indices, live_spans, window_starts, zero_phase
from eegdsp.analysis._statistics import LEVEL, accuracy_and_limit
from eegdsp.recording import Recording

_RULE_COUNT = 3
_MIN_EPOCHS = 5
_BLOCKS = 10
_MIN_SECONDS = 1
_TOTAL_BAND = (0, 45)
_EYE_BAND = (0.5, 5)
_BINS = [(hertz, hertz + 1.0) for hertz in map(float, range(4, 42))]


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


def preference(
    epochs: Mapping[str, Recordings],
    *,
    picks: Picks = None,
    method: str = "burg",
    window: float | None = None,
    bands: BandChoice = "veerg",
    reject: float | None = 100,
    seed: int = 0,
) -> Preference:
    """Find the channels and frequencies whose share of the power differs between two labels.

    Parameters
    ----------
    epochs : dict of str to list of Recording
        Two labels, such as ``{"like": [...], "dislike": [...]}``, with a recording of at least 1 s
        for each epoch. At least five epochs of each label must remain after rejection.
    picks : str or sequence of str, optional
        The names of the channels to use. By default all are used, except those that are flat for
        over 90 % of the time.
    method : {"burg", "welch"}, default "burg"
        How each epoch's spectrum is estimated, as for `spectrum`.
    window : float, optional
        Cut each recording into epochs of so many seconds. The corrected test and the classifier
        still count each recording once. If a label has fewer than five recordings, they shuffle
        blocks of its epochs instead, with a warning.
    bands : str or dict, default "veerg"
        The bands of the table and the classifier, as for `spectrum`.
    reject : float or None, default 100
        An epoch is dropped, as spoilt by the eyes, if a channel swings more than so many µV within
        0.5-5 Hz. None keeps all.
    seed : int, default 0
        The seed of the shuffles. The same seed gives the same result.

    Returns
    -------
    Preference
        The mean spectra, maps of p-values, and the accuracy of a classifier.

    Raises
    ------
    TypeError
        If it is given an array or a path in place of a `Recording`.
    ValueError
        If an option is invalid, there are not two labels, too few epochs remain, or a recording is
        slower than 84 samples/s.
    ImportError
        If the ``analysis`` extra is not installed.

    Notes
    -----
    Logistic regressions on two halves of each channel's bins give the uncorrected p-values. With
    under 57 epochs, or perfectly separated labels, smaller groups of bins are used, with a warning.
    A single bin that separates the labels gets a likelihood-ratio test.

    Examples
    --------
    >>> import numpy as np
    >>> from eegdsp import Recording, analysis
    >>> noise = np.random.default_rng(0).normal(0, 5, (2, 60, 200))
    >>> noise[0, ::2] += 2 * np.sin(2 * np.pi * 22.5 * np.arange(200) / 100)
    >>> like, dislike = ([Recording(epoch, 100) for epoch in group] for group in noise)
    >>> result = analysis.preference({"like": like, "dislike": dislike}, method="welch")
    >>> float(result.frequencies[result.corrected_p_values[0].argmin()])
    22.0
    """
    classes, edges = two_classes(epochs), band_set(bands)
    one_of("method", method, METHODS)
    seed = integer("seed", seed, 0, _statistics.MAX_SEED)
    limit = math.inf if reject is None else positive("reject", reject)
    if window is not None and positive("window", window) < _MIN_SECONDS:
        raise ValueError(f"window must be at least {_MIN_SECONDS} s, got {window:g}")
    everything = [
        checked(each, fs=2 * _BINS[-1][1]) for group in classes.values() for each in group
    ]
    names = live_names(everything, picks)

    kept, rejected, sizes = {}, {}, {}
    for label, recordings in classes.items():
        causes: Counter[str] = Counter()
        cut = [_epochs(pick(whole, names), window, limit, causes) for whole in recordings]
        good = [epoch for epochs in cut for epoch in epochs]
        rejected[label], sizes[label] = causes.total(), [len(epochs) for epochs in cut if epochs]
        if len(good) < _MIN_EPOCHS:
            why = "record more, or cut long recordings with --window"
            if causes.total():
                why = "of {0} rejected, {2} {1}".format(causes.total(), *causes.most_common()[0])
            raise ValueError(f"'{label}' needs {_MIN_EPOCHS} epochs but has {len(good)}: {why}")
        kept[label] = np.array([_npvs(each, method, [*_BINS, *edges.values()]) for each in good])

    values = np.concatenate(list(kept.values()))
    second = np.arange(len(values)) >= len(next(iter(kept.values())))
    by_bin, by_band = np.split(values, [len(_BINS)], axis=2)
    if np.isnan(by_band).any():
        raise ValueError("a band is too narrow for these epochs, or lies past their spectrum")
    maps, fits = zip(
        *(_statistics.logistic_p_values(by_bin[:, row], second) for row in range(len(names))),
        strict=True,
    )
    if max(fits) > 2:
        warn(
            "the epochs are too few, or too well separated, for logistic fits on two groups of "
            f"frequencies: used up to {max(fits)} groups"
        )
    p_values, frequencies = np.array(maps), np.array([low for low, _ in _BINS])
    hits = p_values < LEVEL
    corrected, accuracy, chance_limit = _permutation_tests(
        np.log(by_bin).reshape(len(values), -1),
        np.log(by_band).reshape(len(values), -1),
        sizes,
        seed,
    )
    return Preference(
        channel_names=names,
        labels=tuple(classes),
        epochs={label: len(each) for label, each in kept.items()},
        rejected=rejected,
        accuracy=accuracy,
        chance_limit=chance_limit,
        rule_channels=tuple(names[row] for row in np.flatnonzero(hits.sum(1) > _RULE_COUNT)),
        rule_frequencies=frequencies[hits.sum(0) > _RULE_COUNT],
        bands=edges,
        band_npv={label: each.mean(0)[:, len(_BINS) :] for label, each in kept.items()},
        frequencies=frequencies,
        npv={label: each.mean(0)[:, : len(_BINS)] for label, each in kept.items()},
        p_values=p_values,
        corrected_p_values=corrected.reshape(p_values.shape),
    )


def _permutation_tests(
    bins: Floats, bands: Floats, sizes: dict[str, list[int]], seed: int
) -> tuple[Floats, float, float]:
    """The corrected p-values of the bins, the accuracy on the bands, and its limit of chance.

    The rows are epochs. `sizes` says, by label, how many of them each recording gave.
    """
    first_units, second_units = map(_unit_sizes, sizes.values())
    lengths = np.array(first_units + second_units)
    units: Indices = np.arange(len(lengths)).repeat(lengths)
    second = np.arange(len(lengths)) >= len(first_units)

    def means(values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(values, lengths.cumsum() - lengths) / lengths[:, None])

    corrected = _statistics.corrected_p_values(means(bins), second, seed)
    fewest = min(sizes, key=lambda label: len(sizes[label]))
    if len(sizes[fewest]) >= _MIN_EPOCHS:
        return corrected, *accuracy_and_limit(means(bands), second, np.arange(len(second)), seed)
    warn(
        f"'{fewest}' has under {_MIN_EPOCHS} recordings, so blocks of their epochs are tested as "
        "if independent: any other difference between the recordings will also be significant"
    )
    return corrected, *accuracy_and_limit(bands, second[units], units, seed)


def _unit_sizes(recordings: list[int]) -> list[int]:
    """How many epochs in a row make each exchangeable unit of the permutation tests.

    Those of a recording share its electrodes and its day, whatever its label. Too few recordings
    are cut into blocks, which at least keeps together the neighbours that are most alike.
    """
    if len(recordings) >= _MIN_EPOCHS:
        return recordings
    longest = max(sum(recordings) // _BLOCKS, 1)
    return [
        len(block)
        for size in recordings
        for block in np.array_split(np.arange(size), max(size // longest, 1))
    ]


def _epochs(
    recording: Recording, window: float | None, limit: float, causes: Counter[str]
) -> list[Recording]:
    """The usable epochs of a recording. The others are counted in `causes`."""
    fs, samples = recording.fs, recording.data.shape[1]
    length = samples if window is None else round(window * fs)
    if not round(_MIN_SECONDS * fs) <= length <= samples:
        causes[f"lasted under {window or _MIN_SECONDS:g} s"] += 1
        return []
    spans = live_spans(recording, length)
    slow = zero_phase(recording.data, _EYE_BAND, fs, spans, order=2)
    starts, epochs = window_starts(spans, length), []
    causes["had a gap or a flat stretch"] += samples // length - len(starts)
    for at in starts:
        swings = np.ptp(slow[:, at : at + length], axis=1)
        if swings.max() <= limit:
            epochs.append(
                Recording(recording.data[:, at : at + length], fs, recording.channel_names)
            )
        else:
            worst = recording.channel_names[swings.argmax()]
            causes[f"swung over {limit:g} µV on {worst} (see --reject and --picks)"] += 1
    return epochs


def _npvs(epoch: Recording, method: str, bands: Sequence[tuple[float, float]]) -> Floats:
    fs, samples = epoch.fs, epoch.data.shape[1]
    length = samples if method == "burg" else min(samples, round(2 * fs))
    spectra = [METHODS[method](signal, fs, [(0, samples)], length) for signal in epoch.data]
    # On one fine grid, bins hold the same share whatever the length and rate of the epoch.
    grid = np.arange(0, min(spectra[0][0][-1], 1000), 1 / 16)
    psd = np.array([np.interp(grid + 1 / 32, *spectrum) for spectrum in spectra])
    powers = np.maximum(band_powers(grid, psd, [*bands, _TOTAL_BAND]), 1e-30)
    return np.asarray(powers[:, :-1] / powers[:, -1:])
