"""The programs of examples/ find what is in their signals: synthetic ones, but for `real_data`."""

import re
import runpy
import sys

import numpy as np
import pytest
from examples import alpha_feedback, emg_envelope

from eegdsp import devices
from eegdsp.firmware import export_sketch
from support import ROOT, assert_same_bits
from support.sketches import ChipPort, require_arduino, uno_running


@pytest.fixture
def run(capsys, monkeypatch):
    def lines_printed(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(ROOT / f"examples/{name}.py", run_name="__main__")
        return capsys.readouterr().out.splitlines()

    return lines_printed


def microvolts(lines):
    return np.array([float(re.search(r"(\S+) µV", line)[1]) for line in lines])


def test_there_are_five_short_programs():
    lengths = [len(path.read_text("utf-8").splitlines()) for path in ROOT.glob("examples/*.py")]
    assert len(lengths) == 5
    assert max(lengths) < 40


def test_alpha_feedback_measures_the_30_microvolts_that_were_put_in(run):
    amplitudes = microvolts(run("alpha_feedback"))
    assert len(amplitudes) == 20 * 5
    assert np.sqrt(np.mean(amplitudes**2)) == pytest.approx(30, rel=0.2)


@pytest.mark.parametrize("subject", [1, 3, 4])
def test_alpha_feedback_is_higher_with_the_eyes_closed(run, real_data, subject):
    files = (real_data / f"eyes/S00{subject}R0{n}.edf" for n in (1, 2))
    opened, closed = (microvolts(run("alpha_feedback", file, "Oz")) for file in files)
    assert np.median(closed) > 3 * np.median(opened)


def test_the_emg_envelope_is_on_for_the_contraction_alone(run, patient):
    lines = run("emg_envelope")
    states = [line.split()[-1] for line in lines]
    assert states[:10] + states[22:27] == ["off"] * 15
    assert states[11:20] == ["on"] * 9
    # The mean magnitude of normal noise, of which the filters pass about 82 % of the power.
    expected = 300 * np.sqrt(0.82 * 2 / np.pi)
    assert microvolts(lines[12:20]).mean() == pytest.approx(expected, rel=0.15)


def test_the_ssvep_detector_names_the_light_in_each_window_that_has_only_one(run):
    lines = run("ssvep")
    found = [int(re.search(r"(\d+) Hz", line)[1]) for line in lines]
    assert (found[:5], found[6:11], found[12:]) == ([15] * 5, [12] * 5, [17] * 5)
    assert np.median(microvolts(lines)) == pytest.approx(4, rel=0.2)


def test_motor_imagery_tells_the_hands_apart_once_it_has_seen_both(run):
    hands = [line.split()[-1] for line in run("motor_imagery")]
    assert hands[8:] == (["right"] * 4 + ["left"] * 4) * 5


def test_p300_epochs_find_the_wave_that_was_put_in(run):
    # It averages 9 µV there. The causal high-pass takes a part, and the EEG adds 1.5 µV RMS.
    assert 3 < microvolts(run("p300_epochs"))[0] < 12


@pytest.mark.filterwarnings("ignore:the event .* has no epoch")
def test_p300_epochs_find_the_response_to_targets_in_every_run(run, real_data):
    """Behind the ear, against the forehead, it is negative."""
    files = sorted(real_data.glob("p300/*.csv"))
    differences = microvolts([line for file in files for line in run("p300_epochs", file, "TP9")])
    assert len(differences) == 6
    assert differences.max() < 0
    assert differences.mean() < -1.5


@pytest.mark.parametrize(
    ("example", "inputs", "names"),
    [(alpha_feedback, 2, ["A0", "A1"]), (emg_envelope, 4, ["muscle 1", "muscle 2"])],
)
def test_the_chain_runs_on_an_uno_with_pythons_bits(example, inputs, names, tmp_path, rng):
    require_arduino()
    chain, sketch = example.front_end(inputs, 250), tmp_path / "sketch"
    export_sketch(chain, sketch, board="uno", scale=0.5)
    device = devices.get(sketch / "device.json")
    assert (list(device.channel_names), device.fs) == (names, 250 / chain.decimation)
    # The pins rest while the sketch primes, so only the length of that rest is unknown.
    pins = np.hstack([np.full((inputs, 60), 512), rng.integers(0, 1024, (inputs, 1000))])
    with uno_running(sketch) as uno:
        frames = device.decoder().feed(uno.sample(pins))
        signal = rng.integers(-99_999, 99_999, (inputs, 2 * chain.decimation))
        assert ChipPort(uno).verify(chain, signal=signal).status == "equal"
    assert len(frames) >= 1000 // chain.decimation
    assert not frames.aux["overruns"].any()

    x = ((pins - 512) * 0.5 / (chain.units.input if chain.units else 1)).astype(chain.input_dtype)
    outputs = (chain.with_channels(inputs).process(x[:, n:])[:, : len(frames)] for n in range(60))
    sent = frames.counts.view(chain.dtype)
    assert_same_bits(sent, min(outputs, key=lambda y: y.tobytes() != sent.tobytes()))
