import numpy as np
import pytest
from scipy import signal

from eegdsp.analysis import BandPowerMeter, spectrum
from eegdsp.io import read
from eegdsp.recording import Recording
from support import assert_same_bits, random_slices
from support.analysis import eeg, eyes, sine, with_gaps


@pytest.mark.parametrize(
    ("subject", "expected"), [("S001", [230, 2882]), ("S003", [200, 2871]), ("S004", [20, 400])]
)
def test_alpha_at_oz_with_eyes_open_and_closed(real_data, subject, expected):
    recordings = eyes(real_data, subject)
    result = spectrum(recordings, picks="Oz")
    assert result.recording_names == ("open", "closed")
    assert result.power["alpha"].round().tolist() == expected
    assert 9.5 < result.alpha_peak[1] < 11
    by_burg = spectrum(recordings, picks="Oz", method="burg")
    assert by_burg.power["alpha"] == pytest.approx(expected, rel=0.15)


@pytest.mark.parametrize("method", ["welch", "burg"])
def test_alpha_peak_of_a_cyton_recording_with_strong_hum(real_data, method):
    recording = read(real_data / "text" / "gui_v6_blinks_alpha.txt")
    result = spectrum(recording, picks=["ch1", "ch7", "ch8"], method=method)
    assert np.isnan(result.alpha_peak[0])
    assert result.alpha_peak[1:] == pytest.approx(11.3, abs=0.4)


def test_welch_is_scipys():
    recording = eeg(21, offset=10_000)
    frequencies, expected = signal.welch(recording.data, 250, nperseg=1000, detrend="linear")
    result = spectrum(recording)
    np.testing.assert_allclose(result.frequencies, frequencies)
    np.testing.assert_allclose(result.psd, expected, rtol=1e-6)


@pytest.mark.parametrize("method", ["welch", "burg"])
@pytest.mark.parametrize("fs", [125, 173.61, 2000])
def test_a_sine_has_its_power_and_noise_its_density(rng, method, fs):
    tone = sine(10.1, 20, fs, 20) + sine(50, 20, fs, 100)
    noise = rng.normal(0, np.sqrt(fs / 2), len(tone))  # 1 µV²/Hz
    result = spectrum(Recording(30_000 + tone + noise, fs), method=method)
    assert result.power["alpha"][0] == pytest.approx(20**2 / 2 + 5, rel=0.07)
    assert result.power["beta"][0] == pytest.approx(17, rel=0.25)
    assert result.alpha_peak[0] == pytest.approx(10.1, abs=0.15)
    assert sum(result.relative_power.values())[0] == pytest.approx(1)


def test_burg_takes_a_tone_without_noise():
    result = spectrum(Recording(sine(10, 8, amplitude=20), 250), method="burg")
    assert result.power["alpha"][0] == pytest.approx(200, rel=0.02)


def test_background_alone_has_no_alpha_peak():
    assert np.isnan(spectrum(eeg(30, 16, alpha=0)).alpha_peak).all()


def test_band_sets_differ():
    recording = Recording(sine(14.5, 8, amplitude=10), 250)
    sets = {"classic": "beta", "soundcard": "alpha", "veerg": "low beta", "nctu16": "beta"}
    for bands, band in sets.items():
        assert spectrum(recording, bands=bands).power[band][0] == pytest.approx(50, rel=0.01)
    assert spectrum(recording, bands={"smr": (12, 16)}).power["smr"] == pytest.approx(50, rel=0.01)


def test_gaps_breaks_and_flat_stretches_are_left_out():
    data = sine(10, 40, amplitude=20)
    data[2000:3000] = 187_500
    data[7000:] += 5000
    result = spectrum(with_gaps(Recording(data, 250), [(5000, 500), (7000, 0)]))
    assert result.duration[0] == pytest.approx(34, abs=0.01)
    assert result.power["alpha"][0] == pytest.approx(200, rel=0.01)
    assert result.power["delta"][0] < 0.01


def test_many_short_stretches_are_not_given_up_for_one_long_one():
    gaps = [(at, 100) for at in range(1100, 14_800, 700)]
    with pytest.warns(UserWarning, match="using windows of 2.4 s"):
        result = spectrum(with_gaps(eeg(60), gaps))
    assert result.duration.min() > 45


def test_a_lossy_link_still_gives_a_spectrum():
    lossy = with_gaps(
        Recording(sine(10, 20, amplitude=20), 250), [(n, 1) for n in range(99, 5000, 300)]
    )
    with pytest.warns(UserWarning, match="held values"):
        assert spectrum(lossy).power["alpha"][0] == pytest.approx(200, rel=0.01)


def test_a_flat_channel_is_named_and_the_others_are_measured():
    recording = eeg(8)
    recording.data[0] = 3
    with pytest.warns(UserWarning, match="flat or railed channels: ch1"):
        alpha = spectrum(recording).power["alpha"]
    assert np.isnan(alpha[0])
    assert alpha[1] > 50


def test_short_and_slow_recordings_are_warned_of():
    with pytest.warns(UserWarning, match="windows of 1.5 s"):
        result = spectrum({"a": Recording(sine(10, 1.5, amplitude=20), 250), "b": eeg(9, fs=128)})
    assert result.power["alpha"][0] == pytest.approx(200, rel=0.02)
    with pytest.warns(UserWarning, match="ends at 25 Hz, which cuts these bands: beta, gamma"):
        assert np.isnan(spectrum(eeg(8, fs=50)).power["gamma"]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"picks": "Oz"}, "no channel 'Oz'; there are ch1, ch2"),
        ({"bands": "cyton"}, "bands must be one of classic"),
        ({"bands": {"x": (9, 8)}}, "band x must run from a lower"),
        ({"method": "fft"}, "welch, burg"),
        ({"window": 0.01}, "16 samples"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        spectrum(eeg(8), **options)


def test_meter_follows_a_change_of_rhythm():
    data = 5000 + np.r_[sine(10, 4, amplitude=20), sine(20, 4, amplitude=10)]
    readings = BandPowerMeter(1, fs=250, step=1).feed(data)
    assert readings.shape == (7, 1, 5)
    np.testing.assert_allclose(readings[[0, -1], 0, 2:4], [[200, 0], [0, 50]], atol=0.1)


@pytest.mark.parametrize("step", [0.25, 3])
def test_meter_gives_the_same_bits_for_any_split(rng, step):
    data, meter = eeg(9).data, BandPowerMeter(2, fs=250, step=step)
    whole = meter.feed(data)
    meter.reset()
    parts = []
    for piece in random_slices(rng, data.shape[1]):
        with pytest.raises(ValueError, match="nan"):
            meter.feed(np.full((2, 3), np.nan))
        with pytest.raises(ValueError, match=r"expected shape \(2, samples\)"):
            meter.feed(np.zeros((3, 2)))
        parts.append(meter.feed(data[:, piece]))
    assert len(whole) > 2
    assert_same_bits(np.concatenate(parts), whole)
