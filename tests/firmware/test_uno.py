"""The sketch for an Uno, built with the Arduino core and run on a whole simulated chip."""

import json
import re
import shutil

import numpy as np
import pytest

from eegdsp import FIR, BiquadCascade, Chain, CICDecimator, Convert, design, devices, read
from eegdsp.firmware import export_sketch
from eegdsp.simulation import LinkFaults
from support import assert_same_bits
from support.sketches import PER_COUNT, ChipPort, eeg_chain, require_arduino, uno_running


@pytest.fixture(scope="module")
def sketch(tmp_path_factory):
    require_arduino()
    folder = tmp_path_factory.mktemp("uno") / "my_eeg"
    export_sketch(eeg_chain(), folder, board="uno", with_counts=True)
    return folder


@pytest.fixture(scope="module")
def built(sketch):
    with uno_running(sketch) as chip:
        yield chip


@pytest.fixture
def uno(built):
    built.power_off()
    return built


def edited(sketch, folder, file, pattern, replacement):
    copy = shutil.copytree(sketch, folder / sketch.name)
    text, count = re.subn(pattern, replacement, (copy / file).read_text(), count=1)
    assert count == 1
    (copy / file).write_text(text)
    return copy


def test_a_minute_is_whole_and_has_pythons_bits(sketch, uno, rng):
    pins = rng.integers(0, 1024, (6, 15_010))
    device = devices.get(sketch / "device.json")
    decoder = device.decoder()
    frames = decoder.feed(uno.sample(pins))

    assert 15_000 <= len(frames) <= 15_010
    assert frames.index.tolist() == list(range(len(frames)))
    assert decoder.stats.skipped_bytes == 0
    assert not frames.aux["overruns"].any()
    assert uno.baud == device.baud

    filtered, raw = frames.counts[:6], (frames.counts[6:] + 512).astype(np.int16)
    chain = eeg_chain()
    chain.prime(raw[:, 0])
    assert_same_bits(filtered, chain.process(raw))
    # After the pause for priming, each pin is read once in each of its 4 ms.
    for read_from, on_pin in zip(raw, pins, strict=True):
        assert read_from[1:].tobytes() in on_pin.astype(np.int16).tobytes()
    microvolts = device.to_microvolts(frames.counts)
    assert_same_bits(microvolts, np.vstack([filtered / PER_COUNT / 2, (raw - 512) / 2]))


def test_the_check_passes_and_the_stream_comes_back(sketch, uno):
    report = ChipPort(uno).verify(eeg_chain())
    assert report.status == "equal"
    cost = report.to_dict()["results"][0]["cost"]
    assert (cost["unit"], cost["flash"]) == ("microseconds", None)
    assert 500 < cost["mean"] <= cost["worst"] < 1500  # simavr counts 16,000 cycles for the chain
    assert cost["load"]["250"] == pytest.approx(cost["mean"] / 4000)

    frames = devices.get(sketch / "device.json").decoder().feed(uno.sample(np.full((6, 50), 600)))
    assert len(frames) > 40
    assert (frames.counts[6:, -1] == 600 - 512).all()


def test_an_abandoned_check_ends_by_itself(sketch, uno):
    port = ChipPort(uno)
    port.damage = lambda data: data if port.seconds < 0.5 else b""
    report = port.verify(eeg_chain(), timeout=1)
    assert report.status == "incomplete"
    assert "says nothing of its arithmetic" in report.results[0].reason
    assert not uno.sample(np.full((6, 8 * 250), 512))
    assert uno.sample(np.full((6, 2 * 250), 512))


def test_another_chain_is_noticed(uno):
    for chain, reason in [(eeg_chain(lowpass=41), "another chain"), (eeg_chain(4), "--channels 6")]:
        report = ChipPort(uno).verify(chain)
        assert report.status == "incomplete"
        assert reason in report.results[0].reason


def test_a_restart_is_not_a_difference(uno):
    port = ChipPort(uno)

    def restart_once(data):
        if port.seconds > 0.5:
            port.damage = bytes
            uno.power_off()
        return data

    port.damage = restart_once
    assert "restarted" in port.verify(eeg_chain()).results[0].reason


