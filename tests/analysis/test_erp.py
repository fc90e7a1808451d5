import numpy as np
import pytest
from scipy import stats

from eegdsp.analysis import erp
from eegdsp.io import read
from eegdsp.recording import Recording
from support.analysis import eeg, oddball, with_gaps

MUSE = ["TP9", "AF7", "AF8", "TP10"]


@pytest.fixture(scope="module")
def muse_runs(real_data):
    return [read(path) for path in sorted((real_data / "p300").glob("*.csv"))]


def test_muse_oddball(muse_runs):
    result = erp(muse_runs, picks=MUSE)
    assert result.epochs == {"1": 959, "2": 184}
    assert result.peak[[0, 3]].round(1).tolist() == [-4.6, -4.5]
    assert (1000 * result.latency[[0, 3]]).round().tolist() == [320, 348]
    assert (result.corrected_p_values[[0, 3]] < 0.001).all()


def test_muse_oddball_agrees_with_mne(muse_runs):
    mne = pytest.importorskip("mne")
    # The two pad the filter's input differently, which shows in the first seconds of a run.
    settled = [
        Recording(run.data, run.fs, run.channel_names, [e for e in run.events if e.sample > 1000])
        for run in muse_runs
    ]
    with mne.use_log_level("error"):
        runs = []
        for run in settled:
            raw = mne.io.RawArray(run.data[:4] / 1e6, mne.create_info(MUSE, run.fs, "eeg"))
            raw.filter(1, 30, method="iir")
            events = np.array([(at, 0, int(label)) for at, label, _ in run.events])
            runs.append(mne.Epochs(raw, events, tmin=-0.1, tmax=0.8, reject={"eeg": 100e-6}))
        epochs = mne.concatenate_epochs(runs)
    result = erp(settled, picks=MUSE)
    np.testing.assert_allclose(result.times, epochs.times)
    for label in "12":
        assert result.epochs[label] == len(epochs[label])
        expected = 1e6 * epochs[label].average().data
        np.testing.assert_allclose(result.averages[label], expected, atol=0.002)


@pytest.mark.parametrize("height", [8, -8])
def test_a_planted_wave_of_either_sign(height):
    result = erp(oddball(height=height, hum=50, offset=10_000), passband=(0.2, 30))
    assert result.labels == ("standard", "target")
    assert result.peak[0] == pytest.approx(height, abs=1.5)
    assert result.latency[0] == pytest.approx(0.35, abs=0.025)
    assert abs(result.peak[1]) < 3
    assert result.corrected_p_values[0] < 0.001 < 0.05 < result.corrected_p_values[1]


def test_noise_fools_the_band_at_the_peak_but_not_the_corrected_test():
    results = [erp(oddball(60, height=0, seed=seed)) for seed in range(20)]
    beyond = [(np.abs(r.difference) > r.difference_margin)[:, 88:151].any() for r in results]
    assert sum(beyond) >= 10
    assert sum(r.corrected_p_values.min() < 0.05 for r in results) <= 3


def test_averages_and_confidence_bands_are_the_textbook_ones():
    recording = oddball()
    result = erp(recording, passband=None, reject=None)
    cut = np.array([recording.data[:, at - 25 : at + 201] for at, *_ in recording.events])
    cut -= cut[..., :26].mean(-1, keepdims=True)
    target, standard = cut[::5], np.delete(cut, np.s_[::5], axis=0)
    np.testing.assert_allclose(result.averages["target"], target.mean(0), atol=1e-9)
    np.testing.assert_allclose(result.margins["target"], stats.t.ppf(0.975, 19) * stats.sem(target))
    band = stats.ttest_ind(target, standard, equal_var=False).confidence_interval()
    np.testing.assert_allclose(result.difference + result.difference_margin, band.high, atol=1e-9)


def test_artefacts_gaps_and_dead_channels():
    recording = oddball(channels=3)
    recording.data[1, 600:620] += 300
    recording.data[2] = -187_500
    with pytest.warns(UserWarning, match="left out flat or railed channels: ch3"):
        result = erp(with_gaps(recording, [(1550, 20), (3100, 0)]))
    assert result.channel_names == ("ch1", "ch2")
    assert result.rejected == {"standard": 2, "target": 1}


def test_one_label_gives_its_average():
    result = erp(oddball(), labels="target")
    np.testing.assert_array_equal(result.difference, result.averages["target"])
    assert np.isnan(result.corrected_p_values).all()


def test_few_epochs_are_warned_of():
    with pytest.warns(UserWarning, match="only 4 of 4 epochs of 'target' remain"):
        erp(oddball(20))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reject": 1}, "needs 2 epochs, but 0 of .* swing more than 1 µV, most often on ch1"),
        ({"labels": ["standard", "rare"]}, r"no event is labelled 'rare'; .*'target' \(4\)"),
        ({"search": (1, 2)}, "outside the epoch"),
        ({"epoch": (0, 0.8)}, "baseline needs"),
        ({"epoch": (-1, 1e12)}, "longer than the recording"),
        ({"passband": (200, 300)}, "Nyquist"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        erp(oddball(20), **options)


def test_recordings_that_do_not_fit():
    run = oddball(10)
    with pytest.raises(ValueError, match="no events"):
        erp(eeg(5))
    with pytest.raises(ValueError, match="differ in rate"):
        erp([run, oddball(10, fs=128)])
    with pytest.raises(ValueError, match="differ in their channels"):
        erp([run, Recording(run.data, 250, ["Cz", "Pz"])])


def test_only_the_search_window_is_searched_and_tested():
    recording = oddball()
    for at, *_ in recording.events[::5]:
        recording.data[1, at + 150 : at + 190] += 15 * np.hanning(40)
    early, late = (erp(recording, passband=None, search=s) for s in [(0.25, 0.5), (0.6, 0.8)])
    assert early.corrected_p_values[0] < 0.001 < 0.05 < early.corrected_p_values[1]
    assert late.corrected_p_values[1] < 0.001 < 0.05 < late.corrected_p_values[0]
    assert 0.25 <= early.latency.min() <= early.latency.max() <= 0.5
    assert late.latency[1] == pytest.approx(0.68, abs=0.02)


def test_p_values_are_corrected_for_the_other_channels_and_follow_the_seed():
    recording = oddball(height=0, channels=8)
    together = erp(recording).corrected_p_values
    best = int(together.argmin())
    assert erp(recording, picks=f"ch{best + 1}").corrected_p_values[0] < together[best] / 3
    assert erp(recording).corrected_p_values.tolist() == together.tolist()
    assert erp(recording, seed=1).corrected_p_values.tolist() != together.tolist()


def test_the_printed_band_is_the_one_at_the_peak():
    result = erp(oddball())
    margin = result.difference_margin[0, result.times == result.latency[0]][0]
    assert f"{result.peak[0] - margin:.1f} to {result.peak[0] + margin:.1f}" in str(result)
