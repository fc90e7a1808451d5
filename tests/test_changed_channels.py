"""A chain that changes the channels or the unit, through streams, files, exports and checks."""

import json
import subprocess

import numpy as np
import pytest

from eegdsp import (
    BiquadCascade,
    Chain,
    Convert,
    Downsample,
    Mix,
    Pointwise,
    Recording,
    Standardize,
    Units,
    design,
    devices,
    firmware,
    read,
    write,
)
from eegdsp.live import Scope, Simulator, Status, Stream, standard_switches
from eegdsp.streaming import Block, BoardEngine, filtering, joined
from support import STRICT_C, assert_same_bits, require_tool
from support.live import all_of, wait_for_more
from support.sketches import ChipPort, require_arduino, uno_running

CYTON = devices.get("cyton")
PICK_AND_PAIR = np.eye(8)[[2, 0]] - [[0] * 8, [0, 1, 0, 0, 0, 0, 0, 0]]
BAND = design.bandpass(1, 40, fs=250, order=2)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("outputs", [1, 8, 200])
def test_gaps_are_concealed_before_the_mix(outputs, rng):
    counts, matrix = rng.integers(-999, 999, (8, 2000)), rng.normal(0, 1, (outputs, 8))
    data = CYTON.encoder().encode(counts)
    data = data[: 33 * 700] + data[33 * 705 :]

    def through(*stages):
        engine = BoardEngine(CYTON, Chain(*stages))
        return joined([*engine.feed(data), *engine.finish()])

    plain, mixed = through(Convert(8)), through(Mix(matrix), Downsample(2, outputs))
    assert (plain.data != plain.raw)[:, 700:705].all()
    assert_same_bits(mixed.raw, plain.raw)
    assert_same_bits(mixed.data, Mix(matrix).process(plain.data)[:, 1::2])


def test_an_overflow_counts_for_each_output_that_it_reaches():
    chain = Chain(
        Pointwise("abs", 2, dtype="int32"),
        Mix([[0, 0.5], [1, 0], [2, 0], [0, 1]], dtype="int32"),
        units=Units(input=1, output=1),
    )
    engine, x = (
        filtering(chain, 2, 250, None),
        np.array([[0, 2**30, 2**30, 5], [0, 0, 1, -(2**31)]]),
    )
    with pytest.warns(UserWarning, match=r"does not fit int32 in stage 1 \(Pointwise\)"):
        list(engine.refeed(Block(0, x, x)))
    assert (engine.saturated(), engine.overflows()) == ([1, 0, 2, 1], 3)


def test_a_live_stream(patient):
    chain = Chain(Mix(PICK_AND_PAIR), Pointwise("square", 2))
    with Simulator(CYTON) as board, Stream(board.port, device=CYTON, chain=chain) as stream:
        assert (stream.channel_names, stream.unit) == ((CYTON.channel_names[2], "mix2"), "µV^2")
        status = Status(CYTON, stream.fs, stream.channel_names, stream.unit)
        for other in None, "default", Chain(Mix(np.ones((3, 8)))):
            with pytest.raises(ValueError, match="gives 2 channels, and this chain would give"):
                stream.set_chain(other)
        wait_for_more(stream, 10)
        first = stream.set_chain(Chain(Mix(PICK_AND_PAIR, names=["a", "b"])))
        assert (stream.channel_names, stream.unit) == (("a", "b"), "µV")
        wait_for_more(stream, 10)
        block = all_of(stream)
    expected = np.array([block.raw[2], block.raw[0] - block.raw[1]])
    expected[:, :first] **= 2
    assert_same_bits(block.data, expected)
    status.add(block)
    assert "µV^2 RMS" in status.quality()
    assert "noisy" not in status.quality()


def test_the_status_line_names_inputs_and_outputs(rng):
    raw = rng.normal(0, 1, (8, 250)) * [[1], [500], [1], [0], [1], [1], [1], [1]]
    status = Status(CYTON, 250, ("a", "b"), "µV")
    status.add(Block(0, PICK_AND_PAIR @ raw, raw))
    assert status.quality().endswith("noisy: b")
    assert f"flat: {CYTON.channel_names[3]} " in status.quality()


def test_the_viewer_takes_only_a_chain_that_keeps_its_labels():
    def scope(stage):
        return Scope(("a", "b"), 250, standard_switches(250, on=False, extra=Chain(stage)))

    shown = scope(Mix([[1, -1], [0, 1]], names=["a", "b"]))
    shown.add(np.array([[5.0], [2.0]]))
    assert shown.latest(1).tolist() == [[3], [2]]
    for stage in Mix([[1, 1]]), Mix([[0, 1], [1, 0]]), Pointwise("square", 2):
        with pytest.raises(ValueError, match="the input's own channels in µV"):
            scope(stage)


