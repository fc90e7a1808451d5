import numpy as np
import pytest
from scipy import signal
from scipy.ndimage import uniform_filter1d

from eegdsp import design
from eegdsp.analysis import quality
from eegdsp.analysis._artifacts import _running_mean
from eegdsp.analysis._signals import zero_phase
from eegdsp.filters import sosfiltfilt
from eegdsp.io import read
from eegdsp.recording import Recording
from support import assert_same_bits
from support.analysis import eeg, sine, with_gaps


def found(result, row, kind):
    return [(start, stop) for what, start, stop in result.artifacts[row] if what == kind]


def covers(stretches, time):
    return any(start <= time <= stop for start, stop in stretches)


def test_hum_blinks_and_jaw_clenches_of_a_cyton_recording(real_data):
    result = quality(read(real_data / "text" / "gui_v6_blinks_alpha.txt"))
    assert result.mains == pytest.approx(60, abs=0.1)
    assert result.hum_db[0] == pytest.approx(45, abs=2)
    # Times read off the traces. Between 30 and 60 s the eyes are closed.
    assert all(covers(found(result, 0, "blink"), time) for time in (4.3, 13.9, 15.5))
    assert not covers(found(result, 7, "blink"), 15.5)
    assert all(covers(found(result, 3, "muscle"), time) for time in (10.5, 13.6))
    assert covers(found(result, 1, "shift"), 24.9)
    assert not [each for row in result.artifacts for each in row if 30 < each[1] < 60]


def test_railed_channels(real_data):
    result = quality(read(real_data / "text" / "gui_v5_native_2024.txt"))
    railed = [sum(b - a for a, b in found(result, row, "railed")) for row in range(8)]
    assert railed[6:] == pytest.approx([2841 / 250] * 2, abs=0.02)
    assert max(railed[:6]) < 5
    assert np.isnan(result.rms[6:]).all()


def test_dead_channels_and_50_hz_in_an_sd_log(real_data):
    result = quality(read(real_data / "text" / "sd_OBCI-01.TXT", fs=250))
    assert [row for row in range(8) if not found(result, row, "flat")] == [2, 3]
    assert result.mains[2:4] == pytest.approx(50, abs=0.1)


@pytest.mark.parametrize(("fs", "mains"), [(125, 60), (250, 50), (256, 60), (2000, 50)])
def test_noise_and_hum_have_their_true_levels(rng, fs, mains):
    noise = rng.normal(0, 2, 30 * fs)
    result = quality(Recording(-20_000 + noise + sine(mains - 0.1, 30, fs, 300), fs))
    alone = signal.sosfiltfilt(signal.butter(4, [1, 45], "bandpass", fs=fs, output="sos"), noise)
    assert result.rms[0] == pytest.approx(alone[fs:-fs].std(), rel=0.05)
    assert result.peak_to_peak[0] == pytest.approx(np.ptp(alone[fs:-fs]), rel=0.15)
    assert result.hum[0] == pytest.approx(300 / np.sqrt(2), rel=0.01)
    assert result.mains[0] == pytest.approx(mains - 0.1, abs=0.03)
    assert result.offset[0] == pytest.approx(-20_000, abs=10)
    assert result.artifacts == ((),)


def test_clean_eeg_has_no_artefacts_and_no_mains():
    result = quality(eeg(60, 8, alpha=30, offset=50_000))
    assert result.clean.tolist() == [1] * 8
    assert np.isnan(result.mains).all()


def test_every_simulated_blink_is_found_and_kept_out_of_the_noise():
    recording = eeg(60, blinks=12, hum=50)
    result = quality(recording)
    assert len(recording.events) >= 8
    assert all(covers(found(result, 0, "blink"), at / 250 + 0.15) for at, *_ in recording.events)
    assert len(found(result, 0, "blink")) <= len(recording.events)
    assert not found(result, 1, "blink")
    assert result.rms[0] == pytest.approx(quality(eeg(60)).rms[0], rel=0.1)


def test_each_kind_is_found_where_it_was_planted(rng):
    data = eeg(60, 1, hum=20).data[0]
    data[2500:3000] = data[2500]
    data[5000:5500] = np.minimum(data[5000:5500] + 2000, 900)
    data[7500:] -= 400
    data[10_000:10_500] += rng.normal(0, 60, 500)
    result = quality(with_gaps(Recording(data, 250), [(12_500, 500)]))
    assert [kind for kind, *_ in result.artifacts[0]] == [
        "flat",
        "railed",
        "shift",
        "muscle",
        "gap",
    ]
    times = [times for _, *times in result.artifacts[0]]
    np.testing.assert_allclose(times, [(10, 12), (20, 22), (30, 30), (40, 42), (50, 52)], atol=0.5)
    assert result.clean[0] == pytest.approx(51 / 60, abs=0.02)


