import json
import os
import resource
import signal
import subprocess
import sys

import numpy as np
import pytest
from scipy.signal import welch

from eegdsp import devices, read
from eegdsp.live import Simulator
from eegdsp.live._status import Status, hum_rms
from eegdsp.simulation import SyntheticEEG, capture
from eegdsp.streaming import Block
from support import ROOT, assert_same_bits
from support.live import PATIENCE, isolated, running, wait_until

CYTON_PACKET = 33


def wait_for_size(path, size):
    wait_until(lambda: path.exists() and path.stat().st_size >= size)


def assert_starts_the_simulated_signal(path, at_least):
    cyton, recording = devices.get("cyton"), read(path)
    sent = cyton.decoder().feed(capture(cyton, recording.duration + 1)).counts
    assert recording.data.shape[1] >= at_least
    assert_same_bits(recording.data, cyton.to_microvolts(sent)[:, : recording.data.shape[1]])


def test_kill_9_loses_nothing_that_had_arrived(tmp_path):
    path = tmp_path / "run.bin"
    path.write_bytes(b"old")
    with (
        Simulator("cyton", duration=0.4) as board,
        running(
            "record", "--device", "cyton", "--port", board.port, "-o", path, "--force"
        ) as recorder,
    ):
        # The board falls silent after 100 packets: a buffer would still hold them.
        wait_for_size(path, 100 * CYTON_PACKET)
        recorder.kill()
        assert recorder.wait(PATIENCE) == -signal.SIGKILL
    assert (tmp_path / "run.bin.replaced").read_bytes() == b"old"
    assert_starts_the_simulated_signal(path, 100)


