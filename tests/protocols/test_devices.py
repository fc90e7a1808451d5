import dataclasses
import json

import numpy as np
import pytest
from scipy import signal

from eegdsp import CommandDecoder, Device, devices
from support import assert_same_bits

NAMES = (
    "modulareeg modulareeg-p3 olimex cyton cyton-daisy mindwave nctu16 veerg "
    "node soundcard chords arduino"
)
every_device = pytest.mark.parametrize("name", NAMES.split())


@every_device
def test_microvolts_survive_the_wire_to_half_a_count(rng, name):
    device = devices.get(name)
    sent = rng.uniform(-100, 100, (device.channels, 200))
    frames = device.decoder().feed(device.encoder().encode(device.to_counts(sent)))
    received = device.to_microvolts(frames.counts)
    assert np.abs(received - sent).max() <= device.scale / 2
    assert_same_bits(device.to_counts(received), frames.counts.astype(np.int32))


@pytest.mark.parametrize(
    ("name", "count", "microvolts"),
    [
        ("cyton", -8388608, -187500.02),
        ("cyton-daisy", -356781, -7974.68),
        ("modulareeg", 762, 125),
        ("mindwave", 1000, 219.73),
        ("nctu16", 0, -272.73),
    ],
)
def test_published_scales(name, count, microvolts):
    assert devices.get(name).to_microvolts([count]).round(2).tolist() == [microvolts]


def test_veerg_values_arrive_exactly():
    sent = np.array([[0.1, -0.0, 1e-40, 4e6]] * 8, np.float32)
    device = devices.get("veerg")
    assert_same_bits(device.to_microvolts(sent.view(np.int32)), sent.astype(np.float64))
    with pytest.raises(TypeError, match="int32"):
        device.to_microvolts(sent)


def test_cyton_gain_for_all_channels_or_each():
    assert devices.get("cyton", gain=8).scale == pytest.approx(0.06705523)
    gains = [1, 2, 4, 6, 8, 12, 24, 24]
    device = devices.get("cyton", gain=gains)
    expected = np.array([4.5e6 / gain / (2**23 - 1) for gain in gains])
    assert_same_bits(device.to_microvolts(np.ones(8, int)), expected)
    assert_same_bits(device.to_microvolts(np.ones((8, 8), int))[:, 3], expected)
    assert device.to_counts(expected * 5).tolist() == [5] * 8
    with pytest.raises(ValueError, match=r"shape \(8, n\)"):
        device.to_microvolts(np.ones((3, 8), int))


@every_device
def test_both_rails_are_flagged(name):
    device = devices.get(name)
    counts = device.to_counts([-np.inf, -1e300, -100, 0, 100, 1e12])
    assert device.clipped(counts).tolist() == [True, True, False, False, False, True]


def test_one_count_inside_a_rail_is_not_flagged():
    flags = devices.get("modulareeg").clipped([0, 1, 1022, 1023])
    assert flags.tolist() == [True, False, False, True]


def test_overrides():
    short = devices.get("modulareeg", channels=2, fs=257.14)
    assert (short.channel_names, short.fs, short.decoder().channels) == (("Fp1", "Fp2"), 257.14, 2)
    assert devices.get(short, channels=4).channel_names == ("Fp1", "Fp2", "ch3", "ch4")
    assert devices.get("node", channel_names=["Cz", "Pz"]).channels == 2
    assert devices.get("cyton", protocol="ads1299", channels=4, gain=12).decoder().channels == 4
    assert devices.get("modulareeg").channels == 6


@every_device
def test_a_profile_is_plain_data(name):
    fields = dataclasses.asdict(devices.get(name))
    as_lists = {key: list(v) if isinstance(v, tuple) else v for key, v in fields.items()}
    assert {Device(**as_lists)} == {devices.get(name)}


