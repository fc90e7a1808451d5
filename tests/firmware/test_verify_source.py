"""`eegdsp verify --source`, with and without a chain."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from eegdsp import BiquadCascade, Chain, MovingAverage

SOS = signal.butter(2, [5, 30], "bandpass", fs=250, output="sos")


def transposed(sos=SOS, suffix="f", result="x"):
    rows = (sos.astype("f4") if suffix else sos).tolist()
    sections = "".join(
        "{{ static float p, q; float y = {0} * x + p; p = {1} * x - {4} * y + q;"
        " q = {2} * x - {5} * y; x = y; }}\n".format(*(f"{value!r}{suffix}" for value in row))
        for row in rows
    )
    return f"float f(float x) {{ {sections} return {result}; }}"


@pytest.fixture
def verify(cli, tmp_path, monkeypatch, builder_for):
    monkeypatch.chdir(tmp_path)
    Chain(BiquadCascade(SOS, 1, arithmetic="df2t-f32"), fs=250).save("chain.json")

    def run(text, *options, targets=("cortex-m4f",)):
        Path("f.c").write_text(text)
        for target in targets:
            builder_for(target)
            options += "--target", target
        return cli("verify", *options, "--source", "f.c", "--function", "f")

    return run


def test_code_that_is_the_design_is_equal(verify):
    status, out, _ = verify(transposed(), "chain.json", "--cflags", "-ffp-contract=off")
    assert status == 0
    assert out.splitlines()[-1].startswith("EQUAL: 1 equal")
    assert "-O2 -ffp-contract=off" in out


@pytest.mark.parametrize(
    ("cause", "text"),
    [
        ("double constants", transposed(suffix="")),
        ("scale", transposed(result="x * 4")),
        ("coefficients", transposed(SOS.round(3))),
        ("rounding", transposed(SOS[::-1])),
        ("not linear", transposed(result="x > 9 ? 9 : x")),
    ],
    ids=lambda value: value[:16],
)
def test_the_cause_of_a_difference(verify, cause, text):
    status, out, _ = verify(text, "chain.json", "--json", "--cflags", "-ffp-contract=off")
    result = json.loads(out)["results"][0]
    assert (status, result["cause"]) == (1, cause)
    assert result["difference"]["signal"] == "noise"
    assert 0 < result["rms_error"] < result["largest_error"]


def test_fusing_is_proved_by_building_without_it(verify):
    if not shutil.which("arm-none-eabi-gcc"):
        pytest.skip("arm-none-eabi-gcc is missing")
    Path("tools").mkdir()
    Path("tools/gcc").symlink_to(shutil.which("arm-none-eabi-gcc"))
    Path("tools/filter.h").write_text(transposed())
    options = "--cc", "tools/gcc", "--cflags", "-Itools"
    status, out, _ = verify("#include <filter.h>", "chain.json", *options)
    assert status == 1
    assert "fused multiply-add. Built with -ffp-contract=off, it equals the chain" in out


def test_an_overflow_of_16_bit_int_is_found(verify):
    Chain(MovingAverage(2, 1, dtype="uint16")).save("average.json")
    np.save("in.npy", [[40_000] * 50])
    text = """#include <stdint.h>
        uint16_t f(uint16_t x) { static uint16_t old; unsigned y = x + old; old = x; return y / 2; }
    """
    options = "average.json", "--input", "in.npy", "--json"
    _, out, _ = verify(text, *options, targets=["cortex-m4f", "avr"])
    arm, avr = json.loads(out)["results"]
    assert (arm["status"], avr["status"], avr["cause"]) == ("equal", "different", "16-bit int")
    assert (avr["difference"]["sample"], avr["difference"]["actual"]) == (
        1,
        str(80_000 % 2**16 // 2),
    )


def test_a_description(verify, rng):
    x = rng.normal(0, 30, 1000).astype("f4")
    np.savetxt("in.csv", x)
    options = "--fs", "250", "--input", "in.csv", "--plot", "f.png", "--json"
    status, out, _ = verify(
        transposed(suffix=""), *options, targets=["mips32", "cortex-m4f", "avr"]
    )
    report = json.loads(out)
    assert (status, report["status"]) == (0, "described")
    assert [result["group"] for result in report["results"]] == ["A", "A", "B"]
    assert Path("f.png").read_bytes().startswith(b"\x89PNG")

    response = report["response"]
    assert not response["is_noisy"]
    _, expected = signal.sosfreqz(SOS, response["frequencies"], fs=250)
    measured = 10 ** (np.array(response["gain_db"]) / 20) * np.exp(1j * np.array(response["phase"]))
    np.testing.assert_allclose(measured, expected, atol=1e-4)
    np.testing.assert_allclose(response["bands"], [[5, 30]], atol=0.02)

    narrow = SOS.astype("f4")
    noise = np.std(signal.sosfilt(narrow, x) - signal.sosfilt(narrow.astype(float), x))
    assert report["results"][2]["noise"]["rms"] == pytest.approx(noise, rel=0.3)


def test_a_response_that_is_lost_in_rounding_is_marked(verify):
    np.savetxt("in.csv", [512, 514] * 9)
    text = "int f(int x) { static int sum; sum += x - (sum >> 4); return x - (sum >> 4); }"
    assert "this response says little" in verify(text, "--fs", "250", "--input", "in.csv").out


def test_code_that_does_not_build_cannot_be_checked(verify):
    status, _, err = verify("float f(float x) {\n  return x +; }")
    assert status == 2
    assert "f.c:2: expected expression" in err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--function f", "--function needs --source"),
        ("--plot a.png", "--plot needs --source"),
        ("--source f.c", "these take one sample and return one: f"),
        ("--source f.c --function f --plot a.png", "give --fs"),
        ("--source f.c --function f --plot f.c --fs 250", "f.c exists"),
        ("--source f.c --function f --counts", "--counts needs --device"),
        ("--source f.c --function f --input f.c --against f.c", "takes no --source"),
        ("--source f.c --function f --cc gcc", "needs one target"),
        ("--source g.c --function f", "g.c: No such file"),
    ],
)
def test_bad_options(cli, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    Path("f.c").write_text(transposed())
    status, _, err = cli("verify", *options.split())
    assert status == 2
    assert message in err
