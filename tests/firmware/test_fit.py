"""Units in the exported header and in the commands, and designing for a target."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from eegdsp import Chain, Convert, Units, design, devices, read
from eegdsp.firmware import _signals, export
from support import ROOT, SANITIZE, STRICT_C, assert_same_bits, require_tool
from support.design import rms

FIXTURE = ROOT / "tests/formats/chain-v2.json"
BAND = ("--highpass", 0.5, "--lowpass", 45)
SOS = np.vstack([design.highpass(0.5, fs=250), design.lowpass(45, fs=250)])


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_header_turns_any_count_into_the_input_as_a_convert_does():
    cases = [  # the input's type, inputs a count, and the count for 0 µV
        ("int32", 64, 0),
        ("int32", 1, 0),
        ("int32", 2**20, 512),
        ("int16", 1, -7),
        ("uint16", 3, 2048),
        ("int16", 1 / 1024, 0),
        ("int32", 2.7, 511.5),
        ("float32", 0.0223, 0),
        ("float64", 0.3, 512),
    ]
    edges = [0, 512, 2048, 2560, 23_893, 2**15 - 7, 2**25, 2**31 - 3]
    counts = np.array([s * x + d for x in edges for s in (1, -1) for d in range(-2, 3)], np.int32)
    includes, calls, expected = [], [], []
    for n, (dtype, factor, zero) in enumerate(cases):
        units = Units(input=0.25, output=3, count=factor / 4, count_zero=zero, output_zero=-5)
        export(Chain(Convert(1, input_dtype=dtype), units=units), f"c{n}", name=f"c{n}")
        includes.append(f'#include "c{n}/c{n}.h"\n')
        calls.append(
            f"c{n}_input x{n} = c{n}_from_count(count); fwrite(&x{n}, sizeof x{n}, 1, out);"
        )
        stage = Convert(1, scale=factor, offset=-zero * factor, input_dtype="int32", dtype=dtype)
        expected.append(stage.process(counts))
    Path("main.c").write_text(
        f"#include <stdio.h>\n{''.join(includes)}"
        "int main(void) { int32_t count; FILE *out = stdout;\n"
        f"while (fread(&count, 4, 1, stdin)) {{ {' '.join(calls)} }}\n"
        "return (int)((0-C0_OUTPUT_ZERO) * C0_OUTPUT_MICROVOLTS / C0_INPUT_MICROVOLTS); }\n"
    )
    subprocess.run([require_tool("gcc", apt="gcc"), *STRICT_C, *SANITIZE, "main.c"], check=True)
    done = subprocess.run(["./a.out"], input=counts.tobytes(), capture_output=True)
    assert done.returncode == 60
    rows = np.frombuffer(done.stdout, ",".join(np.dtype(case[0]).str for case in cases))
    for name, values in zip(rows.dtype.names, expected, strict=True):
        assert_same_bits(rows[name].copy(), values)


def designed(cli, *flags, status=0):
    result = cli("design", *flags, "--json", "-o", "chain.json", "--force")
    assert result.status == status, result.err
    return json.loads(result.out), Chain.load("chain.json")


def test_a_design_states_units_only_where_it_has_something_to_say(cli):
    assert designed(cli, "--fs", 250, *BAND)[1].units is None
    assert json.loads(Path("chain.json").read_text())["version"] == 1
    flags = "--device", "cyton", *BAND, "--arithmetic", "df1-q31-ef"
    count = devices.get("cyton").scale
    assert designed(cli, *flags)[1].units == Units(input=1, output=1, count=count)
    chain = designed(cli, *flags, "--counts")[1]
    assert chain.units == Units(input=count / 64, output=count / 64, count=count)
    assert "count * 64." in cli("design", *flags, "--counts").out

    mixed = cli("design", *flags, "--counts", "--gain", "24," * 7 + "12", "--json")
    assert "differ in gain" in mixed.err
    assert json.loads(mixed.out)["units"]["count"] is None


@pytest.mark.parametrize(
    ("target", "flags", "expected"),
    [
        ("cortex-m4f", ["--max-error", 5], "f32"),
        ("avr", ["--clock", 48e6, "--max-error", 1e-3], "df1-q31"),
    ],
)
def test_the_choice_is_the_quickest_on_that_chip(cli, builder_for, rng, target, flags, expected):
    builder_for(target)
    report, chain = designed(cli, "--device", "cyton", *BAND, "--target", target, *flags)
    work = {name: cost["worst"] for name, cost in report["target"]["costs"].items()}
    assert expected in report["arithmetic"] == report["recommended"]
    assert work[report["arithmetic"]] == min(work.values()) < max(work.values())
    assert report["target"]["keeps_up"] == "yes"
    assert list(report["target"]["unsupported"]) == ["df2-f64", "df2t-f64"] * (target == "avr")

    device = devices.get("cyton")
    counts = device.to_counts(rng.normal(50_000, 20, (chain.channels, 2000)))
    error = chain.process(counts) * chain.units.output
    error = error - signal.sosfilt(SOS, device.to_microvolts(counts))
    assert rms(error) < report["max_error"]


def test_a_rate_that_cannot_be_met_is_said_with_what_would_fit(cli):
    flags = "--device", "nctu16", "--lowpass", 30, "--target", "cortex-m0plus", "--counts"
    flags += "--arithmetic", "df1-q15", "--max-error", 1e-9
    report, _ = designed(cli, *flags, "--clock", 50e3, status=1)
    needed = report["target"]["costs"]["df1-q15"]["worst"] * 125
    assert (report["target"]["keeps_up"], report["target"]["ample_clock"]) == ("no", 4 * needed)
    status, out, _ = cli("design", *flags, "--clock", 2 * needed)
    assert status == 0
    assert "may leave too little time at 125 samples/s" in out
    assert "or 62 samples/s, or about 8 channels" in out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--clock 8e6", "--clock needs --target"),
        ("--target rv32imc --clock 160", "give the clock in Hz"),
        ("--target msp430 --arithmetic df2-f64 --max-error 1e-12", "msp430 cannot run df2-f64"),
        ("--target msp430 --max-error 1e-6", "only df2-f64 and df2t-f64 would be within"),
    ],
)
def test_refusals(cli, builder_for, flags, message):
    builder_for("msp430")
    status, out, err = cli("design", "--fs", 250, *BAND, *flags.split(), "-o", "chain.json")
    assert (status, out, Path("chain.json").exists()) == (2, "", False)
    assert message in err


def test_process_and_verify_give_a_chain_its_own_units(cli, rng):
    device = devices.get("modulareeg")
    counts = device.to_counts(rng.normal(0, 20, (6, 300)))
    Path("in.bin").write_bytes(device.encoder().encode(counts))
    cli(
        "design",
        "--device",
        "modulareeg",
        *BAND,
        "--arithmetic",
        "df1-q31-ef",
        "--counts",
        "-o",
        "c",
    )
    chain = Chain.load("c")
    x = (counts - 512) << 20
    np.save("log.npy", chain.process(x))
    given = "--input", "in.bin", "--device", "modulareeg"
    assert cli("verify", "c", *given, "--against", "log.npy").status == 0

    result = cli("process", *given[1:], "--chain", "c", "-o", "out.npz")
    assert (result.status, "warning" in result.err) == (0, False)
    chain.prime(x[:, 0])
    assert_same_bits(read("out.npz").data, chain.process(x) * (device.scale / 2**20))

    # This chain only rescales, with a zero at each end, and was made for another gain.
    result = cli("process", *given[1:], "--scale", 1, "--chain", FIXTURE, "-o", "same.npz")
    assert "0.5 µV a count" in result.err
    assert_same_bits(read("same.npz").data, counts - 512.0)


def test_the_test_noise_does_not_just_saturate_a_chain_that_takes_counts():
    board = design.Board(250, 2, count=0.02, largest_count=2**23)
    chain = board.from_counts(design.inspect(SOS, fs=250, arithmetic="df1-q31-ef").cascade, 3e-4)
    scaled = chain.stages[0].process(_signals.built_in(chain)[0].data)
    assert 2**28 < np.abs(scaled.astype(float)).max() < 2**30