def test_a_pulled_cable_is_shown_and_ctrl_c_ends_the_run_cleanly(tmp_path):
    path = tmp_path / "run.bin"
    with (
        Simulator("cyton") as board,
        running(
            *("record", "--device", "cyton", "--port", board.port, "-o", path, "--json"),
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as recorder,
    ):
        assert "0 lost" in recorder.stderr.readline()
        board.unplug()
        assert any("link down, reconnecting" in line for line in recorder.stderr)
        board.plug()
        assert any("µV RMS" in line for line in recorder.stderr)
        recorder.send_signal(signal.SIGINT)
        report = json.loads(recorder.stdout.read())
        assert recorder.wait(PATIENCE) == 0
        wait_until(lambda: not board._board.streaming)
    recording = read(path)
    assert report["reconnects"] == sum(not gap.length for gap in recording.gaps) >= 1
    assert report["gap_samples"] == sum(gap.length for gap in recording.gaps) > 0
    assert report["samples"] == recording.data.shape[1]


def test_a_full_disk_stops_the_run_and_keeps_what_fits(tmp_path):
    # A limit on file size fails a write as a full disk does, part of the way through.
    path, room = tmp_path / "run.bin", 100 * CYTON_PACKET + 7
    with (
        Simulator("cyton") as board,
        running(
            *("record", "--device", "cyton", "--port", board.port, "-o", path),
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
            env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        ) as recorder,
    ):
        _, errors = recorder.communicate(timeout=PATIENCE)
        wait_until(lambda: not board._board.streaming)
    assert recorder.returncode == 2
    assert f"{room:,} bytes recorded so far are kept" in errors.splitlines()[-1]
    assert "reconnecting" not in errors
    assert path.stat().st_size == room
    assert_starts_the_simulated_signal(path, 100)


def test_a_sound_card_is_recorded_from_standard_input(tmp_path, cli, monkeypatch, rng):
    counts = rng.integers(-32768, 32768, 100_000).astype("<i2")
    (tmp_path / "piped").write_bytes(counts.tobytes())
    path = tmp_path / "run.bin"
    with (tmp_path / "piped").open() as piped:
        monkeypatch.setattr(sys, "stdin", piped)
        result = cli("record", "--device", "soundcard", "--fs", 8000, "--port", "-", "-o", path)
    assert result.status == 0
    assert "12.5 s" in result.out
    assert path.read_bytes() == counts.tobytes()
    assert read(path).fs == 8000


def test_duration_ends_the_run_and_the_status_line_is_rewritten(tmp_path, cli, monkeypatch):
    path = tmp_path / "run.bin"
    with Simulator("nctu16") as board:
        monkeypatch.setattr(type(sys.stderr), "isatty", lambda _: True)
        result = cli(
            "record", "--device", "nctu16", "--port", board.port, "-o", path, "--duration", 0.5
        )
    assert result.status == 0
    assert read(path).data.shape[1] == 63
    assert "\r" in result.err
    assert "\n" not in result.err


@pytest.mark.parametrize("name", ["cyton", "cyton-daisy", "mindwave", "soundcard", "arduino"])
def test_duration_is_counted_in_samples_however_fast_they_come(name, tmp_path, cli, monkeypatch):
    device, path = devices.get(name, fs=500), tmp_path / "run.bin"
    (tmp_path / "piped").write_bytes(capture(device, 3))
    with (tmp_path / "piped").open() as piped:
        monkeypatch.setattr(sys, "stdin", piped)
        flags = "--fs", 500, "--port", "-", "--duration", 1.1, "-o", path, "--json"
        report = json.loads(cli("record", "--device", name, *flags).out)
    assert report["samples"] == read(path).data.shape[1] == 550


IMPORTS_SCRIPT = """
import sys
from eegdsp.cli import main
from eegdsp.live import _port

def note(method):
    def noted(*arguments):
        method(*arguments)
        seen.append(set(sys.modules))
    return noted

seen, port = [], _port.SerialPort
port.__init__, port.close = note(port.__init__), note(port.close)
assert main(sys.argv[1:]) == 0
print(sorted(seen[-1] - seen[0]))
"""


@pytest.mark.parametrize("flags", [("modulareeg", "--raw"), ("chords", "--fs", "250")])
def test_nothing_is_imported_while_the_port_is_open(flags, tmp_path):
    with Simulator(flags[0]) as board:
        arguments = "--port", board.port, "--duration", "0.3", "-o", tmp_path / "run.bin"
        command = [sys.executable, "-c", IMPORTS_SCRIPT, "record", "--device", *flags, *arguments]
        result = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    assert result.stdout.splitlines()[-1] == "[]", result.stderr


def test_a_failing_status_line_does_not_end_the_recording(tmp_path, cli, monkeypatch):
    monkeypatch.setattr(Status, "line", lambda *_, **__: 1 / 0)
    with Simulator("cyton") as board:
        flags = "--port", board.port, "--duration", 0.4, "-o", tmp_path / "run.bin"
        result = cli("record", "--device", "cyton", *flags)
    assert (result.status, result.err.count("status line has failed")) == (0, 1)
    assert read(tmp_path / "run.bin").duration == 0.4


@pytest.mark.parametrize(("fs", "samples"), [(0.5, 2), (1, 2), (125, 125), (250, 2001)])
def test_hum_is_measured_as_scipy_does_at_any_rate(fs, samples, rng):
    signals = rng.normal(1000, 10, (3, samples))
    frequencies, density = welch(signals, fs, nperseg=min(max(round(2 * fs), 2), samples))
    near = np.abs(frequencies - abs(60 - fs * round(60 / fs))) <= 1
    expected = np.sqrt(density[:, near].sum(axis=1) * frequencies[1])
    np.testing.assert_allclose(hum_rms(signals, fs, 60), expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "give -o FILE, --lsl or both"),
        (["-o", "run.edf"], "name it run.bin"),
        (["-o", "-"], "needs a file name"),
        (["-o", "run.bin", "--port", "old.bin"], "not a port"),
        (["-o", "old.bin"], "--force"),
        (["-o", "run.bin", "--duration", "-1"], "--duration must be positive"),
        (["-o", "run.bin", "--lowpass", "200"], "Nyquist"),
        (["-o", "run.bin", "--event-port", "absent"], "cannot open absent"),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_written(
    arguments, message, cli, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old.bin").write_bytes(b"old")
    result = cli("record", "--device", "cyton", "--port", "loop://", *arguments)
    assert result.status == 2
    assert message in result.err
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


def test_a_duration_past_any_count_of_samples_is_no_end():
    with Simulator("mindwave", duration=1e308) as board:
        assert not board.wait(0.05)


def test_the_status_line_names_the_channels_that_need_a_look():
    cyton, time = devices.get("cyton"), np.arange(250) / 250
    raw = SyntheticEEG(blinks=0).read(250)
    filtered = np.tile(10 * np.sqrt(2) * np.sin(2 * np.pi * 10 * time), (8, 1))
    raw[0], raw[1] = 187_500, 12.0
    raw[2] += 200 * np.sin(2 * np.pi * 60 * time)
    filtered[3] *= 30
    status = Status(cyton, 250, cyton.channel_names, "µV")
    status.add(Block(0, filtered, raw))
    assert status.line({"samples": 75 * 250, "gap_samples": 1200}, connected=True) == (
        "1:15  1,200 lost  10-300 µV RMS  railed: ch1  flat: ch2  hum: ch3  noisy: ch4"
    )


def test_the_rate_is_measured_against_the_clock(monkeypatch):
    board = devices.get("modulareeg")
    status, clock = Status(board, 256, board.channel_names, "µV"), iter([100, 107])
    monkeypatch.setattr("eegdsp.live._status.monotonic", lambda: next(clock))
    status.line({"samples": 0, "gap_samples": 0}, connected=True)
    assert "257.1 samples/s" in status.line({"samples": 1810, "gap_samples": 10}, connected=True)


def test_simulate_to_record_at_16_channels_of_2000_samples_a_second(tmp_path):
    command = [sys.executable, ROOT / "tests" / "live" / "soak.py", "1"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=3 * PATIENCE)
    assert result.returncode == 0, result.stdout + result.stderr


LSL_SCRIPT = """
import json, sys
import numpy as np, pylsl
from eegdsp.live import Simulator, Stream

def inlet(name):
    [found] = pylsl.resolve_byprop("name", name, timeout=90)
    opened = pylsl.StreamInlet(found)
    opened.open_stream(90)
    return opened

with Simulator("veerg") as board, Stream(board.port, device="veerg", lsl="rig") as stream:
    signals, markers = inlet("rig"), inlet("rig-markers")
    info = signals.info(90)
    before = pylsl.local_clock()
    stream.mark("go")
    after = pylsl.local_clock()
    marker, marked_at = markers.pull_sample(90)
    frames, stamps = zip(*(signals.pull_sample(90) for _ in range(100)))
    now = pylsl.local_clock()
np.savez(sys.argv[1], received=np.float32(frames).T, sent=np.hstack([b.data for b in stream]))
print(json.dumps({
    "stream": [info.type(), info.nominal_srate()],
    "names": info.get_channel_labels(),
    "units": info.get_channel_units(),
    "marker": marker,
    "marked": [before, marked_at, after],
    "steps": np.diff(stamps).tolist(),
    "ages": [now - marked_at, now - stamps[0], now - stamps[-1]],
}))
"""


LSL_OF_A_MIX = """
import pylsl
from eegdsp import Chain, Mix, Pointwise
from eegdsp.live import Simulator, Stream

power = Chain(Mix([[1, -1, 0, 0, 0, 0, 0, 0]], names=["bipolar"]), Pointwise("square", 1))
with Simulator("veerg") as board, Stream(board.port, device="veerg", chain=power, lsl="a") as s:
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "a", timeout=90)[0])
    info = inlet.info(90)
    print(info.get_channel_labels(), info.get_channel_units(), len(inlet.pull_sample(90)[0]))
    try:
        s.set_chain(Chain(power.stages[0]))
    except ValueError as error:
        print(error)
"""


def test_lsl_states_the_channels_and_the_unit_of_the_chain_and_keeps_them():
    stated, refusal = isolated(LSL_OF_A_MIX).splitlines()
    assert stated == "['bipolar'] ['microvolts^2'] 1"
    assert "states bipolar in µV^2, and this chain would give bipolar in µV:" in refusal


def test_lsl_publishes_the_filtered_signal_with_names_units_and_events(tmp_path):
    found = json.loads(isolated(LSL_SCRIPT, tmp_path / "lsl.npz"))
    assert found["stream"] == ["EEG", 250]
    assert found["names"] == ["Fp1", "Fp2", "F7", "F8", "G", "ER", "EL", "ERD"]
    assert found["units"] == ["microvolts"] * 8
    assert found["marker"] == ["go"]
    before, marked_at, after = found["marked"]
    assert before - 0.1 < marked_at < after + 0.5
    assert min(found["steps"]) > 0
    assert np.median(found["steps"]) == pytest.approx(1 / 250, rel=0.55)
    assert all(-0.1 < age < 2 * PATIENCE for age in found["ages"])
    with np.load(tmp_path / "lsl.npz") as saved:
        received, sent = saved["received"], saved["sent"].astype(np.float32)
    [first] = np.flatnonzero((sent == received[:, :1]).all(axis=0))
    assert_same_bits(received, sent[:, first : first + 100])
