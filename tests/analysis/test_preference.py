import numpy as np
import pytest

from eegdsp.analysis import _statistics, preference
from eegdsp.analysis._statistics import logistic_p_values
from eegdsp.recording import Recording
from support.analysis import eeg, eyes, pieces, sine, with_gaps

pytestmark = pytest.mark.filterwarnings("ignore:the epochs are too few")


def study(count, effect, *, channels=3, seconds=4):
    """Liked epochs have a 22.5 Hz rhythm of `effect` µV on the second channel."""
    epochs = pieces(eeg(2 * count * seconds, channels, fs=128, offset=5000), 2 * count)
    for epoch in epochs[::2]:
        epoch.data[1] += sine(22.5, seconds, 128, effect)
    return {"like": epochs[::2], "dislike": epochs[1::2]}


@pytest.mark.parametrize("method", ["burg", "welch"])
def test_a_planted_effect_is_found_where_it_is(method):
    result = preference(study(30, 3), method=method)
    rows, columns = np.nonzero(result.corrected_p_values < 0.05)
    assert set(rows) == {1}
    assert 22 in result.frequencies[columns]
    assert np.abs(result.frequencies[columns] - 22).max() <= 5
    assert result.accuracy > result.chance_limit + 0.1
    assert result.band_npv["like"][1, 3] > 1.2 * result.band_npv["dislike"][1, 3]
    assert "ch2 at " in str(result)


def test_shuffled_labels_fool_the_rule_but_not_the_correction(rng):
    epochs = [each for group in study(40, 3, seconds=2).values() for each in group]
    results = []
    for _ in range(6):
        shuffled = [epochs[n] for n in rng.permutation(80)]
        results.append(preference({"a": shuffled[:40], "b": shuffled[40:]}, method="welch"))
    assert sum(bool(result.rule_channels) for result in results) >= 3
    # A test at the 5 % level errs in one of six tries a quarter of the time.
    assert sum(result.corrected_p_values.min() < 0.05 for result in results) <= 1
    assert np.mean([result.accuracy for result in results]) == pytest.approx(0.5, abs=0.1)


def test_epochs_cut_from_one_recording_are_not_counted_as_more_evidence(rng):
    """Each recording has its own level of alpha, and the labels mean nothing."""
    fooled = 0
    for seed in range(3):
        levels = np.exp(rng.normal(2, 1, 10))
        runs = [eeg(20, 1, fs=128, seed=10 * seed + n, alpha=a) for n, a in enumerate(levels)]
        result = preference({"a": runs[:5], "b": runs[5:]}, window=1, method="welch", reject=None)
        assert result.epochs == {"a": 100, "b": 100}
        assert result.chance_limit > 0.75
        fooled += result.corrected_p_values.min() < 0.05
    assert fooled <= 1


def test_the_map_is_that_of_two_logistic_regressions(rng):
    logit = pytest.importorskip("statsmodels.discrete.discrete_model").Logit
    values = rng.normal(size=(200, 8))
    second = values[:, 1] + rng.logistic(size=200) > 0
    fits = [logit(second, np.c_[np.ones(200), half]).fit(disp=0) for half in np.hsplit(values, 2)]
    p_values, groups = logistic_p_values(values, second)
    assert groups == 2
    np.testing.assert_allclose(p_values, np.ravel([fit.pvalues[1:] for fit in fits]), rtol=1e-3)


def test_perfect_separation_gives_a_small_p_value_not_a_large_one():
    with pytest.warns(UserWarning, match="too well separated"):
        result = preference(study(8, 20))
    assert result.p_values[1, result.frequencies == 22] < 1e-4
    assert np.isfinite(result.p_values).all()


def test_eyes_open_against_closed(real_data):
    """Seed 0 happens to draw the true labels of the 20 blocks twice, which makes p 0.0015."""
    with pytest.warns(UserWarning, match="blocks of their epochs are tested as if independent"):
        result = preference(
            eyes(real_data, "S001"), picks=["O1", "Oz", "O2"], window=2, reject=None, seed=1
        )
    assert result.epochs == {"open": 30, "closed": 30}
    assert (result.corrected_p_values[:, result.frequencies == 10] < 0.001).all()
    assert (result.band_npv["closed"][:, 1] > 3 * result.band_npv["open"][:, 1]).all()
    assert result.accuracy > 0.95
    # Fits on these nearly collinear bins diverge, and would then call every bin significant.
    assert (result.p_values[:, result.frequencies >= 23] < 1e-6).mean() < 0.5


@pytest.mark.parametrize("method", ["burg", "welch"])
def test_npvs_of_white_noise_are_even_at_any_gain_rate_and_length(rng, method):
    quiet = [Recording(rng.normal(0, 1, 1536), 250) for _ in range(10)]
    loud = [Recording(rng.normal(0, 20, 2222 + n), 500) for n in range(10)]
    result = preference({"a": quiet, "b": loud}, method=method)
    for label in "ab":
        assert result.band_npv[label][0] == pytest.approx(np.array([4, 5, 7, 10, 12]) / 45, rel=0.2)
        assert result.npv[label].sum() == pytest.approx(result.band_npv[label].sum())


def test_blinks_gaps_and_stubs_are_rejected():
    epochs = study(8, 0)
    epochs["like"][0].data[0, 200:250] += 200 * np.hanning(50)
    epochs["like"][1] = with_gaps(epochs["like"][1], [(100, 30)])
    epochs["dislike"][0] = Recording(epochs["dislike"][0].data[:, :50], 128)
    assert preference(epochs).rejected == {"like": 2, "dislike": 1}


def test_too_little_to_go_on():
    with pytest.raises(ValueError, match=r"'like' needs 5 epochs but has 4: .*--window"):
        preference(study(4, 0))
    with pytest.raises(ValueError, match=r"has 0: of 5 rejected, \d swung over 1 µV on ch\d"):
        preference(study(5, 0), reject=1)
    with pytest.raises(ValueError, match="two labels, got 1: like"):
        preference({"like": eeg(4)})
    with pytest.raises(ValueError, match="fs of 84 Hz or more"):
        preference({"a": eeg(4, fs=64), "b": eeg(4, fs=64)})


def test_the_rule_needs_more_than_three_and_the_bands_share_0_to_45_hz(rng, monkeypatch):
    maps = iter(np.where(np.arange(38) < count, 0.049, 0.051) for count in (3, 4, 4, 5, 0))
    monkeypatch.setattr(_statistics, "logistic_p_values", lambda *_: (next(maps), 2))
    tones = sine(10, 4, amplitude=10) + sine(43.5, 4, amplitude=20) + sine(50, 4, amplitude=50)
    epochs = [Recording(tones + rng.normal(0, 0.1, (5, 1000)), 250) for _ in range(10)]
    result = preference({"a": epochs[:5], "b": epochs[5:]}, method="welch")
    assert result.rule_channels == ("ch2", "ch3", "ch4")
    assert result.rule_frequencies.tolist() == [4, 5, 6]
    assert result.band_npv["a"][:, 1] == pytest.approx(100 / 500, rel=0.01)


def test_only_slow_swings_count_as_the_eyes():
    epochs = study(6, 0, channels=2)
    epochs["like"][0].data[0] += sine(10, 4, 128, 80)
    epochs["dislike"][0].data[1] += sine(2, 4, 128, 65)
    assert preference(epochs, method="welch").rejected == {"like": 0, "dislike": 1}