def test_a_damaged_link_is_not_a_difference(uno, rng):
    faults = LinkFaults(flip=0.002, drop=0.001, junk=0.001, seed=1)
    with pytest.warns(UserWarning, match="requests were repeated"):
        report = ChipPort(uno, faults.apply).verify(
            eeg_chain(), signal=rng.integers(0, 1024, (6, 30))
        )
    assert faults.count > 10
    assert report.status == "equal"


def test_a_flipped_coefficient_is_caught_and_overruns_are_reported(sketch, tmp_path, cli):
    def flipped(match):
        return f"{match[1]}{int(match[2]) ^ 1}"

    slow = edited(sketch, tmp_path, "src/chain.c", r"(stage2_\w+\[\d+\] = \{\s+)(\d+)", flipped)
    main = slow / "my_eeg.ino"
    main.write_text(main.read_text().replace("link_send(", "delay(3); link_send("))
    with uno_running(slow) as chip:
        (tmp_path / "slow.bin").write_bytes(chip.sample(np.full((6, 250), 512)))
        report = ChipPort(chip).verify(eeg_chain())
    assert report.status == "different"
    assert report.results[0].difference.signal == "noise"

    device = slow / "device.json"
    found = json.loads(cli("process", tmp_path / "slow.bin", "--device", device, "--json").out)
    assert found["overruns"] == found["lost"] == found["gap_samples"] > 50
    assert 240 <= found["samples"] <= 250  # Time stays true.


def test_what_export_says_would_fit_does(tmp_path):
    require_arduino()
    with pytest.raises(ValueError, match=r"1\d\d% of the sample period") as refusal:
        export_sketch(eeg_chain(fs=1000), tmp_path / "fast", board="uno")
    assert not (tmp_path / "fast").exists()
    channels = int(re.search(r"--channels (\d)", str(refusal.value))[1])
    _, report = export_sketch(eeg_chain(channels, fs=1000), tmp_path / "fast", board="uno")
    assert 55 < int(re.search(r"(\d+)% of a sample period", report)[1]) <= 95


def test_a_chain_that_fits_only_on_average_is_refused(tmp_path):
    require_arduino()
    sections = np.tile(design.lowpass(15, fs=62.5), (24, 1))
    chain = Chain(
        CICDecimator(32, 2, order=1),
        Convert(2, input_dtype="int32", dtype="float32"),
        BiquadCascade(sections, 2, arithmetic="df2t-f32"),
        fs=2000,
    )
    with pytest.raises(ValueError, match=r"misses samples: its mean load is [2-7]\d%"):
        export_sketch(chain, tmp_path / "bursts", board="uno", scale=1)


def test_a_chain_too_large_for_the_ram_is_refused(tmp_path):
    require_arduino()
    to_float = Convert(6, input_dtype="int16", dtype="float32")
    chain = Chain(to_float, FIR(np.ones(48) / 48, 6, dtype="float32"), fs=20)
    with pytest.raises(ValueError, match=r"2,048 bytes of RAM.*--channels 4"):
        export_sketch(chain, tmp_path / "long", board="uno", scale=1)
    export_sketch(chain.with_channels(4), tmp_path / "long", board="uno", scale=1)


def test_the_portable_sketch_runs_on_an_uno_too(tmp_path, cli):
    require_arduino()
    folder, capture = tmp_path / "portable", tmp_path / "capture.bin"
    export_sketch(eeg_chain(2), folder, board="arduino", with_counts=True)
    assert cli("simulate", "--firmware", folder, "--duration", 2, "-o", capture).status == 0

    recording = read(capture)
    assert not len(recording.gaps)
    assert 494 <= recording.data.shape[1] <= 500
    raw = (2 * recording.data[2:] + 512).astype(np.int16)
    assert 5 < raw.std() < 200
    chain = eeg_chain(2)
    chain.prime(raw[:, 0])
    assert_same_bits(recording.data[:2], chain.process(raw) / PER_COUNT / 2)
