import json

import numpy as np
import pytest

from eegdsp import BiquadCascade, Chain, MovingAverage, Recording, design, devices, write
from eegdsp.firmware import Result, _signals, verify, verify_log
from eegdsp.firmware._emulate import _targets
from eegdsp.firmware._emulate._tools import _how_to_install
from eegdsp.firmware._verify import _chain, _suite
from support.firmware import ALL_TARGETS

SOS = design.lowpass(40, fs=250)
FROM_PIP = [name for name in ALL_TARGETS if name not in ("avr", "msp430")]


@pytest.fixture
def saved(tmp_path):
    def save(arithmetic="df2-f64"):
        Chain(BiquadCascade(SOS, 2, arithmetic=arithmetic)).save(tmp_path / "chain.json")
        return tmp_path / "chain.json"

    return save


def test_all_targets_run_by_default(cli, saved, builder_for):
    builder_for("avr"), builder_for("msp430")
    status, out, err = cli("verify", saved("df1-q15"), "--json")
    report = json.loads(out)
    assert (status, err, report["status"], report["version"]) == (0, "", "equal", 1)
    units = {result["target"]: result["cost"]["unit"] for result in report["results"]}
    assert units == {
        **dict.fromkeys(FROM_PIP, "instructions"),
        **dict.fromkeys(["avr", "msp430"], "cycles"),
    }
    for result in report["results"]:
        cost = result["cost"]
        assert (result["status"], result["compared_bytes"]) == ("equal", (4 * 50 + 21) * 2 * 2)
        assert 16 <= cost["ram"] < 64 < cost["flash"] < 2000
        assert 50 < cost["mean"] <= cost["worst"]
        assert cost["load"]["500"] == pytest.approx(cost["mean"] * 500 / cost["clock"])


def test_a_target_that_lacks_the_arithmetic_is_never_a_pass(cli, saved, builder_for):
    builder_for("avr")
    status, out, err = cli("verify", saved(), "--target", "mips32", "--target", "avr")
    assert status == 2
    assert "INCOMPLETE: 1 equal, 1 unsupported" in out
    assert "2000 Hz" in out
    assert "cannot verify on avr: it has no float64" in err
    assert err.count("\n") == 1


@pytest.mark.parametrize(
    ("system", "remedy"), [("darwin", "Homebrew"), ("win32", "WSL"), ("freebsd14", "manager")]
)
def test_other_systems_are_not_told_to_use_apt(system, remedy):
    text = _how_to_install("clang lld", system)
    assert remedy in text
    assert "clang lld" in text
    assert "apt" not in text


def test_missing_tools_say_what_to_install(cli, saved, monkeypatch):
    monkeypatch.setenv("PATH", "")
    path = saved("df1-q31")
    status, _, err = cli("verify", path, "--target", "msp430")
    assert status == 2
    assert "sudo apt install clang lld mspdebug" in err
    three = {name: _targets.TARGETS[name] for name in ("mips32", "avr", "msp430")}
    monkeypatch.setattr(_targets, "TARGETS", three)
    status, out, _ = cli("verify", path)
    assert status == 0
    assert "EQUAL: 1 equal, 2 unavailable" in out
    assert "sudo apt install gcc-avr avr-libc libsimavr-dev" in out


def test_a_difference_gives_the_place_and_both_values(cli, saved, tmp_path, monkeypatch):
    export = _chain.chain_files

    def with_a_fault(*arguments):
        files = export(*arguments)
        fault = "if (in[1] == 77) out[1] = 0.25;\nreturn true;"
        return {**files, "chain.c": files["chain.c"].replace("return true;", fault)}

    monkeypatch.setattr(_chain, "chain_files", with_a_fault)
    (tmp_path / "in.csv").write_text("0,0\n0,0\n0,0\n0,77\n0,77\n")
    status, out, _ = cli("verify", saved(), "--target", "mips32", "--input", tmp_path / "in.csv")
    assert status == 1
    assert f"sample 3, channel 1 of input: expected {77 * SOS[0, 0]}, got 0.25" in out


def test_the_suite_runs_filters_and_boards(monkeypatch):
    chains = _suite.chains()
    monkeypatch.setattr(_suite, "chains", lambda: {"cic": chains["cic"]})
    report = verify(targets="mips32")
    assert report
    assert [result.case for result in report.results] == ["cic", "veerg board"]


