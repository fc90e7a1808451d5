from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from eegdsp.analysis._statistics import (
    _accuracies,
    accuracy_and_limit,
    balanced_accuracy,
    corrected_p_values,
    shuffles,
)


def test_corrected_p_values_are_those_of_welchs_test_under_every_labelling(rng):
    values, second = rng.normal(size=(13, 4)), np.arange(13) < 5
    values[second] += [0, -1, 1.5, -2.5]
    orders = [[*rows, *{*range(13)} - {*rows}] for rows in combinations(range(13), 5)]
    tests = stats.ttest_ind(*np.split(values[orders], [5], 1), axis=1, equal_var=False).pvalue
    expected = (tests.min(1) <= tests[0][:, np.newaxis]).mean(1)
    assert expected.min() < 0.05 < expected.max()
    assert corrected_p_values(values, second, 0) == pytest.approx(expected, abs=0.03)


def test_a_p_value_is_never_0_and_a_constant_feature_is_no_effect(rng):
    second = np.arange(60) < 20
    values = np.c_[second + rng.normal(0, 0.01, 60), second, np.ones(60)]
    assert corrected_p_values(values, second, 0).tolist() == [1 / 2001, 1 / 2001, 1]


def by_scikit_learn(values, second):
    pytest.importorskip("sklearn")
    from sklearn.linear_model import LogisticRegression
    from sklearn.model_selection import cross_val_predict
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    regression = LogisticRegression(class_weight="balanced", tol=1e-8, max_iter=1000)
    predicted = cross_val_predict(make_pipeline(StandardScaler(), regression), values, second)
    return (predicted[second].mean() + 1 - predicted[~second].mean()) / 2


@pytest.mark.parametrize(("many", "few", "features"), [(83, 24, 6), (7, 5, 3), (14, 9, 40)])
def test_the_accuracy_is_scikit_learns(rng, many, few, features):
    second = np.arange(many + few) >= many
    values = rng.standard_t(3, (len(second), features)) + 0.4 * second[:, np.newaxis]
    values = 1000 + values * np.logspace(-2, 2, features)
    accuracy, _ = accuracy_and_limit(values, second, np.arange(len(second)), 0)
    assert accuracy == pytest.approx(by_scikit_learn(values, second))


def test_the_chance_limit_is_the_tenth_best_of_199_shuffles(rng):
    values, second = rng.normal(size=(107, 3)), np.arange(107) >= 60
    shuffled = shuffles(second, 199, 7)
    scores = _accuracies(values, shuffled)
    labels = next(each for each in shuffled if not each[0])  # Its folds go by the first label.
    assert _accuracies(values, labels[np.newaxis]) == pytest.approx(by_scikit_learn(values, labels))
    assert accuracy_and_limit(values, second, np.arange(107), 7)[1] == sorted(scores)[-10]


def test_always_guessing_the_larger_class_scores_a_half():
    assert balanced_accuracy(np.arange(10) < 2, np.zeros(10, bool)) == 0.5
