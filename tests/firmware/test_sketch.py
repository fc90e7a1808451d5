"""What `export --board` writes and refuses, and the portable sketch on this computer."""

import configparser
import json
import subprocess
from pathlib import Path

import numpy as np
import pytest

from eegdsp import BiquadCascade, Chain, CICDecimator, Convert, Units, design, devices
from eegdsp.firmware import export_sketch
from eegdsp.streaming import BoardEngine
from support import SANITIZE, STRICT_C, assert_same_bits, require_tool
from support.live import running
from support.sketches import ChipPort, eeg_chain

CORE = Path(__file__).with_name("arduino")


class HostBoard:
    """A sketch built around arduino/core.cpp, with the methods of a chip."""

    def __init__(self, process):
        self.process, self.unsent = process, b""

    def send(self, data):
        self.unsent += data

    def sample(self, counts=None):
        print(self.unsent.hex(), file=self.process.stdin, flush=True)
        self.unsent = b""
        line = self.process.stdout.readline()
        assert line, "the sketch crashed"
        return bytes.fromhex(line)


def test_the_portable_sketch_with_wide_frames_a_decimator_and_twelve_bits(tmp_path):
    def make_chain():
        return Chain(
            CICDecimator(3, 8, order=2),
            Convert(8, scale=0.25 / 9, offset=-512, input_dtype="int32"),
            BiquadCascade(design.lowpass(20, fs=100), 8),
            fs=300,
        )

    folder = tmp_path / "sketch"
    export_sketch(make_chain(), folder, board="arduino", scale=0.25, adc_bits=12)
    gcc, gxx = require_tool("gcc", apt="gcc"), require_tool("g++", apt="g++")
    subprocess.run(
        [gcc, *STRICT_C, *SANITIZE, "-c", *folder.glob("src/*.c")], cwd=folder, check=True
    )
    flags = ["-std=c++11", *STRICT_C[1:], *SANITIZE, f"-I{CORE}", "-I."]
    subprocess.run([gxx, *flags, CORE / "core.cpp", *folder.glob("*.o")], cwd=folder, check=True)

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(folder / "a.out", **pipes) as process:
        board, device = HostBoard(process), devices.get(folder / "device.json")
        frames = device.decoder().feed(b"".join(board.sample() for _ in range(200)))
        assert ChipPort(board).verify(make_chain()).status == "equal"
    assert process.returncode == 0

    assert device.fs == 100
    assert frames.index.tolist() == list(range(len(frames)))
    # The pins rise by a count each millisecond, past ten bits, and the filter only delays that.
    ramps = device.to_microvolts(frames.counts)[:, 50:]
    assert np.polyfit(np.arange(ramps.shape[1]), ramps[0], 1)[0] == pytest.approx(2.5, rel=1e-4)
    np.testing.assert_allclose(np.diff(ramps, axis=0), 25, atol=0.3)


