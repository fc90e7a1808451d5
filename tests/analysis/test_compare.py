import numpy as np
import pytest
from scipy import signal

from eegdsp import devices
from eegdsp.analysis import compare
from eegdsp.firmware import VirtualBoard
from eegdsp.recording import Recording
from eegdsp.simulation import FrontEnd
from support.analysis import eeg, sine, with_gaps


def through_nctu16(microvolts):
    device = devices.get("nctu16")
    sent = VirtualBoard(device).sample(FrontEnd(device).digitize(np.tile(microvolts, (16, 1))))
    return Recording(device.to_microvolts(device.decoder().feed(sent).counts), device.fs)


def sampled(source, fs, seconds, start=0.0, drift=0.0):
    """What a device with its own clock records of a finely sampled signal."""
    times = start + np.arange(round(seconds * fs)) / fs / (1 + drift)
    fine = np.arange(source.data.shape[1]) / source.fs
    return Recording([np.interp(times, fine, row) for row in source.data], fs)


@pytest.fixture(scope="module")
def scalp():
    source = eeg(130, fs=1000, blinks=10, offset=5000)
    return Recording(
        signal.sosfiltfilt(signal.butter(8, 45, fs=1000, output="sos"), source.data), 1000
    )


@pytest.mark.parametrize("hertz", [5, 10, 15, 20])
def test_sines_through_the_nctu16_board(hertz):
    result = compare(through_nctu16(sine(hertz, 11.1, 125, 100)), sine=hertz)
    assert result.correlation["passband"].shape == (16, 10)
    assert result.correlation["passband"].min() > 0.995
    assert result.peak_frequency == pytest.approx(hertz, abs=0.02)
    assert result.passed == (True,) * 16


def test_the_sine_test_can_fail(rng):
    clean = sine(10, 5, 125, 100)
    rows = [clean, clean + rng.normal(0, 20, 625), sine(10.24, 5, 125, 100), 0 * clean]
    result = compare(Recording(rows, 125), sine=10)
    assert result.passed == (True, False, False, False)
    assert result.correlation["passband"][1].mean() == pytest.approx(np.sqrt(5000 / 5400), abs=0.01)
    assert not any(compare(through_nctu16(4 * clean), sine=10).passed)  # Past the rails.


@pytest.mark.parametrize(("start", "drift"), [(3.217, 0), (-6.5, 300e-6), (0.004, -100e-6)])
def test_two_devices_are_resampled_and_aligned(scalp, start, drift):
    reference = sampled(scalp, 200, 110, 10 - start, drift)
    result = compare(sampled(scalp, 125, 100, 10), reference)
    assert result.fs == 125
    assert result.lag == pytest.approx(start * (1 + drift), abs=0.001)
    assert result.drift == pytest.approx(drift, abs=10e-6)
    assert np.nanmin(result.correlation["passband"]) > 0.999
    assert np.nanmin(result.spectral_correlation["alpha"]) > 0.999
    assert result.rms_difference.max() < 0.3


@pytest.mark.parametrize(("seconds", "start", "drift"), [(880, 2, 1800e-6), (40, 700, 0)])
def test_a_long_recording_with_hum_is_aligned(seconds, start, drift):
    source = eeg(900, 1, fs=500, hum=200, blinks=10)
    reference = sampled(source, 125, seconds, start, drift)
    result = compare(sampled(source, 125, 890), reference, bands="modulareeg")
    assert result.lag + start == pytest.approx(-start * result.drift, abs=0.002)
    assert result.drift == pytest.approx(drift, abs=20e-6)
    assert np.nanmin(result.correlation["alpha"]) > 0.95


def test_known_noise_and_gain_give_the_expected_scores(rng):
    shared, own = rng.normal(0, 10, (2, 15_000))
    tone = sine(10.3, 60, amplitude=30)
    rows = [2 * (shared + own), shared, shared + tone]
    recording = Recording(rows, 250, ["dry", "wet", "tone"])
    result = compare(recording, picks=["dry", "tone"], reference_picks="wet")
    assert result.correlation["passband"][0].mean() == pytest.approx(np.sqrt(0.5), abs=0.03)
    assert result.rms_ratio[0] == pytest.approx(2 * np.sqrt(2), rel=0.05)
    assert result.rms_difference[1] == pytest.approx(30 / np.sqrt(2), rel=0.02)
    assert result.correlation["alpha"][1].max() < 0.3
    assert result.correlation["high"][1].min() > 0.95


def test_channels_pair_by_name_and_swapped_leads_show(scalp):
    ours = sampled(scalp, 250, 30)
    theirs = Recording([-ours.data[1], ours.data[0]], 250, ["EEG CH2.", "Ch1"])
    result = compare(ours, theirs)
    assert result.reference_names == ("Ch1", "EEG CH2.")
    assert result.correlation["passband"].mean(1) == pytest.approx([1, -1], abs=1e-3)


def test_spoilt_windows_are_rejected(scalp):
    reference, ours = sampled(scalp, 250, 60), sampled(scalp, 250, 60)
    ours.data[0, 3000:3200] = 187_500
    ours.data[0, 8750:] += 2000
    result = compare(with_gaps(ours, [(13_000, 100)]), reference, lag=0)
    assert np.isfinite(result.correlation["passband"]).tolist() == [
        [True, False, True, False, True, False],
        [True, True, True, True, True, False],
    ]
    assert np.nanmin(result.correlation["passband"]) > 0.99


def test_unrelated_recordings_are_warned_of():
    with pytest.warns(UserWarning, match="hardly correlate"):
        compare(eeg(40, seed=1), eeg(40, seed=2))


def test_what_cannot_be_compared():
    recording = eeg(12, 3)
    with pytest.raises(ValueError, match="give a second recording"):
        compare(recording)
    with pytest.raises(ValueError, match="cannot pair 3 channels with the reference's 2"):
        compare(recording, Recording(recording.data[:2], 250, ["a", "b"]))
    with pytest.raises(ValueError, match="share no 10 s"):
        compare(recording, recording, lag=5)
    with pytest.raises(ValueError, match="share no 10 s"):
        compare(recording, Recording(np.zeros(3000), 250), picks="ch1")
    with pytest.raises(ValueError, match="Nyquist"):
        compare(recording, sine=125)


def test_the_sine_test_passes_from_99_5_per_cent_in_every_second():
    clean, stray = sine(10, 5, 125, 100), sine(23, 5, 125, 100)
    last_second = np.arange(625) >= 500
    rows = [clean + 0.09 * stray, clean + 0.11 * stray, clean + 0.11 * stray * last_second]
    assert compare(Recording(rows, 125), sine=10).passed == (True, False, False)