def test_a_recording_sets_the_channels_and_a_device_gives_counts(cli, saved, tmp_path, rng):
    microvolts = rng.normal(0, 20, (8, 100))
    cyton = devices.get("cyton")
    (tmp_path / "in.bin").write_bytes(cyton.encoder().encode(cyton.to_counts(microvolts)))
    write(Recording(microvolts, 250, cyton.channel_names), tmp_path / "in.npz")
    path = saved("df1-q31")
    expected = Chain.load(path, channels=8).process(cyton.to_counts(microvolts))
    np.save(tmp_path / "log.npy", expected)

    for name in ("in.bin", "in.npz"):
        options = "--input", tmp_path / name, "--against", tmp_path / "log.npy"
        assert cli("verify", path, *options, "--device", "cyton").status == 0
    assert "give --device" in cli("verify", path, *options).err


def test_the_chains_state_is_neither_used_nor_changed():
    average = MovingAverage(3, 1, dtype="int32")
    average.process([5, 6])
    before = average.state
    assert verify(average, targets=["mips32"], signal=[1, 2, 3, 4])
    assert (average.state == before).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--target", "z80"], "invalid choice"),
        (["--cc", "gcc"], "needs one target"),
        (["--target", "mips32", "--cc", "no-such-cc"], "no compiler named 'no-such-cc'"),
        (["--target", "mips32", "--cflags", "-ffast-math"], "cannot keep its bits under fast-math"),
        (["--timeout", "0"], "timeout must be positive"),
        (["--against", "log.csv"], "--against needs --input"),
        (["--input", "a", "--against", "b", "--target", "avr"], "takes no --target"),
        (["--input", "absent.csv"], "No such file"),
    ],
)
def test_refusals(cli, saved, options, message):
    status, _, err = cli("verify", saved(), *options)
    assert (status, err.count("\n")) == (2, 1)
    assert message in err


def test_an_input_past_the_limit_is_refused_at_once():
    with pytest.raises(ValueError, match="up to 8,388,608 values"):
        verify(MovingAverage(3, 1), signal=np.broadcast_to(0.0, (1, 10**9)))


@pytest.mark.parametrize(
    ("signal", "message"),
    [
        ([1, np.nan, 1, 1], "not a finite float32 at sample 1"),
        ([1, 1, 1e300, 1], "not a finite float32 at sample 2"),
        ([0, 0, 0, 0], "only zeros"),
    ],
)
def test_an_input_that_any_filter_would_pass_is_refused(signal, message):
    cascade = BiquadCascade(SOS, 1, arithmetic="df2-f32")
    with pytest.raises(ValueError, match=message):
        verify(cascade, signal=signal)
    with pytest.raises(ValueError, match=message):
        verify_log(cascade, signal, signal)


def test_the_built_in_noise_moves_inside_a_small_input_range():
    chain = design.inspect(SOS, fs=250, arithmetic="df1-q31", input_range=256).chain(2)
    counts = chain.stages[0].process(_signals.built_in(chain)[0].data)
    assert min(len(set(row)) for row in counts) > 20


def test_a_long_input_leaves_out_slow_emulators_unless_they_are_named(monkeypatch, builder_for):
    builder_for("avr")
    timeouts = {}

    def check(builder, case, *, timeout, **_):
        timeouts[builder.target.name] = timeout
        return Result(builder.target.name, case, "equal")

    monkeypatch.setattr(_chain, "check_chain", check)
    average, signal = MovingAverage(3, 1, dtype="int32"), np.arange(50_000)
    assert "name it with --target" in str(verify(average, signal=signal))
    assert timeouts == dict.fromkeys(FROM_PIP, 120)
    verify(average, signal=signal, targets=["avr"])
    assert timeouts["avr"] == 360


def test_an_integrator_is_checked_although_it_cannot_be_primed(rng):
    integrator = BiquadCascade([[1, 0, 0, 1, -1, 0]], 1, arithmetic="df2t-f32")
    assert verify(integrator, targets=["cortex-m4f"])
    x = rng.normal(0, 20, (1, 50)).astype(np.float32)
    assert verify(integrator, targets=["cortex-m4f"], signal=x)
    assert verify_log(integrator, x, 2 * x.cumsum(axis=1)).cause == "scale"
