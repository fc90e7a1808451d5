"""Tests of whether features tell two classes apart.

`features` are shaped (epochs, features), and `second` says which epochs are of the second class.
"""

import warnings

import numpy as np

from eegdsp._extras import needs_extra
from eegdsp.analysis._signals import Floats, Indices, Mask

LEVEL = 0.05  # of significance
MAX_SEED = 2**63 - 1

_PERMUTATIONS = 2000
_EPOCHS_PER_PREDICTOR = 3
_MAX_LOG_ODDS = 100
_SHUFFLE_BATCH_VALUES = 1 << 15

_FOLDS = 5
_CLASSIFIER_SHUFFLES = 199  # With the true labels, 200: 5 % of that is a whole number.
_FIT_BATCH_VALUES = 1 << 17
_MAX_NEWTON_STEPS = 50
_NEWTON_TOLERANCE = 1e-3  # Newton's method then leaves an error of about its square.


def _standardised(features: Floats) -> Floats:
    spread = features.std(0)
    return np.asarray((features - features.mean(0)) / np.where(spread > 0, spread, 1))


def logistic_p_values(features: Floats, second: Mask) -> tuple[Floats, int]:
    """Wald p-values of binomial GLMs on two halves of the features, and how many fits it took.

    A group is halved again while it has too few epochs for its size, or separates the classes:
    the coefficients then diverge and every p-value tends to 1.
    """
    p_values, fits = np.empty(features.shape[1]), 0
    groups = np.array_split(np.arange(features.shape[1]), 2)
    while groups:
        group = groups.pop()
        fitted = None
        if len(group) * _EPOCHS_PER_PREDICTOR <= len(second):
            fitted = _fit(_standardised(features[:, group]), second)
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
        # A fit that has diverged also stops changing, and calls that convergence.
        if fit.converged and not separated and np.abs(odds).max() < _MAX_LOG_ODDS:
            return np.asarray(np.nan_to_num(fit.pvalues[1:], nan=1))
        if features.shape[1] > 1:
            return None
        return np.array([chi2.sf(fit.null_deviance - fit.deviance, 1)])


def shuffles(labels: Mask, count: int, seed: int) -> Mask:
    return np.random.default_rng(seed).permuted(np.tile(labels, (count, 1)), axis=1)


