import numpy as np
import pytest
from scipy import signal

from eegdsp.simulation import SyntheticEEG
from support import assert_same_bits, random_slices

SILENT = {"background": 0, "alpha": 0, "blinks": 0, "hum": 0, "offset": 0}


def only(channels=4, **options):
    return SyntheticEEG(channels, **SILENT | options)


def test_any_split_gives_the_same_bits(rng):
    whole = SyntheticEEG(seed=3, blinks=60).read(6000)
    source = SyntheticEEG(seed=3, blinks=60)
    parts = [source.read(part.stop - part.start) for part in random_slices(rng, 6000)]
    assert_same_bits(np.hstack(parts), whole)
    assert not np.array_equal(SyntheticEEG(seed=4, blinks=60).read(6000), whole)


def test_parts_are_independent_and_add_up():
    amounts = {"background": 10, "alpha": 12, "blinks": 12, "hum": 20, "offset": 10_000}
    parts = [only(**{name: amount}).read(5000) for name, amount in amounts.items()]
    assert all(part.any() for part in parts)
    np.testing.assert_allclose(sum(parts), SyntheticEEG(4).read(5000), rtol=0, atol=1e-9)


@pytest.mark.parametrize("fs", [125, 250, 2000])
def test_background_falls_as_one_over_f_at_the_stated_level(fs):
    f, psd = signal.welch(only(fs=fs, background=10).read(120 * fs), fs, nperseg=8 * fs)
    band = (f >= 1) & (f <= 40)
    psd = psd.mean(axis=0)[band]
    assert np.sqrt(psd.sum() * f[1]) == pytest.approx(10, rel=0.05)
    assert np.polyfit(np.log(f[band]), np.log(psd), 1)[0] == pytest.approx(-1, abs=0.15)


@pytest.mark.parametrize("fs", [125, 2000])
def test_alpha_waxes_and_wanes_and_is_largest_at_the_back(fs):
    x = only(fs=fs, alpha=12, alpha_frequency=11).read(200 * fs)
    f, psd = signal.welch(x[-1], fs, nperseg=2 * fs)
    assert f[psd.argmax()] == 11
    assert x.std(axis=1)[[0, -1]] == pytest.approx([0.4 * 12, 12], rel=0.1)
    low, high = np.percentile(np.abs(signal.hilbert(x[-1])), [10, 90])
    assert high > 3 * low


@pytest.mark.parametrize("fs", [32, 250, 4000])
def test_blinks_lie_exactly_where_their_events_say(fs):
    source = only(2, fs=fs, blinks=30)
    source.read(7)
    recording = source.recording(120)
    assert len(recording.events) == pytest.approx(60, abs=12)
    for sample, label, duration in recording.events[:-1]:
        front, back = recording.data[:, sample : sample + duration].max(axis=1)
        assert label == "blink"
        assert 100 < front < 200
        assert back < front / 10
    for sample, _, duration in recording.events:
        recording.data[:, sample : sample + duration] = 0
    assert not recording.data[:, fs:].any()


def test_hum_has_the_stated_level_and_a_third_harmonic():
    spectrum = np.abs(np.fft.rfft(only(fs=1000, hum=20, mains=60).read(1000))) * np.sqrt(2) / 1000
    expected = np.zeros_like(spectrum)
    expected[:, 60], expected[:, 180] = 20, 2
    np.testing.assert_allclose(spectrum, expected, atol=1e-9)


def test_offsets_differ_drift_and_stay_within_the_limit():
    x = only(32, offset=50_000).read(10_000)
    assert -50_000 <= x.min() < -25_000 < 25_000 < x.max() <= 50_000
    assert 10 < np.ptp(x, axis=1).max() < 250


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"channels": 0}, "channels must be from 1"),
        ({"fs": 1}, "fs must be from 32"),
        ({"hum": -1}, "hum must be from 0"),
        ({"alpha": np.nan}, "alpha must be from 0"),
        ({"alpha_frequency": 200}, "Nyquist"),
        ({"seed": -1}, "seed must be from 0"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        SyntheticEEG(**options)


def test_a_recording_too_large_for_memory_is_refused():
    with pytest.raises(ValueError, match="at most 125,000 s"):
        SyntheticEEG().recording(1e9)
