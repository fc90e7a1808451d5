import tracemalloc
from contextlib import nullcontext

import numpy as np
import pytest
from scipy import signal

from eegdsp.analysis import BandPowerMeter, _spectrum, spectrum, streamed_spectrum
from eegdsp.io import read
from eegdsp.recording import Recording
from eegdsp.streaming import Block, Source, with_marks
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


@pytest.mark.parametrize("length", [1000, 251])
def test_welch_is_scipys(length):
    recording = eeg(81, offset=10_000)
    frequencies, expected = signal.welch(recording.data, 250, nperseg=length, detrend="linear")
    result = spectrum(recording, window=length / 250)
    np.testing.assert_allclose(result.frequencies, frequencies)
    np.testing.assert_allclose(result.psd, expected, rtol=1e-9)


def mean_periodogram(samples, spans, length):
    starts = [at for a, b in spans for at in range(a, b - length + 1, length // 2)]
    windows = samples[np.add.outer(starts, np.arange(length))]
    return signal.periodogram(windows, 250, "hann", detrend="linear")[1].mean(0)


def test_every_window_weighs_the_same_in_a_long_stretch_and_a_short_one(rng):
    data = rng.normal(0, 1, 12_000) * np.where(np.arange(12_000) < 1600, 10, 1)
    result = spectrum(Recording(data, 250, gaps=[(1600, 100)]))
    expected = mean_periodogram(data, [(0, 1600), (1700, 12_000)], 1000)
    np.testing.assert_allclose(result.psd[0], expected, rtol=1e-9)


def in_blocks(recording, slices, readings):
    def opened():
        readings.append(1)
        blocks = (Block(s.start, recording.data[:, s], recording.data[:, s]) for s in slices)
        marked = with_marks(blocks, (), recording.gaps)
        return nullcontext(Source("test", recording.fs, recording.channel_names, marked))

    return {"": opened}


@pytest.mark.parametrize("block", [1, 37, 500, 6000])
def test_blocks_may_end_anywhere_in_a_gap_or_a_flat_stretch(rng, monkeypatch, block):
    monkeypatch.setattr(_spectrum, "_CHUNK_VALUES", 1)
    data, readings = rng.normal(size=(30, 6000)), []
    for row in range(30):
        data[row, 500 + 7 * row :][:63] = 1  # A quarter of a second, and a sample less.
        data[row, 1500 + 7 * row :][:62] = 1
    recording = Recording(data, 250, gaps=[(2500, 0), (3000, 700), (5000, 0)])
    slices = [slice(at, at + block) for at in range(0, 6000, block)]
    result = streamed_spectrum(in_blocks(recording, slices, readings), window=0.4)
    assert len(readings) == 1
    for row, psd in enumerate(result.psd):
        spans = [
            (0, 500 + 7 * row),
            (563 + 7 * row, 2500),
            (2500, 3000),
            (3700, 5000),
            (5000, 6000),
        ]
        np.testing.assert_allclose(psd, mean_periodogram(data[row], spans, 100), rtol=1e-9)


def test_a_lossy_recording_is_read_twice(rng, monkeypatch):
    monkeypatch.setattr(_spectrum, "_CHUNK_VALUES", 1)
    data, readings = rng.normal(size=9000), []
    recording = Recording(data, 250, gaps=[(n, 1) for n in range(1200, 9000, 300)])
    slices = [slice(at, at + 700) for at in range(0, 9000, 700)]
    with pytest.warns(UserWarning, match="held values"):
        result = streamed_spectrum(in_blocks(recording, slices, readings))
    assert len(readings) == 2
    np.testing.assert_allclose(result.psd[0], mean_periodogram(data, [(0, 9000)], 1000), rtol=1e-9)


def test_memory_does_not_grow_with_the_recording(rng, monkeypatch):
    monkeypatch.setattr(_spectrum, "_CHUNK_VALUES", 1 << 15)
    piece = rng.normal(size=(2, 10_000))
    spectrum(Recording(piece, 250))  # Whatever it imports is not counted.
    blocks = (Block(10_000 * n, piece.copy(), piece) for n in range(200))
    tracemalloc.start()
    try:
        result = streamed_spectrum({"": lambda: nullcontext(Source("", 250, ("a", "b"), blocks))})
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.duration.tolist() == [8000] * 2
    assert peak < 200 * piece.nbytes / 8


def test_a_band_has_its_lower_edge_and_shares_are_of_the_whole_range():
    """A Hann window gives a tone's own bin 2/3 of its power, and each neighbour 1/6."""
    tones = sine(13, 8, amplitude=6) + sine(40, 8, amplitude=6) + sine(50, 8, amplitude=60)
    result = spectrum(Recording(tones, 250), bands={"below": (8, 13), "above": (13, 30)})
    assert np.ravel(list(result.power.values())) == pytest.approx([3, 15], rel=1e-3)
    assert result.relative_power["above"] == pytest.approx(15 / 36, rel=1e-3)


def test_an_alpha_peak_must_be_twice_the_background(rng):
    white = np.fft.rfft(rng.normal(size=150_000))
    bump = np.exp(-(((np.fft.rfftfreq(150_000, 1 / 250) - 10) / 1.2) ** 2))
    rows = [np.fft.irfft(white * np.sqrt(1 + height * bump)) for height in (0.7, 1.5)]
    peaks = spectrum(Recording(rows, 250)).alpha_peak
    assert np.isnan(peaks[0])
    assert peaks[1] == pytest.approx(10, abs=0.5)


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


@pytest.mark.parametrize("options", [{}, {"step": 3}])
def test_meter_gives_the_same_bits_for_any_split(rng, options):
    data, meter = eeg(9).data, BandPowerMeter(2, fs=250, **options)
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


@pytest.mark.parametrize(("fs", "window"), [(250, 2), (125, 1), (64, 0.5)])
def test_meter_equals_scipys_periodogram(rng, fs, window):
    bands = {"dc": (0, 4), "alpha": (8, 13), "top": (30, 200), "none": (300, 400)}
    x = rng.normal(20_000, 20, (3, 6 * fs))
    meter = BandPowerMeter(3, fs=fs, bands=bands, window=window, step=1)
    readings = meter.feed(x)
    assert meter.starts.tolist() == list(range(0, int((6 - window) * fs) + 1, fs))
    for reading, start in zip(readings, meter.starts, strict=True):
        f, psd = signal.periodogram(x[:, start:][:, : int(window * fs)], fs, "hann", None, "linear")
        sums = [psd[:, (low <= f) & (f < high)].sum(1) * f[1] for low, high in bands.values()]
        np.testing.assert_allclose(reading.T[:3], sums[:3], rtol=1e-9)
        assert np.isnan(reading[:, 3]).all()


def test_meter_says_that_it_rounds_its_step():
    with pytest.warns(UserWarning, match="62.5 samples at 250 Hz.*step=62/250"):
        assert BandPowerMeter(1, fs=250, step=0.25).step == 0.248
    assert BandPowerMeter(1, fs=250, step=62 / 250).step == BandPowerMeter(1, fs=250).step


def test_meter_takes_the_gaps_of_a_block():
    meter, x = BandPowerMeter(2, fs=250, window=1, step=1), eeg(3).data
    assert len(meter.feed(Block(0, x, x, gaps=((300, 2),)))) == 3
    assert meter.has_gap.tolist() == [False, True, False]


@pytest.mark.parametrize(("step", "held", "skip"), [(125, 200, 0), (750, 0, 50)])
def test_a_meter_pickled_by_release_0_2_carries_on(step, held, skip):
    x, meter = eeg(9).data, BandPowerMeter(2, fs=250, step=step / 250)
    state = {"length": 500, "_fs": 250.0, "_step": step, "_channels": 2, "_next_start": skip}
    meter._windows.__setstate__(state | {"_held": x[:, :held]})
    expected = BandPowerMeter(2, fs=250, step=step / 250).feed(x[:, skip:])
    assert_same_bits(meter.feed(x[:, held:]), expected)


@pytest.mark.parametrize(("lost", "warning"), [(12, "held values"), (13, "using windows")])
def test_only_gaps_of_up_to_50_ms_are_bridged(lost, warning):
    with pytest.warns(UserWarning, match=warning):
        spectrum(with_gaps(eeg(10, 1), [(at, lost) for at in range(500, 2500, 500)]))
