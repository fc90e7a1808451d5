import numpy as np
import pytest

from eegdsp import devices
from eegdsp.recording import Recording
from eegdsp.simulation import FrontEnd, LinkFaults, SyntheticEEG, capture
from support import assert_same_bits, random_slices


def measured(device, microvolts):
    """What the profile makes of the front end's counts."""
    device = devices.get(device)
    inputs = np.broadcast_to(microvolts, (device.channels, np.shape(microvolts)[-1]))
    return device.to_microvolts(FrontEnd(device).digitize(inputs))


def decoded(device, data):
    device = devices.get(device)
    decoder = device.decoder()
    counts = np.hstack([decoder.feed(data).counts, decoder.flush().counts])
    return device.to_microvolts(counts), decoder.stats


@pytest.mark.parametrize("name", devices.names())
@pytest.mark.parametrize("hertz", [2, 10, 20])
def test_a_sine_comes_out_as_the_analog_response_says(name, hertz):
    fs = devices.get(name).fs
    phasor = np.exp(2j * np.pi * hertz * np.arange(round(8 * fs)) / fs)
    late = slice(round(4 * fs), None)
    output = measured(name, 100 * phasor.real)[0]
    gain = 2 * np.mean(output[late] / phasor[late]) / 100
    assert abs(gain) == pytest.approx(abs(FrontEnd(name).response(hertz)), abs=0.01)


@pytest.mark.parametrize("name", devices.names())
def test_any_split_gives_the_same_counts(name, rng):
    device = devices.get(name)
    x = SyntheticEEG(device.channels).read(500)
    front_end = FrontEnd(name)
    parts = [front_end.digitize(x[:, part]) for part in random_slices(rng, 500)]
    assert_same_bits(np.hstack(parts), FrontEnd(name).digitize(x))


def test_nctu16_has_a_gain_of_5500_into_12_bits_and_3_volts():
    step = np.r_[np.zeros(10), np.full(5, 100.0), np.full(5, 400), np.full(5, -400)]
    counts = FrontEnd("nctu16").digitize(np.tile(step, (16, 1)))
    assert counts[:, 10].mean() == pytest.approx(2048 + 100e-6 * 5500 / 3 * 4096, abs=6)
    assert (counts.min(), counts.max()) == (0, 4095)
    assert abs(FrontEnd("nctu16").response(0.2)) == pytest.approx(0.5**0.5)


def test_modulareeg_swings_from_262_to_762_for_250_microvolts():
    wave = 125 * np.sin(2 * np.pi * 14 * np.arange(2560) / 256)
    counts = FrontEnd("modulareeg").digitize(np.tile(wave, (6, 1)))[0, 1280:]
    assert (counts.min(), counts.max()) == pytest.approx((262, 762), abs=2)


def test_the_sound_card_amplifier_passes_alpha_and_beta_only():
    gain = np.abs(FrontEnd("soundcard").response([1, 7.23, 15, 31.23, 50, 300]))
    assert gain[[0, 4, 5]] == pytest.approx(0, abs=0.015)
    assert gain[[1, 2, 3]] == pytest.approx([0.7, 0.93, 0.6], abs=0.03)


def test_shorted_inputs_show_the_published_noise():
    assert measured("veerg", np.zeros(20_000)).std() == pytest.approx(0.97, rel=0.02)
    node = measured(devices.get("node", gain=24), np.zeros(1000))
    assert np.ptp(node[0]) == pytest.approx(0.9, rel=0.2)


def test_only_a_dc_coupled_board_sees_the_electrode_offset():
    assert measured("cyton", np.full(100, 30_000)) == pytest.approx(30_000, abs=1)
    assert measured("modulareeg", np.full(100, 30_000)) == pytest.approx(0, abs=2)


def test_the_wrong_shape_is_named():
    with pytest.raises(ValueError, match="cyton has 8 channels, got 100"):
        FrontEnd("cyton").digitize(np.zeros((100, 8)))


@pytest.mark.parametrize("name", devices.names())
def test_every_devices_capture_decodes_to_what_its_front_end_measured(name):
    device = devices.get(name)
    signals, stats = decoded(name, capture(name, 2))
    offset = 0 if name == "chords" else 10_000  # Its range is ±512 µV, and its filters unknown.
    inputs = SyntheticEEG(device.channels, fs=device.fs, offset=offset).read(round(2 * device.fs))
    assert_same_bits(signals, measured(name, inputs))
    assert (stats.lost, stats.skipped_bytes) == (0, 0)


def test_a_capture_carries_the_links_faults():
    faults = LinkFaults(drop=1e-4)
    _, stats = decoded("cyton", capture("cyton", 20, faults=faults))
    assert stats.lost >= faults.count > 5


def test_a_recording_is_replayed_to_its_end_and_fitted_to_the_channels():
    ramp = np.arange(100.0) * 10
    with pytest.warns(UserWarning, match="2 channels and cyton 8: the rest read 0"):
        data = capture("cyton", 60, signal=Recording([ramp, -ramp], 250))
    np.testing.assert_allclose(decoded("cyton", data)[0], [ramp, -ramp] + 6 * [0 * ramp], atol=1)


def test_a_signal_at_another_rate_is_refused():
    with pytest.raises(ValueError, match="sampled at 500 Hz and cyton at 250 Hz"):
        capture("cyton", 1, signal=SyntheticEEG(fs=500))


@pytest.mark.parametrize("name", devices.names())
def test_no_simulated_board_sits_at_its_rails(name, cli, tmp_path):
    device = devices.get(name)
    cli("simulate", "--device", name, "--duration", 0.5, "-o", tmp_path / "a.bin")
    for sent in (tmp_path / "a.bin").read_bytes(), capture(name, 0.5):
        assert device.clipped(device.decoder().feed(sent).counts).mean() < 0.1
