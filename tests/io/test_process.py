import json
import os
import threading
import tracemalloc

import numpy as np
import pytest

from eegdsp import (
    BiquadCascade,
    Chain,
    Convert,
    Downsample,
    Recording,
    design,
    devices,
    read,
    write,
)
from eegdsp.io import Options, open_source
from support import assert_same_bits
from support.files import CYTON_MICROVOLTS, p2_microvolts, p2_packets


@pytest.fixture
def counts(rng, tmp_path, monkeypatch):
    """What a.bin holds, with packets 100 to 102 lost and filled."""
    counts = rng.integers(1, 1023, (6, 512))
    counts[1, :8], counts[:, 100:103] = 1023, counts[:, 99:100]
    packets = p2_packets(counts)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.bin").write_bytes(b"".join([b"noise", *packets[:100], *packets[103:]]))
    (tmp_path / "whole.bin").write_bytes(b"".join(packets))  # No gap for filters to predict.
    return counts


def primed(chain, signals):
    chain.prime(signals[:, 0])
    return chain.process(signals)


def test_each_choice_of_chain_gives_the_bits_of_the_library(counts, cli):
    sections = np.vstack([design.highpass(1, fs=256), design.notch(50, fs=256)])
    Chain(BiquadCascade(sections, 1, arithmetic="df2t-f32"), fs=256).save("chain.json")
    board, signals = devices.get("modulareeg"), p2_microvolts(counts)
    for flags, expected in {
        "--raw": signals,
        "": primed(board.default_chain(), signals),
        "--mains 60": primed(board.default_chain(mains=60), signals),
        "--highpass 1 --notch 50": primed(BiquadCascade(sections, 6), signals),
        "--chain chain.json": primed(Chain.load("chain.json", channels=6), signals),
    }.items():
        assert cli("process", "whole.bin", *flags.split(), "-o", "a.npz", "--force").status == 0
        assert_same_bits(np.load("a.npz")["data"], expected.astype(np.float64))


def test_a_chain_that_scales_counts_itself_is_given_counts(counts, cli):
    Chain(Convert(6, scale=2, input_dtype="uint16")).save("chain.json")
    cli("process", "whole.bin", "--chain", "chain.json", "-o", "a.npz")
    assert_same_bits(np.load("a.npz")["data"], counts * 2.0)


def test_the_report(counts, cli):
    assert cli("process", "a.bin", "--device", "modulareeg", "-o", "a.csv") == (
        0,
        "input    a.bin, capture, modulareeg\n"
        "signal   6 × 512 samples at 256 Hz, 2.0 s\n"
        "rate     the device's usual one; --fs changes it\n"
        "packets  509 good, 3 lost, 0 repeated, 0 rejected; 5 bytes skipped\n"
        "gaps     1, with 3 samples filled\n"
        "clipped  Fp2 8 (1.6%)\n"
        "filters  the default chain of modulareeg; --raw for none\n"
        "output   a.csv\n",
        "",
    )
    report = json.loads(cli("process", "a.bin", "--json").out)
    assert (report["lost"], report["clipped"]["Fp2"], report["output"]) == (3, 8, None)


def test_the_share_that_clipped_is_of_the_input_when_the_chain_decimates(counts, cli):
    Chain(Downsample(50, 6)).save("chain.json")
    assert "clipped  Fp2 8 (1.6%)\n" in cli("process", "a.bin", "--chain", "chain.json").out


def test_csv_on_standard_output_leaves_the_report_to_standard_error(counts, cli):
    result = cli("process", "a.bin", "--raw", "-o", "-")
    table = np.loadtxt(result.out.splitlines(), delimiter=",", skiprows=1)
    assert_same_bits(table[:, 1:7].T, p2_microvolts(counts))
    assert np.flatnonzero(table[:, 7]).tolist() == [100, 101, 102]
    assert "509 good" in result.err


def test_the_input_may_be_a_pipe(counts, cli, tmp_path):
    os.mkfifo("pipe")
    content = (tmp_path / "a.bin").read_bytes()
    threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[content], daemon=True).start()
    assert json.loads(cli("process", "pipe", "--json").out)["samples"] == 512