@pytest.mark.parametrize("suffix", ["csv", "npz", "edf", "bdf"])
def test_process_names_the_outputs_and_reports_clipping_by_input(suffix, cli, tmp_path, rng):
    counts = rng.integers(-999, 999, (8, 250))
    counts[7, 9] = 2**23 - 1
    (tmp_path / "a.bin").write_bytes(CYTON.encoder().encode(counts))
    Chain(Mix(PICK_AND_PAIR)).save("mix.json")
    command = "process", "a.bin", "--device", "cyton", "--chain", "mix.json", "--json"
    result = cli(*command, "-o", f"out.{suffix}")
    report, names = json.loads(result.out), (CYTON.channel_names[2], "mix2")
    assert (result.err, report["output_unit"]) == ("", "µV")
    assert report["clipped"] == dict(zip(CYTON.channel_names, [0] * 7 + [1], strict=True))
    assert report["saturated"] == dict.fromkeys(names, 0)
    written = read(f"out.{suffix}")
    assert written.channel_names == names
    np.testing.assert_allclose(written.data, PICK_AND_PAIR @ CYTON.to_microvolts(counts), atol=1e-3)
    assert "cannot take 2" in cli("process", f"out.{suffix}", "--chain", "mix.json").err


@pytest.mark.parametrize(
    ("stage", "unit"), [(Pointwise("square", 1), "µV^2"), (Standardize(1, 1, fs=250), "a.u.")]
)
def test_another_unit_is_stated_or_warned_of(stage, unit, cli, rng):
    edfio = pytest.importorskip("edfio")
    x = rng.normal(0, 40, (1, 250))
    write(Recording(x, 250), "in.npz")
    Chain(stage).save("chain.json")
    command = "process", "in.npz", "--chain", "chain.json", "-o"
    for output in "out.csv", "out.npz", "-":
        assert f"warning: the chain gives {unit}, but" in cli(*command, output).err
    assert f"the saved chain, which gives {unit}\n" in cli(*command, "out.edf").out
    [signal] = edfio.read_edf("out.edf").signals
    assert signal.physical_dimension == unit.replace("µ", "u")
    expected = stage.process(x[0])
    np.testing.assert_allclose(signal.data, expected, rtol=0, atol=np.ptp(expected) / 60_000)


def wider():
    return Chain(
        BiquadCascade(BAND, 2, arithmetic="df2t-f32"),
        Mix([[1, 0], [0.3, -0.7], [0, 1]], dtype="float32"),
        Pointwise("square", 3, dtype="float32"),
        fs=250,
    )


def test_an_export_says_what_it_is_and_passes_its_self_test(cli, tmp_path):
    wider().save("chain.json")
    assert cli("export", "chain.json", "-o", "c").status == 0
    assert cli("export", "chain.json", "-o", "c", "--check").status == 0
    header = (tmp_path / "c/chain.h").read_text()
    assert header.startswith(
        "/* A filter for 2 channels at 250 samples/s, which mixes them into 3.\n"
        " *     Not linear, so it has no pass band. Its output stands for uV^2\n"
        " *     stage1: Pass band (-3 dB): 1 to 40 Hz\n"
    )
    assert "`out` must not overlap `in`" in header
    gcc = require_tool("gcc", apt="gcc")
    subprocess.run([gcc, *STRICT_C, "c/chain.c", "c/selftest.c", "-o", "selftest"], check=True)
    assert subprocess.run([tmp_path / "selftest"]).returncode == 0
    assert "nothing like stage 2" in cli("export", "chain.json", "-o", "d", "--format", "cmsis").err


def test_verify_in_all_its_forms(cli, tmp_path, rng):
    pytest.importorskip("unicorn")
    wider().save("chain.json")
    x = rng.normal(0, 20, (2, 40)).astype(np.float32)
    y = wider().process(x)
    np.savetxt("in.csv", x.T), np.savetxt("log.csv", y.T)
    command = "verify", "chain.json", "--input", "in.csv"
    assert cli(*command, "--target", "cortex-m4f").status == 0
    assert cli(*command, "--against", "log.csv").status == 0
    assert firmware.verify_log(wider(), x, y[[0, 1, 0]]).cause == "channel order"
    (tmp_path / "f.c").write_text("float f(float x) { return x; }")
    refused = cli(*command, "--source", "f.c", "--function", "f")
    assert (refused.status, "mixes channels" in refused.err) == (2, True)


def test_a_fused_mix_is_recognised(rng):
    chain = Chain(Mix([[1, 0], [0, 1], [1, 0]], dtype="f4"), Mix([[0.3, -0.7, 0]], dtype="f4"))
    x, (a, b, _) = rng.normal(0, 20, (2, 40)).astype("f4"), chain.stages[1].matrix[0]
    fused = (np.float32(a) * x[0] + b * x[1].astype(float)).astype("f4")
    assert firmware.verify_log(chain, x, fused).cause == "fused multiply-add"


def test_a_sketch_sends_its_outputs_and_then_its_counts(tmp_path, rng):
    require_arduino()
    chain, sketch = wider(), tmp_path / "sketch"
    with pytest.warns(UserWarning, match=r"gives µV\^2, but eegdsp labels"):
        firmware.export_sketch(chain, sketch, board="uno", scale=1, with_counts=True)
    device = devices.get(sketch / "device.json")
    assert device.channel_names == ("A0 in uV^2", "mix2 in uV^2", "A1 in uV^2", "A0-raw", "A1-raw")
    with uno_running(sketch) as uno:
        sent = device.decoder().feed(uno.sample(rng.integers(0, 1024, (2, 100)))).counts.view("f4")
        assert ChipPort(uno).verify(chain, signal=sent[3:, :9]).status == "equal"
    chain.prime(sent[3:, 0])
    assert sent.shape[1] > 90
    assert_same_bits(sent[:3], chain.process(sent[3:]))
