"""Boards that users program, each against a mock that resets as an Uno does."""

import json
import subprocess
import threading

import numpy as np
import pytest

from eegdsp import devices, read
from eegdsp.live import Simulator, Stream, _listening
from support.described import PACKETS, STORED, device_file
from support.live import EEGDSP, all_of, wait_for_more, wait_until
from support.makers import Uno

pytestmark = pytest.mark.usefixtures("patient")


class Printer(Uno):
    def loop(self, _, now):
        banner = b"\xf8\x00Booting\r\nGain: 24\r\n" * (self._began is None)
        return banner + b"".join(b"Fp1:%d,Oz:%.2f\r\n" % (n, n / 4) for n in self.due(now))


class Commanded(Uno):
    def loop(self, commands, now):
        if b"go" not in commands and self._began is None:
            return b""
        return b"".join(b"\xaa" + bytes([n % 100, 0] * 4) for n in self.due(now))


def test_record_finds_the_channels_names_and_rate_of_printed_lines(tmp_path, cli):
    with Printer(tmp_path, fs=230, boot=0.3) as board:
        flags = "--scale", 2, "--duration", 0.5, "-o", tmp_path / "run.bin", "--json"
        result = cli("record", "--device", "arduino", "--port", board.port, *flags)
    recording, report = read(tmp_path / "run.bin"), json.loads(result.out)
    assert report["fs"] == recording.fs == pytest.approx(230, rel=0.03)
    assert f"the rate was measured, and taken as {recording.fs:g} samples/s" in result.err
    assert (recording.channel_names, recording.gaps) == (("Fp1", "Oz"), ())
    assert (np.diff(recording.data) == [[2], [0.5]]).all()
    again = read(tmp_path / "run.bin", device="arduino")
    assert (again.fs, again.data.tolist()) == (recording.fs, recording.data.tolist())


def test_what_is_stated_is_not_measured_and_the_chain_can_follow_the_device(tmp_path):
    device = devices.get("arduino", fs=250, channel_names=["a", "b"])
    assert device.assumed == ()
    with (
        Printer(tmp_path, fs=250, boot=0) as board,
        Stream(
            board.port,
            device=devices.get("arduino", fs=250),
            chain=lambda found: found.default_chain(mains=60),
        ) as stream,
    ):
        wait_for_more(stream, 5)
        assert (stream.fs, all_of(stream).data.shape[0]) == (250, 2)


def test_a_refusal_after_listening_frees_the_port(tmp_path):
    with Printer(tmp_path, fs=250, boot=0) as board:
        with pytest.raises(ValueError, match="the lines have 2 values") as refusal:
            Stream(board.port, device=devices.get("arduino", channels=3))
        wait_until(lambda: refusal and not board._terminal.host_present)


def test_a_board_that_sends_no_lines_is_named(monkeypatch):
    monkeypatch.setattr(_listening, "_PATIENCE_SECONDS", 2)
    with Simulator("modulareeg") as board, pytest.raises(ValueError, match="look like modulareeg"):
        Stream(board.port, device="arduino")


def test_piped_lines_are_all_kept(tmp_path):
    lines = b"\n" + b"".join(b"x:%d y:1\n" % n for n in range(3000))
    command = [*EEGDSP, "record", "--device", "arduino", "--port", "-", "--fs", "100", "--raw"]
    subprocess.run([*command, "-o", tmp_path / "a.bin"], input=lines, check=True)
    recording = read(tmp_path / "a.bin")
    assert (recording.channel_names, recording.data[0].tolist()) == (("x", "y"), list(range(3000)))
    with pytest.raises(ValueError, match="a pipe does not show the rate"):
        Stream("-", device="arduino")


def test_a_start_command_waits_out_the_reset(tmp_path):
    path = device_file(tmp_path, PACKETS["bare"], start_command={"text": "go"})
    with Commanded(tmp_path, fs=250, boot=1.6) as board, Stream(board.port, device=path) as stream:
        wait_for_more(stream, 5)
        assert all_of(stream).raw[0, :5].tolist() == [0, 1, 2, 3, 4]
    assert board.received == b"go"


def test_a_counter_that_wraps_early_is_warned_of(tmp_path):
    class Wrapping(Uno):
        def loop(self, _, now):
            return b"".join(bytes([0xA0, n % 20, *bytes(11), 1, 0xC0]) for n in self.due(now))

    path = device_file(tmp_path, PACKETS["counted"])
    with (
        pytest.warns(UserWarning, match="the packet counter keeps starting again"),
        Wrapping(tmp_path, fs=250, boot=0) as board,
        Stream(board.port, device=path) as stream,
    ):
        wait_until(lambda: any("counter" in text for text in stream.warnings))


def test_a_cable_pulled_while_the_board_is_listened_to_is_named():
    with Simulator("arduino") as board:
        puller = threading.Thread(
            target=lambda: (wait_until(lambda: board.samples), board.unplug())
        )
        puller.start()
        with pytest.raises(OSError, match=r"the link to .*arduino went down: check its cable"):
            Stream(board.port, device="arduino")
        puller.join()


def test_a_simulated_board_obeys_the_commands_of_its_file():
    device = devices.get(STORED)
    board = devices.family_of(device).simulated_board(device)
    states = [(board.send(piece), board.streaming)[1] for piece in (b"g", b"o\n", b"\x1b", b"\0")]
    assert states == [False, True, True, False]
