import json
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from eegdsp import BiquadCascade, Chain, design, devices, read
from support import assert_same_bits
from support.design import fcf_text, matlab_form, rms

FLAGS = ("--highpass", 0.5, "--lowpass", 45)
SOS = np.vstack([design.highpass(0.5, fs=250), design.lowpass(45, fs=250)])


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_saved_chain_is_the_design(cli, rng):
    status, out, err = cli("design", "--fs", 250, *FLAGS, "--channels", 3, "-o", "chain.json")
    assert (status, err) == (0, "")
    assert "2 sections in df2-f64 at 250 Hz" in out
    chain, x = Chain.load("chain.json"), rng.normal(0, 20, (3, 500))
    assert chain.fs == 250
    assert_same_bits(chain.process(x), BiquadCascade(SOS, 3).process(x))


def test_fixed_point_chain_takes_microvolts_or_counts(cli, rng):
    flags = ("design", "--device", "cyton", *FLAGS, "--arithmetic", "auto", "--json")
    report = json.loads(cli(*flags, "-o", "microvolts.json").out)
    assert report["arithmetic"] == "df1-q31-ef"
    assert report["fixed_scale"] == pytest.approx(0.02235174 / 64)
    x = rng.normal(50_000, 20, (8, 2000))
    y = Chain.load("microvolts.json").process(x)
    assert rms(y - signal.sosfilt(SOS, x)) < 0.01

    assert cli(*flags, "--counts", "-o", "counts.json").status == 0
    counts = Chain.load("counts.json").process(np.rint(x / report["fixed_scale"]).astype(np.int32))
    assert_same_bits(counts * report["fixed_scale"], y)


def test_device_sets_rate_and_range(cli):
    report = json.loads(cli("design", "--device", "nctu16", "--lowpass", 30, "--json").out)
    assert (report["fs"], report["recommended"]) == (125, "df1-q15")
    assert report["input_range"] == pytest.approx(272.7, abs=0.1)


def test_device_gain_sets_the_range(cli):
    report = json.loads(cli("design", "--device", "cyton", "--gain", 8, *FLAGS, "--json").out)
    assert report["input_range"] == pytest.approx(4.5e6 / 8)


def test_process_runs_a_fixed_point_chain(cli, rng):
    device = devices.get("cyton")
    counts = device.to_counts(rng.normal(50_000, 20, (8, 1000)))
    Path("capture.bin").write_bytes(device.encoder().encode(counts))
    cli("design", "--device", "cyton", *FLAGS, "--arithmetic", "df1-q31-ef", "-o", "chain.json")
    cli("process", "capture.bin", "--device", "cyton", "--chain", "chain.json", "-o", "out.npz")
    x = device.to_microvolts(counts)
    assert rms(read("out.npz").data - signal.sosfilt(SOS, x - x[:, :1])) < 0.001


def test_matlab_file_comes_before_the_other_filters(cli):
    Path("filter.fcf").write_text(fcf_text(*matlab_form(SOS)))
    cli("design", "--fs", 250, "--matlab", "filter.fcf", "--notch", 50, "-o", "chain.json")
    expected = np.vstack([SOS, design.notch(50, fs=250)])
    np.testing.assert_allclose(Chain.load("chain.json").stages[0].sos, expected)


def test_missing_scale_values_are_one_warning(cli):
    Path("filter.fcf").write_text(fcf_text(matlab_form(SOS)[0]))
    status, out, err = cli("design", "--fs", 250, "--matlab", "filter.fcf")
    assert (status, err.count("scale values")) == (0, 1)
    assert "+15." in out


def test_plot_is_drawn_and_poor_precision_is_one_warning(cli):
    status, _, err = cli(
        "design", "--fs", 250, *FLAGS, "--arithmetic", "df1-q31", "--plot", "a.svg"
    )
    assert (status, len(err.splitlines())) == (0, 1)
    assert "use df1-q31-ef" in err
    for title in ("Gain", "Group delay", "Poles", "Step of 50,000"):
        assert title in Path("a.svg").read_text(encoding="utf-8")


def test_existing_output_needs_force(cli):
    Path("chain.json").write_text("mine")
    command = ("design", "--fs", 250, *FLAGS, "-o", "chain.json")
    assert cli(*command).status == 2
    assert Path("chain.json").read_text() == "mine"
    assert cli(*command, "--force").status == 0
    assert Chain.load("chain.json").channels == 8


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--highpass 1", "--fs"),
        ("--fs 250 --highpass 1 --gain 8", "--gain needs --device"),
        ("--fs 250", "give a filter"),
        ("--fs 125 --lowpass 70", "Nyquist"),
        ("--fs 250 --highpass 0.1 --arithmetic df1-q15", "unstable in df1-q15"),
        ("--fs 250 --highpass 1 --counts", "needs a fixed-point"),
        ("--fs 250 --highpass 1 --channels 0", "channels"),
        ("--fs 250 --highpass 1 --plot chain.json", "different files"),
        ("--fs 250 --highpass 1 --plot a.doc", "a.doc: a picture's name must end in"),
        ("--fs 250 --matlab none.fcf", "none.fcf"),
        ("--fs 250 --matlab fir.fcf", "holds an FIR filter"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(cli, flags, message):
    Path("fir.fcf").write_text("Numerator:\n0.5\n0.5\n")
    status, out, err = cli("design", *flags.split(), "-o", "chain.json")
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert message in err
    assert [path.name for path in Path().iterdir()] == ["fir.fcf"]