@pytest.mark.parametrize(
    ("name", "overrides", "error", "message"),
    [
        ("ganglion", {}, ValueError, "device must be one of modulareeg, .*'ganglion'"),
        ("cyton", {"rate": 1}, TypeError, "no 'rate'; it has channels, gain"),
        ("cyton", {"gain": 10}, ValueError, "1, 2, 4, 6, 8, 12, 24; got 10"),
        ("cyton", {"gain": [24, 8]}, ValueError, "one value or 8"),
        ("cyton", {"gain": 8, "scale": 1}, ValueError, "not both"),
        ("cyton", {"channels": 4}, ValueError, "channels of cyton"),
        ("cyton", {"fs": 0}, ValueError, "fs must be positive"),
        ("cyton", {"scale": np.nan}, ValueError, "scale must be positive and finite"),
        ("cyton", {"rails": (5, 5)}, ValueError, "rails"),
        ("cyton", {"start_command": "b"}, TypeError, "must be bytes"),
        ("nctu16", {"gain": 8}, ValueError, "give its scale"),
        ("node", {"channel_names": "Cz"}, TypeError, "list of names"),
        ("node", {"channel_names": ["Cz", "Cz"]}, ValueError, "must differ"),
        ("node", {"channels": 2, "channel_names": ["Cz"]}, ValueError, "channels is 2"),
    ],
)
def test_bad_overrides_are_named(name, overrides, error, message):
    with pytest.raises(error, match=message):
        devices.get(name, **overrides)


def test_nan_has_no_count():
    with pytest.raises(ValueError, match="NaN"):
        devices.get("cyton").to_counts([np.nan])


def test_veerg_start_and_stop_bytes_are_its_commands():
    device = devices.get("veerg")
    sent = device.start_command + device.stop_command
    assert CommandDecoder().feed(sent) == [(0x11, 0), (0x12, 0)]


def gain_db(name, hertz, *, fs=None, **options):
    device = devices.get(name, **({"fs": fs} if fs else {}))
    impulse = np.zeros((device.channels, round(10 * device.fs)))
    impulse[:, 0] = 1
    response = device.default_chain(**options).process(impulse)[-1]
    return 20 * np.log10(np.abs(np.fft.rfft(response))[np.multiply(hertz, 10).astype(int)] + 1e-15)


@pytest.mark.parametrize("name", sorted(set(NAMES.split()) - {"veerg", "nctu16"}))
def test_default_chains_keep_alpha_and_remove_offset_and_either_hum(name):
    offset, low_edge, alpha, hum_50, hum_60 = gain_db(name, [0, 1, 10, 50, 60])
    assert (low_edge, alpha) == pytest.approx((-3, 0), abs=0.1)
    assert max(offset, hum_50, hum_60) < -80


def test_the_mains_can_be_chosen():
    assert (gain_db("cyton", [50, 60], mains=60) < -80).tolist() == [False, True]
    assert (gain_db("veerg", [50, 60], mains=50) < -80).tolist() == [True, False]


def test_filters_past_nyquist_are_left_out():
    assert gain_db("cyton", [39], fs=80) == pytest.approx([0], abs=0.01)


def test_the_veerg_chain_is_the_published_one():
    expected = [signal.ellip(2, 1, 80, 1, "high", fs=250), signal.butter(2, 45, fs=250)]
    hertz = [0.5, 1, 10, 45, 50]
    response = np.prod([signal.freqz(*ba, worN=hertz, fs=250)[1] for ba in expected], axis=0)
    assert gain_db("veerg", hertz) == pytest.approx(20 * np.log10(abs(response)), abs=1e-4)


def test_the_nctu16_chain_is_the_published_one():
    assert gain_db("nctu16", [50, 60]) == pytest.approx([-10.2, -24.0], abs=0.05)


def test_a_default_chain_takes_float_arithmetics_only():
    assert devices.get("soundcard").default_chain(arithmetic="df2t-f32").dtype == np.float32
    with pytest.raises(ValueError, match="one of df2-f64"):
        devices.get("cyton").default_chain(arithmetic="df1-q15")


def test_the_command_lists_every_profile(cli):
    lines = cli("devices").out.splitlines()[1:]
    assert [line.split()[0] for line in lines] == NAMES.split() == list(devices.names())
    assert lines[3].split() == ["cyton", "cyton", "8", "250", "115200", "0.0223517"]
    assert [p["name"] for p in json.loads(cli("devices", "--json").out)] == NAMES.split()


def test_the_command_shows_one_profile(cli):
    assert "Fp1 Fp2 F7 F8" in cli("devices", "veerg").out
    assert json.loads(cli("devices", "veerg", "--json").out)["start_command"] == "01 02 11 03"
    status, _, error = cli("devices", "ganglion")
    assert (status, "must be one of" in error) == (2, True)
