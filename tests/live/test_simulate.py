import os
import signal
import time
from pathlib import Path

import numpy as np
import pytest
import serial

from eegdsp import Recording, devices, read, write
from eegdsp.live import Simulator, Stream, _simulator
from eegdsp.live._simulator import Board
from eegdsp.simulation import capture
from support.live import PATIENCE, all_of, running, wait_until


def rms_at(recording, hertz):
    x = recording.data[0] - recording.data[0].mean()
    return np.sqrt(2) * abs(
        np.mean(x * np.exp(2j * np.pi * hertz * np.arange(len(x)) / recording.fs))
    )


@pytest.fixture
def simulated(cli, tmp_path):
    def simulate(*flags):
        result = cli("simulate", *flags, "-o", tmp_path / "run.bin", "--force")
        assert result.status == 0, result.err
        return read(tmp_path / "run.bin")

    return simulate


def test_a_board_runs_its_firmware_where_there_is_one():
    firmware = [
        name for name in devices.names() if Board(devices.get(name), None, None).runs_firmware
    ]
    assert sorted(firmware) == ["modulareeg", "modulareeg-p3", "nctu16", "node", "veerg"]
    assert not Board(devices.get("veerg", fs=1000), None, None).runs_firmware


@pytest.mark.parametrize("name", devices.names())
def test_a_sine_through_each_board_reads_back_in_microvolts(name, simulated, tmp_path):
    device = devices.get(name)
    wave = 100 * np.sin(2 * np.pi * 15 * np.arange(round(4 * device.fs)) / device.fs)
    write(Recording(np.tile(wave, (device.channels, 1)), device.fs), tmp_path / "sine.npz")
    recording = simulated("--device", name, "--replay", tmp_path / "sine.npz")
    assert recording.duration == pytest.approx(4, abs=0.05)
    assert rms_at(recording, 15) == pytest.approx(100 / np.sqrt(2), rel=0.1)


def test_any_program_gets_the_whole_signal_and_never_ahead_of_time():
    with Simulator("mindwave", duration=0.5) as board:
        expected, opened = capture("mindwave", 0.5), time.monotonic()
        # Not through pyserial, which empties the port some time after opening it.
        with os.fdopen(os.open(board.port, os.O_RDONLY | os.O_NOCTTY), "rb") as port:
            assert port.read(len(expected)) == expected
            assert time.monotonic() - opened >= 0.5
        assert board.wait(PATIENCE)
    assert not Path(board.port).parent.exists()


def test_a_host_that_does_not_read_loses_bytes_and_they_are_counted(monkeypatch):
    monkeypatch.setattr(_simulator, "_DRIVER_BUFFER", 100)
    with Simulator("soundcard") as board, serial.Serial(board.port):
        assert wait_until(lambda: board.overrun) > 0


def test_the_port_replaces_only_a_link_that_a_killed_simulator_left(tmp_path):
    port = tmp_path / "tty"
    port.symlink_to("/dev/pts/999999")
    with Simulator("cyton", port=port):
        assert port.is_char_device()
        with pytest.raises(FileExistsError):
            Simulator("cyton", port=port)
        assert port.is_char_device()
    assert not port.is_symlink()


def test_the_command_serves_a_port_and_pulls_its_own_cable(tmp_path):
    flags = "--device", "cyton", "--port", tmp_path / "tty", "--unplug", 1.5, 0.1
    with running("simulate", *flags) as simulator:
        with Stream(simulator.stdout.readline().strip(), device="cyton") as stream:
            wait_until(lambda: stream.stats["reconnects"])
            assert all_of(stream).gaps[1][1] > 0
        simulator.send_signal(signal.SIGTERM)
        assert simulator.wait(PATIENCE) == 0
    assert not list(tmp_path.iterdir())


def test_hum_follows_the_common_mode_model(simulated):
    def level(*flags):
        return rms_at(simulated("--device", "cyton", "--duration", 8, "--mains", 60, *flags), 60)

    # 230 V through 20 pF into 20 kΩ at the leg, and 15 kΩ of mismatch against 10 MΩ.
    plain = level("--mismatch", 1)
    assert plain == pytest.approx(
        230e6 * (21.3e3 * 2 * np.pi * 60 * 20e-12) * 15.6e3 / 10e6, rel=0.03
    )
    assert plain / level("--mismatch", 1, "--driven-leg") == pytest.approx(5.3, rel=0.1)
    assert level("--mismatch", 0) < 1


def test_seed_and_faults_shape_the_capture(simulated, tmp_path):
    flags = "--device", "cyton", "--duration", 4
    first, again, other = (simulated(*flags, "--seed", seed).data for seed in (1, 1, 2))
    assert first.shape == (8, 1000)
    assert first.tobytes() == again.tobytes() != other.tobytes()
    assert simulated(*flags, "--drop", 1e-3).gaps
    assert sorted(file.name for file in tmp_path.iterdir()) == ["run.bin", "run.bin.jsonl"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "run.bin"], "-o needs --duration"),
        (["-o", "run.csv", "--duration", 1], "name it run.bin"),
        (["-o", "old.bin", "--duration", 1], "--force"),
        (["-o", "run.bin", "--duration", 1e9], "at most 86,400 s"),
        (["-o", "run.bin", "--duration", 1, "--unplug", 1, 1], "--unplug needs a port"),
        (["--port", "old.bin"], "old.bin exists"),
        (["--port", "absent/tty"], "there is no folder"),
        (["--drop", 1], "drop must be from 0 to 0.1"),
    ],
)
def test_bad_arguments_are_refused(arguments, message, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("old.bin").write_bytes(b"old")
    result = cli("simulate", "--device", "cyton", *arguments)
    assert result.status == 2
    assert message in result.err
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]
