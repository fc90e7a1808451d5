"""Upside Down Labs' Chords sketches, against a mock of the old ones and of the current ones."""

import json
import math
import termios

import pytest

from eegdsp import devices, read
from eegdsp.devices import _chords
from eegdsp.live import Stream
from support import protocols as wire
from support.live import all_of, wait_for_more, wait_until
from support.makers import Uno

pytestmark = pytest.mark.usefixtures("patient")


class Sketch(Uno):
    """A command ends with `quiet` seconds of silence: one second in the sketches of 2024."""

    def __init__(self, folder, name, counts, *, baud=115200, fs=250, boot=0, quiet=0, junk=b""):
        super().__init__(folder, fs=fs, boot=boot)
        self._name, self._counts, self._quiet = name, counts, quiet
        self._baud = getattr(termios, f"B{baud}")
        self._command, self._quiet_at, self.streaming, self.obeyed = junk, math.inf, False, []

    def loop(self, commands, now):
        if commands:
            understood = termios.tcgetattr(self._terminal._board_end)[4] == self._baud
            self._command += commands if understood else b"\x80"
            self._quiet_at, self.streaming, self._began = now + self._quiet, False, None
        if now >= self._quiet_at:
            command, self._command, self._quiet_at = self._command.strip(), b"", math.inf
            self.obeyed.append(command)
            self.streaming = command == b"START"
            replies = {b"WHORU": f"{self._name}\r\n".encode(), b"?WHORU": b"UNKNOWN COMMAND\r\n"}
            return replies.get(command, b"")
        due = self.due(now) if self.streaming else ()
        return b"".join(wire.chords(n, self._counts) for n in due)


@pytest.fixture
def brisk(monkeypatch):
    monkeypatch.setattr(_chords, "_SECONDS_TO_ANSWER", 0.5)


def first_frame(board, capture=None, **stated):
    """The settled device, the first frame in µV, and the warnings."""
    device = devices.get("chords", **{"fs": 250} | stated)
    with board, Stream(board.port, device=device, capture=capture) as stream:
        return stream.device, all_of(stream).raw[:, 0].tolist(), stream.warnings


def test_an_old_sketch_that_its_user_has_changed_starts_in_spite_of_the_reset(tmp_path):
    with Sketch(tmp_path, "UNO-R3", [8192, 8193], baud=230400, fs=300, boot=2, quiet=1) as board:
        with (
            pytest.warns(UserWarning, match="UNO-R3 has 10 bits, but its counts need 14"),
            pytest.warns(UserWarning, match="was measured.*the makers' UNO-R3 sends 250"),
            Stream(board.port, device="chords", capture=tmp_path / "run.bin") as stream,
        ):
            wait_for_more(stream, 5)
        wait_until(lambda: len(board.obeyed) > 2 and board.obeyed[-1] == b"STOP")
    recording = read(tmp_path / "run.bin")
    assert board.obeyed[-3:] == [b"WHORU", b"START", b"STOP"]
    assert (recording.fs, recording.gaps) == (pytest.approx(300, rel=0.03), ())
    assert recording.data[:, 0].tolist() == [0, 1 / 16]


def test_a_board_that_keeps_to_its_name_draws_no_warning(tmp_path):
    board = Sketch(tmp_path, "UNO-R4", [8192, 8208], fs=500)
    with board, Stream(board.port, device="chords") as stream:
        assert (stream.fs, all_of(stream).raw[:, 0].tolist()) == (500, [0, 1])
        assert not stream.warnings
    assert board.obeyed[:2] == [b"WHORU", b"START"]  # The first baud rate was the right one.


@pytest.mark.parametrize(("name", "bits"), [("UNO-R4", 14), ("ESP32-S3", 12), ("GIGA-R1", 16)])
def test_the_name_gives_the_bits_though_the_signal_starts_low(tmp_path, name, bits):
    with pytest.warns(UserWarning, match=f"{name} has {bits} bits, but its first counts lie far"):
        device, frame, _ = first_frame(Sketch(tmp_path, name, [40, 0]))
    assert (device.rails, frame[1]) == ((0, 2**bits - 1), -512)


def test_an_unknown_name_leaves_the_bits_to_the_signal(tmp_path, brisk):
    with pytest.warns(UserWarning, match="calls itself 'MY-BOARD'.*taken as 12 bits"):
        _, frame, _ = first_frame(Sketch(tmp_path, "MY-BOARD", [2048, 2052]))
    assert frame == [0, 1]


def test_a_command_that_was_half_heard_is_sent_again(tmp_path, brisk):
    _, frame, warnings = first_frame(Sketch(tmp_path, "UNO-R4", [8208], junk=b"?"))
    assert (frame, len(warnings)) == ([1], 0)


@pytest.mark.parametrize(
    ("stated", "expected"), [({"rails": (0, 4095)}, 2), ({"zero": 2000, "scale": 3}, 168)]
)
def test_what_the_user_states_beats_the_name(tmp_path, stated, expected):
    name = "UNO-R4" if "rails" in stated else "NPG-LITE"
    device, frame, _ = first_frame(Sketch(tmp_path, name, [2056], fs=300), fs=300, **stated)
    assert (device.fs, device.rails, frame) == (300, (0, 4095), [expected])


@pytest.mark.parametrize("baud", [115200, 230400])
@pytest.mark.parametrize(
    "stated", [{}, {"channels": 1, "scale": 1, "zero": 512, "rails": (0, 1023)}], ids=["few", "all"]
)
def test_the_journal_has_the_baud_rate_that_worked(tmp_path, brisk, baud, stated):
    first_frame(Sketch(tmp_path, "UNO-R3", [513], baud=baud), tmp_path / "a.bin", **stated)
    head = (tmp_path / "a.bin.jsonl").read_text().splitlines()[0]
    assert json.loads(head)["device"]["baud"] == baud


@pytest.mark.parametrize(
    ("stated", "tried"), [({}, "115200 or 230400"), ({"baud": 115200}, "115200")]
)
def test_the_baud_rates_that_got_no_answer_are_named(tmp_path, monkeypatch, stated, tried):
    monkeypatch.setattr(_chords, "_SECONDS_TO_ANSWER", 0.05)
    with pytest.raises(TimeoutError, match=f"no Chords sketch answered at {tried} baud"):
        first_frame(Sketch(tmp_path, "UNO-R3", [512], baud=9600), **stated)
