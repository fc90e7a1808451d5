import numpy as np
import pytest

from eegdsp.analysis import StatePredictor, state
from eegdsp.recording import Recording
from support import random_slices
from support.analysis import eeg, eyes, pieces, sine, with_gaps


def subject(seed=0, gain=1.0, fs=250, seconds=30, **options):
    amounts = {"attention": 1, "meditation": 20}
    return {
        label: eeg(
            seconds, fs=fs, seed=2 * seed + n, alpha=gain * alpha, background=gain * 10, **options
        )
        for n, (label, alpha) in enumerate(amounts.items())
    }


@pytest.fixture(scope="module")
def trained():
    return state(subject(seconds=60))


def test_eyes_open_against_closed(real_data):
    subjects = {name: eyes(real_data, name) for name in ("S001", "S003", "S004")}
    result = state(subjects, picks=["O1", "O2"])
    assert result.trial_accuracy == pytest.approx([0.97, 0.88, 0.99], abs=0.02)
    assert result.subject_accuracy == pytest.approx([0.88, 0.87, 0.2], abs=0.02)
    assert result.calibrated_accuracy == pytest.approx([0.96, 0.88, 0.99], abs=0.02)


@pytest.mark.parametrize("fs", [128, 250, 2000])
def test_wavelet_bands_hold_a_sines_power_whatever_the_hum(fs):
    rest = 20_000 + sine(50, 6, fs, 300)
    trials = {
        name: Recording(rest + sine(hertz, 6, fs, 20), fs) for name, hertz in [("a", 11), ("b", 23)]
    }
    power = state(trials).power
    assert [power["a"].argmax(), power["b"].argmax()] == [2, 3]
    assert [power["a"].sum(), power["b"].sum()] == pytest.approx([200, 200], rel=0.05)


@pytest.mark.parametrize(("fs", "mains"), [(125, 49.9), (250, 59.94), (500, 50.1)])
def test_hum_that_is_off_its_mark_does_not_pass_for_beta(fs, mains):
    quiet = eeg(10, fs=fs)
    humming = Recording(quiet.data + sine(mains, 10, fs, 300), fs)
    power = state({"quiet": quiet, "humming": humming}).power
    np.testing.assert_allclose(power["humming"][0, :4], power["quiet"][0, :4], rtol=0.02)


def test_blocks_of_one_recording_are_owned_up_to(trained):
    assert "the trials are its blocks" in str(trained)
    trials = {label: pieces(each, 2) for label, each in subject(seconds=10).items()}
    assert "blocks" not in str(state(trials))


def test_nothing_leaks_between_trials(rng):
    """Each trial has its own gains, so a classifier that saw any of it would know its label."""
    trials = pieces(eeg(240, 4, fs=128, alpha=0), 24)
    for trial in trials:
        trial.data *= np.exp(rng.normal(0, 1.5, (4, 1)))
    assert state({"a": trials[:12], "b": trials[12:]}).trial_accuracy[0] < 0.7


def test_nothing_leaks_between_subjects():
    usual, other = subject(0), subject(1)
    contrary = {"attention": other["meditation"], "meditation": other["attention"]}
    result = state({"usual": usual, "contrary": contrary})
    assert result.trial_accuracy.min() > 0.9
    assert result.subject_accuracy.max() < 0.1
    assert result.calibrated_accuracy.max() < 0.1


def test_the_rule_finds_the_resting_label_by_name():
    alpha, beta = (Recording(sine(hertz, 6, amplitude=20), 250) for hertz in (11, 23))
    assert state({"eyes closed": alpha, "reading": beta}).rule_accuracy[0] == 1
    assert state({"attention": alpha, "meditation": beta}).rule_accuracy[0] == 0
    assert np.isnan(state({"a": alpha, "b": beta}).rule_accuracy[0])


def test_gaps_are_left_out_and_too_little_is_refused():
    trials = subject(seconds=10)
    trials["attention"] = with_gaps(trials["attention"], [(501, 499)])
    assert state(trials).windows == (18,)
    with pytest.raises(ValueError, match="has 4 s of 'attention'"):
        state(subject(seconds=4))
    with pytest.raises(ValueError, match="s2 has the labels a, b, but others attention"):
        state({"s1": trials, "s2": {"a": eeg(6), "b": eeg(6)}})


def test_live_prediction_at_another_rate_and_in_any_split(rng, trained):
    fresh = subject(5, fs=500, seconds=20, hum=100, offset=20_000)
    data = np.hstack([fresh["attention"].data, fresh["meditation"].data])[::-1]
    predictor = StatePredictor(trained, fs=500, channel_names=["ch2", "ch1"], step=1)
    labels = predictor.feed(data)
    assert np.mean(np.array(labels) == np.repeat(["attention", "meditation"], 20)) > 0.9
    predictor.reset()
    assert [
        x for part in random_slices(rng, 20_000) for x in predictor.feed(data[:, part])
    ] == labels


def test_calibration_rescues_a_subject_with_a_weak_signal(trained):
    weak = subject(3, gain=0.2)
    calibration = Recording(np.hstack([each.data for each in subject(4, gain=0.2).values()]), 250)

    def accuracy(**options):
        hits = [
            np.array(StatePredictor(trained, fs=250, step=1, **options).feed(each.data)) == label
            for label, each in weak.items()
        ]
        return np.mean(hits)

    assert accuracy() < 0.7
    assert accuracy(calibration=calibration) > 0.9


def test_live_rule_and_flat_signal():
    data = np.r_[sine(11, 2, amplitude=20), sine(23, 1, amplitude=20), np.zeros(250)]
    labels = StatePredictor(fs=250, step=1).feed([data, np.zeros(1000)])
    assert labels == ["meditation", "meditation", "attention", None]


def test_a_stream_must_have_the_trained_channels(trained):
    with pytest.raises(ValueError, match="no channel 'ch2'"):
        StatePredictor(trained, fs=250, channel_names=["ch1", "Oz"])
    with pytest.raises(ValueError, match=r"expected shape \(2, samples\)"):
        StatePredictor(trained, fs=250).feed(np.zeros((8, 10)))


def test_a_rare_label_is_not_outvoted():
    trials = {"rare": eeg(30, alpha=4, seed=1), "common": eeg(300, alpha=7, seed=2)}
    labels = StatePredictor(state(trials), fs=250, step=1).feed(eeg(100, alpha=4, seed=3).data)
    assert labels.count("rare") > 45