def test_a_dash_is_standard_input_which_stays_open(counts, cli, tmp_path):
    (reading, writing), stdin = os.pipe(), os.dup(0)
    os.write(writing, (tmp_path / "a.bin").read_bytes()[:4000])
    os.dup2(reading, 0)
    os.close(writing)
    try:
        assert json.loads(cli("process", "-", "--json").out)["lost"] == 3
        assert "standard input: " in cli("process", "-").err
    finally:
        os.dup2(stdin, 0)
        os.close(stdin)
        os.close(reading)


def test_device_flags_override_the_profile(counts, cli, tmp_path):
    (tmp_path / "b.bin").write_bytes(devices.get("cyton").encoder().encode(np.full((8, 9), 100)))
    flags = "--device cyton --fs 500 --gain 24,12,8,6,4,2,1,1 --channel-names a,b,c,d,e,f,g,h"
    cli("process", "b.bin", *flags.split(), "--raw", "-o", "b.npz")
    recording = read("b.npz")
    assert (recording.fs, recording.channel_names) == (500, tuple("abcdefgh"))
    expected = 100 * CYTON_MICROVOLTS * np.array([1, 2, 3, 4, 6, 12, 24, 24])
    np.testing.assert_allclose(recording.data[:, 0], expected)


@pytest.mark.parametrize("device", [[], ["--device", "modulareeg"]])
def test_the_channels_of_any_file_can_be_renamed(device, counts, cli):
    write(Recording(counts[:2], 256), "in.npz")
    assert cli("process", "in.npz", *device, "--channel-names", "O1,O2", "-o", "a.npz").status == 0
    assert read("a.npz").channel_names == ("O1", "O2")


def test_a_file_from_no_known_board_is_converted_unfiltered(counts, cli):
    write(Recording(counts, 100, events=[(5, "go")]), "in.npz")
    assert "filters  none" in cli("process", "in.npz", "-o", "out.bdf").out
    assert_same_bits(read("out.bdf").data, counts.astype(np.float64))
    assert read("out.bdf").events == ((5, "go", 0),)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("missing.bin -o new.csv", "missing.bin: No such file"),
        ("a.bin -o old.csv", "--force"),
        ("a.bin -o new.xlsx", "must end in"),
        ("old.csv -o old.csv --force", "is the input"),
        ("a.bin --device cyton -o old.csv --force", "look like modulareeg"),
        ("a.bin --device nope", "device must be one of"),
        ("a.bin --fs 256 --raw --notch 50", "either filter flags or --raw"),
        ("a.bin --gain 8", "--gain needs --device"),
        ("a.bin --fs 256 --lowpass 200 -o new.csv", "Nyquist"),
        ("a.bin --fs 0", "fs must be positive"),
        ("a.bin --fs 256 --chain integers.json", "Convert stage"),
        ("a.bin --fs 1e12 --raw -o new.edf", "fs must be from"),
        ("a.bin --device olimex --scale 1e308", "scale must be at most"),
        ("a.bin --device modulareeg --mains 500", "Nyquist"),
        ("a.bin --fs 256 --channel-names a,b", "2 names for 6 channels"),
        ("same.bin", "could be cyton"),
    ],
)
def test_bad_input_gets_one_line_and_costs_nothing(arguments, message, counts, cli, tmp_path):
    (tmp_path / "old.csv").write_text("precious")
    (tmp_path / "same.bin").write_bytes(
        devices.get("cyton").encoder().encode(np.ones((8, 99), int))
    )
    Chain(Convert(6, input_dtype="int32", dtype="int32")).save("integers.json")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    result = cli("process", *arguments.split())
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert message in result.err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("suffix", ["npz", "csv"])
def test_a_longer_capture_takes_no_more_memory(suffix, counts, cli, tmp_path):
    piece, peaks = b"".join(p2_packets(counts)), []
    for repeats in (1, 60, 480):
        (tmp_path / "long.bin").write_bytes(piece * repeats)
        tracemalloc.start()
        assert cli("process", "long.bin", "-o", f"long.{suffix}", "--force").status == 0
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


@pytest.mark.parametrize("name", ["long.bin", "long.npz"])
def test_progress_rises_to_the_whole(name, counts, tmp_path):
    (tmp_path / "long.bin").write_bytes(b"".join(p2_packets(counts)) * 100)
    write(read("long.bin", fs=256), "long.npz")
    fractions = []
    with open_source(name, Options(fs=256), on_progress=fractions.append) as source:
        list(source.blocks)
    assert fractions == sorted(fractions)
    assert 0 < fractions[0] < 0.5
    assert fractions[-1] == 1
