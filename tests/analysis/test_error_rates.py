"""Each error rate that the manual states, on data with no effect in them.

The simulations take the number of runs, so that they can also be called for a closer figure.
"""

import numpy as np
import pytest
from scipy import signal

from eegdsp.analysis import _statistics, erp
from eegdsp.analysis._erp import _margin
from eegdsp.analysis._preference import _permutation_tests
from eegdsp.recording import Recording


@pytest.fixture(autouse=True)
def few_shuffles(monkeypatch):
    """With the true labels they come to a multiple of 20, which keeps the level at 5 %."""
    monkeypatch.setattr(_statistics, "_PERMUTATIONS", 39)
    monkeypatch.setattr(_statistics, "_CLASSIFIER_SHUFFLES", 19)


def assert_rate(errors, rate=0.05):
    """Within three standard errors."""
    assert np.mean(errors) == pytest.approx(rate, abs=3 * np.sqrt(rate * (1 - rate) / len(errors)))


def noise(rng, few, many, louder, features):
    second = np.arange(many + few) >= many
    values = rng.normal(size=(len(second), features)) * np.where(second, louder, 1)[:, np.newaxis]
    return values, second


def corrected_errors(runs, few, many, louder):
    rng = np.random.default_rng(1)
    return [
        _statistics.corrected_p_values(*noise(rng, few, many, louder, 30), run).min() <= 0.05
        for run in range(runs)
    ]


def chance_errors(runs, few, many, louder):
    rng, units = np.random.default_rng(2), np.arange(few + many)
    return [
        np.greater(*_statistics.accuracy_and_limit(*noise(rng, few, many, louder, 5), units, run))
        for run in range(runs)
    ]


def window_errors(runs, sizes, *, own_level=0, memory=0):
    """Of the corrected test and of the accuracy. Windows share their recording's level, or each
    is like the one before it.
    """
    rng, lengths, errors = np.random.default_rng(3), np.concatenate(list(sizes.values())), []
    for run in range(runs):
        values = signal.lfilter([1], [1, -memory], rng.normal(size=(lengths.sum(), 5)), axis=0)
        values += rng.normal(0, own_level, (len(lengths), 5)).repeat(lengths, 0)
        corrected, accuracy, limit = _permutation_tests(values, values, sizes, run)
        errors.append([corrected.min() <= 0.05, accuracy > limit])
    return np.transpose(errors)


def erp_errors(runs, few, many, louder):
    rng, errors = np.random.default_rng(4), []
    for run in range(runs):
        target = rng.permutation(np.arange(few + many) < few)
        gains = np.pad(np.where(target, louder, 1.0), 1, constant_values=1).repeat(100)
        events = [(100 * n + 110, "target" if t else "standard") for n, t in enumerate(target)]
        recording = Recording(rng.normal(0, 5, (2, len(gains))) * gains, 100, events=events)
        errors.append(erp(recording, seed=run).corrected_p_values.min() <= 0.05)
    return errors


def band_errors(runs, few, many, louder):
    """Of the band around one average, and of that around the difference."""
    values, second = noise(np.random.default_rng(5), few, many, louder, runs)
    a, b = values[second], values[~second]
    return np.abs(a.mean(0)) > _margin(a), np.abs(a.mean(0) - b.mean(0)) > _margin(a, b)


@pytest.mark.parametrize(
    ("few", "many", "louder", "rate"),
    [
        (10, 14, 1, 0.05),
        (40, 160, 1.5, 0.04),
        (10, 40, 2, 0.05),
        (10, 40, 0.5, 0.04),
        (5, 20, 2, 0.07),
    ],
)
def test_corrected_p(few, many, louder, rate):
    assert_rate(corrected_errors(1200, few, many, louder), rate)


def test_corrected_p_of_a_whole_erp_with_noisier_targets():
    assert_rate(erp_errors(150, 15, 60, 1.5))


@pytest.mark.parametrize(
    ("few", "many", "louder", "rate"),
    [(10, 30, 1, 0.04), (10, 30, 1.5, 0.06), (10, 30, 2, 0.1)],
)
def test_chance_limit(few, many, louder, rate):
    assert_rate(chance_errors(500, few, many, louder), rate)


def test_windows_of_a_recording_count_once():
    for errors in window_errors(300, {"a": [3, 9, 20, 4, 6, 8], "b": [5] * 12}, own_level=1):
        assert_rate(errors)


@pytest.mark.filterwarnings("ignore:.*tested as if independent")
def test_neighbouring_windows_of_too_few_recordings_count_once():
    for errors in window_errors(200, {"a": [50], "b": [40, 40]}, memory=0.5):
        assert_rate(errors, 0.09)


@pytest.mark.parametrize("louder", [0.5, 2])
def test_confidence_bands(louder):
    for errors in band_errors(20_000, 10, 40, louder):
        assert_rate(errors)
