"""How well a logistic regression tells two classes apart, and how well it can do by chance.

The limit of chance takes a thousand fits, so they are solved together here. They are those of
scikit-learn's StandardScaler and LogisticRegression(class_weight="balanced") in StratifiedKFold.
"""

import numpy as np

from eegdsp.analysis._signals import Floats, Indices, Mask
from eegdsp.analysis._statistics import LEVEL, shuffles, standardised

_FOLDS = 5
_SHUFFLES = 199  # With the true labels they are 200, of which 5 % is a whole number.
_BATCH_VALUES = 1 << 17
_MAX_STEPS = 50
_LAST_STEP = 1e-3  # Newton's method then leaves an error of about its square.


def accuracy_and_limit(
    features: Floats, second: Mask, units: Indices, seed: int
) -> tuple[float, float]:
    """The cross-validated accuracy, and what meaningless labels exceed one time in twenty at most.

    `units` numbers the rows from 0. Rows with one number are alike whatever their label, so they
    change label together. Each shuffle is cross-validated anew, as predictions that share their
    training data are not independent.
    """
    of_unit = second[np.unique(units, return_index=True)[1]]
    labels = np.vstack([second, shuffles(of_unit, _SHUFFLES, seed)[:, units]])
    size = max(_BATCH_VALUES // (_FOLDS * features.size), 1)
    batches = np.split(labels, range(size, len(labels), size))
    true, *shuffled = np.concatenate([_accuracies(features, batch) for batch in batches])
    return float(true), float(sorted(shuffled)[-round(LEVEL * len(labels))])


def _accuracies(features: Floats, labels: Mask) -> Floats:
    """The balanced accuracy under each row of labels, with every epoch predicted by other folds."""
    held = _folds(labels)[:, np.newaxis] == np.arange(_FOLDS)[:, np.newaxis]
    odds = _log_odds(features, labels.repeat(_FOLDS, 0), ~held.reshape(-1, len(features)))
    right = ((odds.reshape(held.shape) > 0) & held).any(1) == labels
    return np.asarray((right.mean(1, where=labels) + right.mean(1, where=~labels)) / 2)


def _folds(labels: Mask) -> Indices:
    """Each class is cut into consecutive parts, as neighbours in time are alike."""
    dealt = _FOLDS * np.sort(labels) + np.arange(labels.shape[1]) % _FOLDS
    folds = np.empty(labels.shape, np.intp)
    np.put_along_axis(folds, labels.argsort(kind="stable"), np.sort(dealt) % _FOLDS, 1)
    return folds


def _log_odds(features: Floats, labels: Mask, training: Mask) -> Floats:
    """Of every epoch, from one model for each row of `labels` and `training`."""
    share, features = training / training.sum(1, keepdims=True), standardised(features)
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

    slopes, odds = np.zeros((len(design), len(penalty))), np.zeros(labels.shape)
    for _ in range(_MAX_STEPS):
        chance = 0.5 + 0.5 * np.tanh(odds / 2)
        gradient = ((weights * (chance - labels))[:, np.newaxis] @ design)[:, 0] + penalty * slopes
        bends = (weights * chance * (1 - chance))[:, np.newaxis]
        hessian = (design.swapaxes(1, 2) * bends) @ design + np.diag(penalty)
        step = np.linalg.solve(hessian, gradient[..., np.newaxis])[..., 0]
        slopes -= step
        odds = (design @ slopes[..., np.newaxis])[..., 0]
        if np.abs(step).max() < _LAST_STEP:
            break
    return odds
