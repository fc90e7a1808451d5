"""The like/dislike method of the VeeRg thesis, with the tests that it lacks."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from eegdsp._checks import integer, one_of, positive
from eegdsp._names import Picks
from eegdsp.analysis import _psd, _statistics
from eegdsp.analysis._classifier import accuracy_and_limit
from eegdsp.analysis._filtering import zero_phase
from eegdsp.analysis._inputs import Recordings, checked, live_names, pick, two_classes, warn
from eegdsp.analysis._psd import BandChoice, band_powers, band_set
from eegdsp.analysis._results._preference import Preference
from eegdsp.analysis._signals import Floats, Indices, live_spans, window_starts
from eegdsp.recording import Recording

_RULE_COUNT = 3
_MIN_EPOCHS = 5
_BLOCKS = 10
_MIN_SECONDS = 1
_TOTAL_BAND = (0, 45)
_EYE_BAND = (0.5, 5)
_BINS = [(hertz, hertz + 1.0) for hertz in map(float, range(4, 42))]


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
    one_of("method", method, _psd.METHODS)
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
    hits = p_values < _statistics.LEVEL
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
    """How many epochs in a row count as one piece of evidence.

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
    """The sound epochs of a recording. The others are counted in `causes`."""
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
            epochs.append(Recording(recording.data[:, at : at + length], fs))
        else:
            worst = recording.channel_names[swings.argmax()]
            causes[f"swung over {limit:g} µV on {worst} (see --reject and --picks)"] += 1
    return epochs


def _npvs(epoch: Recording, method: str, bands: Sequence[tuple[float, float]]) -> Floats:
    fs, samples = epoch.fs, epoch.data.shape[1]
    length = samples if method == "burg" else min(samples, round(2 * fs))
    spectra = [_psd.METHODS[method](signal, fs, [(0, samples)], length) for signal in epoch.data]
    # On one fine grid, bins hold the same share whatever the length and rate of the epoch.
    grid = np.arange(0, min(spectra[0][0][-1], 1000), 1 / 16)
    psd = np.array([np.interp(grid + 1 / 32, *spectrum) for spectrum in spectra])
    powers = np.maximum(band_powers(grid, psd, [*bands, _TOTAL_BAND]), 1e-30)
    return np.asarray(powers[:, :-1] / powers[:, -1:])