def corrected_p_values(features: Floats, second: Mask, seed: int) -> Floats:
    """Family-wise p-values, from a permutation test on the largest statistic of any feature.

    Shuffling is exact if the classes are alike. If one is noisier, its epochs dominate every
    shuffle and the p-values come out too small. So the classes are also shuffled at equal noise,
    and the larger p-value counts.
    """
    scaled, size = _standardised(features), max(_SHUFFLE_BATCH_VALUES // features.shape[1], 16)
    noise = [np.sqrt(scaled[rows].var(0, ddof=1).mean()) or 1 for rows in (second, ~second)]
    equalised = _standardised(scaled / np.where(second, *noise)[:, np.newaxis])
    batches = np.split(shuffles(second, _PERMUTATIONS, seed), range(size, _PERMUTATIONS, size))
    as_given, at_equal_noise = (np.stack([each, each**2]) for each in (scaled, equalised))
    found, ranks = _welch_z2(as_given, second[np.newaxis])[0] * (1 - 1e-6), []
    for moments in as_given, at_equal_noise:
        largest = np.concatenate([_welch_z2(moments, batch).max(1) for batch in batches])
        ranks.append(np.searchsorted(np.sort(largest), found))
    return np.asarray((_PERMUTATIONS - np.minimum(*ranks) + 1) / (_PERMUTATIONS + 1))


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
    dof = variance**2 / (errors[0] ** 2 / (sizes[0] - 1) + errors[1] ** 2 / (sizes[1] - 1))
    t_squared = (means[0] - means[1]) ** 2 / variance
    # A normal deviate with nearly the same tail area, at a fraction of the exact one's cost.
    return np.asarray((dof - 0.5) * np.log1p(t_squared / dof))


def balanced_accuracy(second: Mask, predicted: Mask) -> float:
    """The mean of the two classes' hit rates, for which guessing scores 50 %."""
    return float(predicted[second].mean() + (~predicted[~second]).mean()) / 2


def accuracy_and_limit(
    features: Floats, second: Mask, units: Indices, seed: int
) -> tuple[float, float]:
    """The cross-validated accuracy, and what meaningless labels exceed one time in twenty at most.

    `units` numbers the rows from 0. Rows with one number are alike whatever their label, so they
    change label together. Each shuffle is cross-validated anew, as predictions that share their
    training data are not independent.
    """
    of_unit = second[np.unique(units, return_index=True)[1]]
    labels = np.vstack([second, shuffles(of_unit, _CLASSIFIER_SHUFFLES, seed)[:, units]])
    size = max(_FIT_BATCH_VALUES // (_FOLDS * features.size), 1)
    batches = np.split(labels, range(size, len(labels), size))
    true, *shuffled = np.concatenate([_accuracies(features, batch) for batch in batches])
    return float(true), float(sorted(shuffled)[-round(LEVEL * len(labels))])


def _accuracies(features: Floats, labels: Mask) -> Floats:
    """The balanced accuracy under each row of labels, with every epoch predicted by other folds."""
    held_out = _folds(labels)[:, np.newaxis] == np.arange(_FOLDS)[:, np.newaxis]
    odds = _log_odds(features, labels.repeat(_FOLDS, 0), ~held_out.reshape(-1, len(features)))
    correct = ((odds.reshape(held_out.shape) > 0) & held_out).any(1) == labels
    return np.asarray((correct.mean(1, where=labels) + correct.mean(1, where=~labels)) / 2)


def _folds(labels: Mask) -> Indices:
    """As StratifiedKFold: consecutive parts of each class, as neighbours in time are alike."""
    dealt = _FOLDS * np.sort(labels) + np.arange(labels.shape[1]) % _FOLDS
    folds = np.empty(labels.shape, np.intp)
    np.put_along_axis(folds, labels.argsort(kind="stable"), np.sort(dealt) % _FOLDS, 1)
    return folds


def _log_odds(features: Floats, labels: Mask, training: Mask) -> Floats:
    """Of every epoch, from one logistic regression for each row of `labels` and `training`.

    The limit of chance takes a thousand fits, so they are solved together. They are those of
    scikit-learn's StandardScaler and LogisticRegression(class_weight="balanced").
    """
    share, features = training / training.sum(1, keepdims=True), _standardised(features)
    mean = share @ features
    variance = share @ features**2 - mean**2
    scale = np.sqrt(np.where(variance > 1e-12, variance, 1))
    scaled = (features - mean[:, np.newaxis]) / scale[:, np.newaxis]
    if features.shape[1] > len(features):  # A rotation drops dimensions and keeps the penalty.
        scaled = np.asarray(np.linalg.qr(scaled.swapaxes(1, 2), "r")).swapaxes(1, 2)
    design = np.dstack([np.ones(labels.shape), scaled])
    penalty = np.arange(design.shape[2]) > 0  # The intercept is free.
    of_second = (share * labels).sum(1, keepdims=True)
    weights = training / (2 * np.where(labels, of_second, 1 - of_second))

    betas, odds = np.zeros((len(design), len(penalty))), np.zeros(labels.shape)
    for _ in range(_MAX_NEWTON_STEPS):
        p = 0.5 + 0.5 * np.tanh(odds / 2)
        gradient = ((weights * (p - labels))[:, np.newaxis] @ design)[:, 0] + penalty * betas
        curvature = (weights * p * (1 - p))[:, np.newaxis]
        hessian = (design.swapaxes(1, 2) * curvature) @ design + np.diag(penalty)
        step = np.linalg.solve(hessian, gradient[..., np.newaxis])[..., 0]
        betas -= step
        odds = (design @ betas[..., np.newaxis])[..., 0]
        if np.abs(step).max() < _NEWTON_TOLERANCE:
            break
    return odds