@pytest.fixture
def export(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(chain, *flags, output="my_eeg"):
        chain.save("chain.json", overwrite=True)
        return cli("export", "chain.json", "-o", output, *flags)

    return run


def test_the_folder(export):
    assert export(eeg_chain(), "--board", "arduino").status == 0
    names = {"my_eeg.ino", "sampler.h", "device.json", "platformio.ini", "README.md", "src"}
    assert {path.name for path in Path("my_eeg").iterdir()} == names
    readme = Path("my_eeg/README.md").read_text("utf-8")
    assert len(readme.splitlines()) == 10
    assert "isolated from the mains" in readme
    project = configparser.ConfigParser()
    project.read("my_eeg/platformio.ini")
    assert project["env:esp32dev"]["platform"] == "espressif32"
    assert devices.get("my_eeg/device.json").baud == 115_200

    assert "--force" in export(eeg_chain(), "--board", "arduino").err
    assert export(eeg_chain(), "--board", "arduino", "--with-counts", "--force").status == 0
    assert devices.get("my_eeg/device.json").baud == 500_000


def in_floats(dtype="float32", fs=250):
    arithmetic = {"float32": "df2t-f32", "float64": "df2t-f64"}[dtype]
    return Chain(BiquadCascade(design.highpass(1, fs=250), 2, arithmetic=arithmetic), fs=fs)


@pytest.mark.parametrize(
    ("chain", "flags", "message"),
    [
        (eeg_chain(), "--board uno --baud 57600", "--baud 115200, or --channels 3, or a chain"),
        (eeg_chain(), "--board uno --baud 921600", "cannot make 921,600 baud"),
        (eeg_chain(16, 2000), "--board arduino", "would fit with --channels 8"),
        (eeg_chain(fs=2000), "--board uno", "converts 8,333 samples a second"),
        (eeg_chain(8), "--board uno", "would fit with --channels 6"),
        (eeg_chain(), "--board uno --scale 2", "designed for 0.5 µV a count"),
        (eeg_chain(), "--board uno --adc-bits 12", "has 10 bits"),
        (eeg_chain(), "--with-counts", "--with-counts needs --board"),
        (eeg_chain(), "--board uno --name eeg", "takes no --format or --name"),
        (eeg_chain(), "--board modulareeg", "takes no chain"),
        (Chain(eeg_chain(), fs=250), "--board uno --scale 1", "does not say how many µV"),
        (in_floats("float64"), "--board uno", "design --target avr"),
        (in_floats(fs=None), "--board uno", "needs an fs"),
    ],
)
def test_refusals(export, chain, flags, message):
    result = export(chain, *flags.split())
    assert result.status == 2
    assert message in result.err
    assert not Path("my_eeg").exists()


def test_a_folder_that_the_ide_would_not_open_is_refused(export):
    assert "folder's name" in export(eeg_chain(), "--board", "arduino", output="my eeg").err
    Path("blink.ino").touch()
    assert "another sketch" in export(eeg_chain(), "--board", "arduino", output=".").err


def test_what_is_assumed_or_unchecked_is_said(export, monkeypatch):
    monkeypatch.setenv("PATH", "")
    result = export(in_floats(), "--board", "uno")
    assert result.status == 0
    assert "taken as 1; give --scale" in result.err
    assert "time and memory were not checked, because arduino-builder is missing" in result.err


@pytest.mark.parametrize(
    ("unit", "warning"),
    [(0.01, "clips counts outside 185 to 839"), (1 / 64, None), (1, None), (20, "is 20 counts")],
)
def test_an_input_scaled_for_another_converter_draws_a_warning(export, unit, warning):
    highpass = BiquadCascade(design.highpass(20, fs=250), 1, arithmetic="df1-q15")
    chain = Chain(highpass, fs=250, units=Units(input=unit, output=unit))
    status, _, err = export(chain, "--board", "arduino", "--scale", "1")
    assert status == 0
    assert warning in err if warning else not err


def test_the_host_does_not_filter_again_and_follows_overruns(export, cli, rng):
    export(eeg_chain(2), "--board", "arduino")
    device = devices.get("my_eeg/device.json")
    counts = rng.integers(-(2**28), 2**28, (2, 6))
    data = device.encoder().encode(counts, overruns=[7, 7, 9, 9, 0, 4])  # It restarts once.
    Path("capture.bin").write_bytes(data)
    result = cli("process", "capture.bin", "--device", "my_eeg/device.json", "--json")
    assert json.loads(result.out).items() >= {"overruns": 6, "chain": "none"}.items()

    flags = ["--port", "-", "--device", "my_eeg/device.json", "-o", "recorded.bin"]
    with running("record", *flags, stdin=subprocess.PIPE, text=False) as record:
        assert b"6 overruns" in record.communicate(data)[0]
    assert "overruns 6 samples" in cli("process", "recorded.bin").out

    engine = BoardEngine(device, device.default_chain())
    blocks = [block.data for byte in data for block in engine.feed(bytes([byte]))]
    list(engine.mark_break())
    assert engine.stats()["overruns"] == 6
    assert_same_bits(np.hstack(blocks), device.to_microvolts(counts))
