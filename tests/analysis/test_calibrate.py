import numpy as np
import pytest

from eegdsp.analysis import calibrate
from eegdsp.io import read
from eegdsp.recording import Recording
from support.analysis import eeg, sine, with_gaps


def test_the_modulareeg_calibration_wave(real_data):
    recording = read(real_data / "p3" / "brainbay_dump.arc")
    result = calibrate(recording, picks=["Fp1", "Fp2"])
    assert result.detected == (False, True)
    assert result.frequency[1] == pytest.approx(14, abs=0.05)
    wave = recording.data[1]
    between_plateaus = np.median(wave[wave > 0]) - np.median(wave[wave < 0])
    assert result.peak_to_peak[1] == pytest.approx(between_plateaus, rel=0.02)
    assert result.gain[1] == pytest.approx(1, abs=0.05)
    assert result.offset[1] == pytest.approx(wave.mean(), abs=0.2)


@pytest.mark.parametrize(("test", "hertz"), [("square", 14), ("square", 0.977), ("sine", 10)])
def test_gain_and_offset(rng, test, hertz):
    wave = sine(1.02 * hertz, 30, phase=0.3)
    wave = 125 * (np.sign(wave) if test == "square" else wave)
    gains, offsets = np.array([[0.9], [1.25]]), np.array([[-40], [3000]])
    data = gains * wave + offsets + sine(50, 30, amplitude=30) + rng.normal(0, 2, (2, 7500))
    recording = with_gaps(Recording(data, 250), [(1000, 300)])
    result = calibrate(recording, test=test, frequency=hertz, amplitude=250)
    assert result.gain == pytest.approx(gains.ravel(), rel=0.004)
    assert result.offset == pytest.approx(offsets.ravel(), abs=0.5)
    assert result.frequency == pytest.approx(1.02 * hertz, abs=0.01)


def test_impedance_from_a_tone_on_top_of_eeg():
    recording, ohms = eeg(20, 3, hum=50, offset=10_000), np.array([5e3, 200e3])
    recording.data[:2] += np.outer(ohms + 2200, sine(31.25, 20, amplitude=6e-9)) * 1e6
    result = calibrate(
        recording, test="impedance", frequency=31.25, amplitude=12, series_resistance=2200
    )
    assert result.impedance[:2] == pytest.approx(ohms, rel=0.02)
    assert result.detected == (True, True, False)
    assert np.isnan(result.impedance[2])


def test_cmrr_and_its_lower_bound(rng):
    true = np.array([80, 123, 200])
    leak = np.outer(10 ** (-true / 20), sine(50, 20, 2000, 0.5e6))
    data = leak + rng.normal(0, 0.14, leak.shape)
    result = calibrate(Recording(data, 2000), test="cmrr", frequency=50, amplitude=1e6)
    assert result.cmrr[:2] == pytest.approx(true[:2], abs=0.1)
    assert result.detected == (True, True, False)
    assert 130 < result.cmrr[2] < 200
    assert f"> {result.cmrr[2]:.1f}" in str(result)


def test_clipping_is_warned_of(rng):
    data = np.clip(sine(10.1, 10, amplitude=400) + rng.normal(0, 1, 2500), -256, 255.5)
    with pytest.warns(UserWarning, match="clipped"):
        calibrate(Recording(data, 250), test="sine", frequency=10, amplitude=800)


def test_what_cannot_be_calibrated():
    with pytest.raises(ValueError, match="no channel holds a test signal within 5% of 14 Hz"):
        calibrate(eeg(20, 8))
    with pytest.raises(ValueError, match="no channel holds"):
        calibrate(Recording(sine(14.95, 20, amplitude=100), 250))
    with pytest.raises(ValueError, match="every channel is flat"):
        calibrate(Recording(np.ones(2500), 250), test="cmrr", frequency=50, amplitude=1e6)
    with pytest.raises(ValueError, match="12 cycles"):
        calibrate(eeg(0.5))
    with pytest.raises(ValueError, match="needs the frequency and the amplitude"):
        calibrate(eeg(5), test="impedance")


def test_a_signal_must_stand_13_db_out_of_the_noise(rng):
    noise = rng.normal(0, np.sqrt(125), 100_000)  # 1 µV²/Hz, of which a bin holds 3.77 / 8 Hz.
    peaks = np.sqrt(2 * 3.77 / 8 * (10 ** (np.array([11.5, 14.5]) / 10) - 1))
    recording = Recording(noise + np.outer(peaks, sine(20, 400)), 250)
    result = calibrate(recording, test="sine", frequency=20, amplitude=2 * peaks[1])
    assert result.detected == (False, True)
    assert result.gain[1] == pytest.approx(1, abs=0.04)
