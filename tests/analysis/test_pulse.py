import numpy as np
import pytest

from eegdsp.analysis import pulse
from eegdsp.io import read
from eegdsp.recording import Recording
from support.analysis import ecg, eeg, sine, with_gaps
from support.files import guessing


@pytest.mark.parametrize(
    ("name", "options", "rate"),
    [
        ("p2/brainbay_ekg_chn1.arc", {"device": "modulareeg"}, 88),
        ("p2/olimex_nsr.bin", {"device": "olimex", "fs": 125}, 72),
        ("wav/swharden_ecg.wav", {}, 73),
    ],
)
@guessing
def test_real_ecgs(real_data, name, options, rate):
    result = pulse(read(real_data / name, **options))
    assert round(result.rate) == rate
    assert np.isfinite(result.intervals).all()


@pytest.mark.parametrize(("rate", "fs", "sign"), [(35, 250, 1), (72, 125, -1), (190, 1000, 1)])
def test_beats_are_found_at_their_times_on_the_right_channel(rng, rate, fs, sign):
    beats = np.arange(1, 29, 60 / rate)
    beats += rng.normal(0, 0.01, len(beats))
    recording = eeg(30, fs=fs, hum=300, offset=10_000)
    recording.data[1] += sign * ecg(beats, 30, fs) * np.linspace(1, 0.4, 30 * fs)
    result = pulse(recording)
    assert result.channel_name == "ch2"
    np.testing.assert_allclose(result.beats, beats, atol=0.004)
    assert result.rate == pytest.approx(60 / np.diff(beats).mean(), rel=0.001)


def test_gaps_missed_beats_and_a_knock_do_not_bend_the_rate():
    data = ecg(np.delete(np.arange(1, 59, 0.8), 10), 60) + eeg(60, 1).data
    data[0, 10_000:10_010] += 20_000
    result = pulse(with_gaps(Recording(data, 250), [(5000, 700)]))
    assert result.rate == pytest.approx(75, abs=0.5)
    assert 2 <= np.isnan(result.intervals).sum() <= 5


@pytest.mark.parametrize("seconds", [4, 10, 60])
def test_no_rate_is_given_for_what_is_no_ecg(rng, seconds):
    rows = [
        *eeg(seconds, 40, blinks=40, alpha=30, hum=20).data,
        *rng.normal(0, 10, (8, 250 * seconds)),
        np.sign(sine(14, seconds)),
        sine(1.2, seconds, amplitude=100),
        np.zeros(250 * seconds),
    ]
    with pytest.raises(ValueError, match="no regular heartbeat"):
        pulse(Recording(rows, 250))


def test_the_rate_is_of_the_mean_interval_without_those_30_per_cent_off():
    intervals = np.tile([0.8, 0.8, 0.8, 1.0, 0.8, 0.8], 5)
    intervals[13] = 1.1
    result = pulse(Recording(ecg(1 + intervals.cumsum(), 28) + eeg(28, 1).data, 250))
    assert np.flatnonzero(np.isnan(result.intervals)).tolist() == [12]
    assert result.rate == pytest.approx(60 / np.delete(intervals, [0, 13]).mean(), rel=1e-3)
