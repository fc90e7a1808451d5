"""Tests of whether features, shaped (epochs, features), tell two classes apart."""

import warnings

import numpy as np

from eegdsp._extras import needs_extra
from eegdsp.analysis._signals import Floats, Mask

LEVEL = 0.05  # of significance
MAX_SEED = 2**63 - 1

_PERMUTATIONS = 2000
_EPOCHS_A_PREDICTOR = 3
_MAX_LOG_ODDS = 100
_BATCH_VALUES = 1 << 15


def standardised(features: Floats) -> Floats:
    spread = features.std(0)
    return np.asarray((features - features.mean(0)) / np.where(spread > 0, spread, 1))


def logistic_p_values(features: Floats, second: Mask) -> tuple[Floats, int]:
    """Wald p-values of binomial GLMs on two halves of the features, and how many fits it took.

    A group is halved again while it has too few epochs for its size, or separates the classes:
    the coefficients then run off to infinity and every p-value tends to 1.
    """
    p_values, fits = np.empty(features.shape[1]), 0
    groups = np.array_split(np.arange(features.shape[1]), 2)
    while groups:
        group = groups.pop()
        fitted = None
        if len(group) * _EPOCHS_A_PREDICTOR <= len(second):
            fitted = _fit(standardised(features[:, group]), second)
        if fitted is None:
            groups += np.array_split(group, 2)
        else:
            p_values[group], fits = fitted, fits + 1
    return p_values, fits


def _fit(features: Floats, second: Mask) -> Floats | None:
    """None if several features separate the classes. One that does gets a likelihood-ratio test."""
    from scipy.stats import chi2

    with needs_extra("analysis"):
        from statsmodels.genmod.families import Binomial
        from statsmodels.genmod.generalized_linear_model import GLM

    design = np.column_stack([np.ones(len(second)), features])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Separation is detected below.
        fit = GLM(second.astype(float), design, Binomial()).fit(maxiter=25)
        odds = design @ fit.params
        separated = ((odds > 0) == second).all()
        # A fit that has run off to infinity also stops changing, and calls that convergence.
        if fit.converged and not separated and np.abs(odds).max() < _MAX_LOG_ODDS:
            return np.asarray(np.nan_to_num(fit.pvalues[1:], nan=1))
        if features.shape[1] > 1:
            return None
        return np.array([chi2.sf(fit.null_deviance - fit.deviance, 1)])


def shuffles(labels: Mask, count: int, seed: int) -> Mask:
    return np.random.default_rng(seed).permuted(np.tile(labels, (count, 1)), axis=1)


def corrected_p_values(features: Floats, second: Mask, seed: int) -> Floats:
    """How often shuffled labels give any feature so clear a difference: family-wise p-values.

    Shuffling is exact if the classes are alike. If one is noisier, its epochs dominate every
    shuffle and the p-values come out too small. So the classes are also shuffled at equal noise,
    and the larger p-value counts.
    """
    scaled, size = standardised(features), max(_BATCH_VALUES // features.shape[1], 16)
    noise = [np.sqrt(scaled[rows].var(0, ddof=1).mean()) or 1 for rows in (second, ~second)]
    levelled = standardised(scaled / np.where(second, *noise)[:, np.newaxis])
    batches = np.split(shuffles(second, _PERMUTATIONS, seed), range(size, _PERMUTATIONS, size))
    as_given, at_equal_noise = (np.stack([each, each**2]) for each in (scaled, levelled))
    found, beaten = _welch_z2(as_given, second[np.newaxis])[0] * (1 - 1e-6), []
    for moments in as_given, at_equal_noise:
        largest = np.concatenate([_welch_z2(moments, batch).max(1) for batch in batches])
        beaten.append(np.searchsorted(np.sort(largest), found))
    return np.asarray((_PERMUTATIONS - np.minimum(*beaten) + 1) / (_PERMUTATIONS + 1))


def _welch_z2(moments: Floats, labels: Mask) -> Floats:
    """Welch's t for each row of labels and each feature, as the square of a normal deviate.

    `moments` holds the features and their squares. A pooled t takes a small, noisy class for an
    effect. So does Welch's t by itself, if less often, as it has fewer degrees of freedom under
    the true labels than under shuffled ones.
    """
    count, sums = int(labels[0].sum()), labels.astype(float) @ moments
    sizes, means, errors = (count, labels.shape[1] - count), [], []
    others = moments.sum(1, keepdims=True) - sums
    for size, (total, squares) in zip(sizes, (sums, others), strict=True):
        means.append(total / size)
        errors.append(np.maximum(squares / size - means[-1] ** 2, 1e-12) / (size - 1))
    variance = errors[0] + errors[1]
    freedom = variance**2 / (errors[0] ** 2 / (sizes[0] - 1) + errors[1] ** 2 / (sizes[1] - 1))
    t_squared = (means[0] - means[1]) ** 2 / variance
    # A normal deviate with nearly the same tail area, at a fraction of the exact one's cost.
    return np.asarray((freedom - 0.5) * np.log1p(t_squared / freedom))


def balanced_accuracy(second: Mask, predicted: Mask) -> float:
    """The mean of the two classes' hit rates, for which guessing scores 50 %."""
    return float(predicted[second].mean() + (~predicted[~second]).mean()) / 2
