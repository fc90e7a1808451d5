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
_FOLDS = 5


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


def corrected_p_values(features: Floats, second: Mask, seed: int) -> Floats:
    """How often shuffled labels give any feature so large a |t|: the family-wise p-values."""
    # |t| rises with the size of the correlation, and so with this product.
    scaled, labels = standardised(features), second - second.mean()
    shuffled = np.random.default_rng(seed).permuted(np.tile(labels, (_PERMUTATIONS, 1)), axis=1)
    batches = np.array_split(shuffled, 10)  # The whole product could be large.
    largest = np.sort(np.concatenate([np.abs(batch @ scaled).max(1) for batch in batches]))
    beaten = np.searchsorted(largest, np.abs(labels @ scaled) * (1 - 1e-9))
    return np.asarray((_PERMUTATIONS - beaten + 1) / (_PERMUTATIONS + 1))


def balanced_accuracy(second: Mask, predicted: Mask) -> float:
    """The mean of the two classes' hit rates, for which guessing scores 50 %."""
    return float(predicted[second].mean() + (~predicted[~second]).mean()) / 2


def cross_validated_accuracy(features: Floats, second: Mask) -> float:
    """Of a regularised logistic regression. Folds keep their order, as neighbours are alike."""
    with needs_extra("analysis"):
        from sklearn.linear_model import LogisticRegression
        from sklearn.model_selection import StratifiedKFold, cross_val_predict
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import StandardScaler

    regression = LogisticRegression(class_weight="balanced", max_iter=1000)
    model = make_pipeline(StandardScaler(), regression)
    predicted = cross_val_predict(model, features, second, cv=StratifiedKFold(_FOLDS))
    return balanced_accuracy(second, predicted)


def guessing_limit(second: Mask) -> float:
    """The balanced accuracy that guessing exceeds about one time in twenty."""
    return 0.5 + 1.645 * float(np.sqrt(1 / second.sum() + 1 / (~second).sum())) / 4