def test_clipped_peaks_count_as_railed_but_leave_the_figures(rng):
    data = np.clip(sine(0.9, 20, amplitude=110) + rng.normal(0, 1, 5000), -100, 100)
    result = quality(Recording(data, 250))
    assert len(found(result, 0, "railed")) == 36
    assert result.rms[0] > 10


def test_four_conditions_side_by_side():
    raw, leg = eeg(20, 1, hum=120), eeg(20, 1, hum=20)
    notch, both = (
        Recording(signal.sosfiltfilt(design.notch(50, fs=250), r.data), 250) for r in (raw, leg)
    )
    result = quality({"raw": raw, "notch": notch, "leg": leg, "both": both})
    assert result.hum[[0, 2]] == pytest.approx([120, 20], rel=0.01)
    assert max(result.hum[[1, 3]]) < 1
    assert result.rms == pytest.approx(result.rms[0], rel=0.02)
    decibels = float(str(result).splitlines()[-2].split()[-2])
    assert decibels == pytest.approx(20 * np.log10(1 / 6), abs=0.1)


def test_too_short():
    with pytest.raises(ValueError, match="lasts 1 s; this analysis needs 2 s"):
        quality(eeg(1))


@pytest.mark.parametrize("shape", [(70_000,), (3, 70_000)])
def test_each_span_is_filtered_to_the_bits_of_sosfiltfilt(rng, shape):
    data, spans = 500 + rng.normal(size=shape), [(0, 1), (1, 40), (100, 70_000)]
    sos, expected = signal.butter(4, [1, 45], "bandpass", fs=250, output="sos"), np.zeros(shape)
    for a, b in spans:
        padding = min(750, b - a - 1)
        expected[..., a:b] = sosfiltfilt(sos, data[..., a:b], padtype="even", padlen=padding)
    assert_same_bits(zero_phase(data, (1, 45), 250, spans), expected)


def test_channels_are_judged_alike_alone_and_together():
    recording = eeg(20, 7, blinks=20, hum=20)
    recording.data[5, 1000:1200] = 0
    together = quality(recording)
    for row, name in enumerate(recording.channel_names):
        alone = quality(recording, picks=name)
        assert (alone.rms[0], alone.artifacts[0]) == (together.rms[row], together.artifacts[row])


@pytest.mark.parametrize("samples", [2500, 2501])
def test_the_offset_is_the_median(rng, samples):
    data = rng.exponential(10, samples)
    assert quality(Recording(data, 250)).offset[0] == np.median(data)


def test_weak_hum_is_measured_above_the_noise(rng):
    noise = rng.normal(0, np.sqrt(125), 100_000)  # 1 µV²/Hz
    result = quality(Recording([noise + sine(50, 400, amplitude=a) for a in (2, 4)], 250))
    assert result.hum == pytest.approx(np.array([2, 4]) / np.sqrt(2), rel=0.08)
    # A Hann window of 4 s spreads a line over 0.375 Hz.
    assert result.hum_db == pytest.approx(10 * np.log10(1 + np.array([2, 8]) / 0.375), abs=0.7)
    assert np.isnan(result.mains).tolist() == [True, False]


def test_the_thresholds_of_shifts_blinks_and_muscle(rng):
    data = rng.normal(0, 1, (6, 7500))
    data[:2, 3000:] += [[85], [115]]
    data[2:4, 3000:3100] += np.outer([50, 75], np.hanning(100))
    data[4:] += sine(35, 30, amplitude=10)
    data[4:, 3000:3500] *= [[2.2], [2.8]]
    kinds = [[kind for kind, *_ in row] for row in quality(Recording(data, 250)).artifacts]
    assert kinds == [[], ["shift"], [], ["blink"], [], ["muscle"]]


def test_the_threshold_of_blinks_rises_on_a_noisy_channel():
    """A sine of 30 µV has a robust deviation of 31 µV, which makes the threshold 157 µV."""
    data = np.tile(sine(4, 30, amplitude=30, phase=np.pi / 2), (2, 1))
    data[:, 2950:3051] += np.outer([100, 170], np.hanning(101))
    result = quality(Recording(data, 250))
    assert [len(found(result, row, "blink")) for row in range(2)] == [0, 1]


def test_harmonics_of_the_hum_are_not_noise(rng):
    noise = rng.normal(0, 2, 10_000)
    hum = sum(sine(hertz, 20, 500, 30) for hertz in (50, 100, 150))
    quiet, humming = quality(Recording([noise, noise + hum], 500), passband=(1, 200)).rms
    assert humming == pytest.approx(quiet, rel=0.02)


@pytest.mark.parametrize("size", [62, 125])
def test_the_running_mean_is_scipys(rng, size):
    values = rng.exponential(size=500)
    np.testing.assert_allclose(_running_mean(values.copy(), size), uniform_filter1d(values, size))
