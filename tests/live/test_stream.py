import errno
import math
import os
import threading
import time
from contextlib import closing

import numpy as np
import pytest

from eegdsp import BiquadCascade, Chain, CICDecimator, Convert, design, devices, read
from eegdsp.cli import main
from eegdsp.devices import _cyton
from eegdsp.io import CaptureWriter
from eegdsp.live import Simulator, Stream, _outputs, _port, _stream
from eegdsp.live._simulator import Terminal
from eegdsp.simulation import LinkFaults, SyntheticEEG, capture
from support import assert_same_bits
from support.live import PATIENCE, Server, all_of, offline, wait_for_more, wait_until

NCTU16_PACKET = bytes([0xFF, 0x74] + [0x60, 0x80] * 16)

pytestmark = pytest.mark.usefixtures("patient")


def assert_file_equals_live(path, live, device):
    recording = read(path)
    assert_same_bits(recording.data, live.raw)
    assert main(["process", str(path), "-o", str(path.with_suffix(".npz"))]) == 0
    assert_same_bits(read(path.with_suffix(".npz")).data, live.data)
    breaks = [start for start, length in recording.gaps if not length]
    concealed = min((at for at, _ in recording.gaps if at not in [0, *breaks]), default=None)
    plain = offline(recording, devices.get(device).default_chain())
    assert_same_bits(plain[:, :concealed], live.data[:, :concealed])
    assert (recording.events, recording.gaps) == (live.events, live.gaps)
    return recording


@pytest.mark.parametrize("name", devices.names())
def test_every_board_streams_and_its_capture_equals_what_was_live(name, tmp_path):
    path, device = tmp_path / "run.bin", devices.get(name, fs=devices.get(name).fs)
    with Simulator(name) as board, Stream(board.port, device=device, capture=path) as stream:
        wait_for_more(stream, 0.2 * stream.fs)
        stream.mark('µ, "quoted"\n')
        wait_for_more(stream, 10)
        live = all_of(stream)
    recording = assert_file_equals_live(path, live, name)
    assert [event.label for event in recording.events] == ['µ, "quoted"\n']
    assert recording.gaps == (((0, 1),) if name == "cyton-daisy" else ())
    assert stream.stats["samples"] == recording.data.shape[1]


def test_a_bad_link_gives_the_same_gaps_live_and_offline(tmp_path):
    path, faults = tmp_path / "run.bin", LinkFaults(flip=5e-4, drop=5e-4, junk=5e-4)
    with (
        Simulator("veerg", faults=faults) as board,
        Stream(board.port, device="veerg", capture=path) as stream,
    ):
        wait_until(lambda: stream.stats["lost"] > 10)
        live = all_of(stream)
    assert_file_equals_live(path, live, "veerg")
    assert sum(length for _, length in live.gaps) == stream.stats["gap_samples"] > 10


@pytest.mark.parametrize("name", ["cyton", "veerg", "nctu16"])
def test_a_pulled_cable_is_a_gap_as_long_as_it_was_out(name, tmp_path):
    path = tmp_path / "run.bin"
    with Simulator(name) as board, Stream(board.port, device=name, capture=path) as stream:
        began = time.monotonic()
        wait_for_more(stream, 20)
        board.unplug()
        wait_until(lambda: not stream.connected)
        time.sleep(0.2)
        stream.mark("while out")
        time.sleep(0.2)
        board.plug()
        wait_until(lambda: stream.connected)
        longest = time.monotonic() - began
        wait_for_more(stream, 20)
        live = all_of(stream)
    recording = assert_file_equals_live(path, live, name)
    [restart, (start, length)], [event] = recording.gaps, recording.events
    assert restart == (start, 0)
    assert 0.4 * stream.fs - 1 <= length <= (longest + PATIENCE / 10) * stream.fs
    assert start + 0.2 * stream.fs - 1 <= event.sample <= start + length - 0.2 * stream.fs + 1
    assert np.ptp(recording.data[:, start - 1 : start + length], axis=1).max() == 0
    assert np.ptp(recording.data[:, start + length :], axis=1).min() > 0
    assert stream.stats["reconnects"] == 1


def test_a_port_that_stays_open_but_silent_is_opened_again(monkeypatch):
    with Server(NCTU16_PACKET) as server, Stream(server.url, device="nctu16") as stream:
        server.chatter = b""
        monkeypatch.setattr(_stream, "_SILENCE_SECONDS", 0.1)
        wait_until(lambda: len(server.connections) > 1)
        monkeypatch.setattr(_stream, "_SILENCE_SECONDS", PATIENCE)
        server.chatter = NCTU16_PACKET
        wait_until(lambda: stream.stats["reconnects"])
        assert stream.stats["gap_samples"] >= 0.1 * 125


def test_the_bytes_just_before_a_disconnection_are_kept():
    with Server(NCTU16_PACKET) as server, Stream(server.url, device="nctu16") as stream:
        server.chatter = b""
        server.connections[0].sendall(bytes([0xFF, 0x74] + [0x7F, 0xBF] * 16) * 100)
        server.connections[0].close()
        wait_until(lambda: not stream.connected)
        with pytest.warns(UserWarning, match="the board sent nothing"):
            raw = all_of(stream).raw[0]
    assert np.count_nonzero(raw) == 100 + stream.stats["lost_at_end"]


def test_a_consumer_that_never_reads_loses_nothing():
    with Simulator("cyton", duration=0.5) as board, Stream(board.port, device="cyton") as stream:
        assert board.wait(PATIENCE)
        wait_until(lambda: stream.stats["samples"] >= 124)
        live = all_of(stream)
    sent = devices.get("cyton").decoder().feed(capture("cyton", 1)).counts
    assert_same_bits(live.raw, devices.get("cyton").to_microvolts(sent)[:, : live.raw.shape[1]])


def test_a_full_backlog_is_reported_and_the_capture_is_whole(monkeypatch, tmp_path):
    monkeypatch.setattr(_outputs, "_GRACE_SECONDS", 0)
    path = tmp_path / "run.bin"
    with (
        Simulator("cyton") as board,
        Stream(board.port, device="cyton", backlog=0.1, capture=path) as stream,
    ):
        wait_for_more(stream, 25)
        wait_for_more(stream, 25)
        stream.mark("unseen")
        wait_until(lambda: not stream._session.markers)
        first = stream.read()
        with pytest.raises(
            BufferError, match="samples were not delivered, nor 1 event"
        ) as overflow:
            stream.read()
        later = stream.read()
    assert (first.start, [event.label for event in read(path).events]) == (0, ["unseen"])
    assert f" {later.start - first.data.shape[1]:,} samples" in str(overflow.value)
    assert_same_bits(read(path).data[:, later.start :][:, : later.raw.shape[1]], later.raw)


def test_event_codes_come_from_a_second_port():
    with (
        Server(NCTU16_PACKET) as board,
        Server() as triggers,
        Stream(board.url, device="nctu16", event_port=triggers.url) as stream,
    ):

        def wait_for(label):
            wait_until(
                lambda: labels.extend(e.label for e in stream.read().events) or label in labels
            )

        labels = []
        wait_until(lambda: triggers.connections)[0].sendall(b"\x01\x00\x01\xff")
        wait_for("255")
        triggers.connections[0].close()
        wait_for("event port back")
    assert labels == ["1", "1", "255", "event port lost", "event port back"]


def test_the_filters_change_between_two_samples_without_a_transient():
    signal = SyntheticEEG(8, fs=250, offset=50_000, hum=200, mains=50, blinks=0)
    narrow = np.vstack([design.bandpass(8, 13, fs=250), design.notch(50, fs=250)])
    alpha = Chain(BiquadCascade(narrow, 8), fs=250)
    with Simulator("cyton", signal=signal) as board, Stream(board.port, device="cyton") as stream:
        wait_for_more(stream, 260)
        first = stream.set_chain(alpha)
        wait_for_more(stream, 50)
        with pytest.raises(ValueError, match="designed for 500"):
            stream.set_chain(Chain(BiquadCascade(narrow, 8), fs=500))
        with pytest.raises(ValueError, match=r"gives 250 samples/s.* 50: open a new stream"):
            stream.chain = by_five()
        assert stream.chain is alpha
        second = stream.set_chain(None)
        wait_for_more(stream, 5)
        live = all_of(stream)
    default = devices.get("cyton").default_chain()
    default.prime(live.raw[:, 0])
    assert_same_bits(live.data[:, :first], default.process(live.raw[:, :first]))
    alpha.prime(np.cumsum(live.raw[:, first - 250 : first] / 250, axis=1)[:, -1])
    expected = alpha.process(live.raw[:, first - 250 : second])[:, 250:]
    assert_same_bits(live.data[:, first:second], expected)
    assert np.abs(expected).max() < 100
    assert_same_bits(live.data[:, second:], live.raw[:, second:])


def test_a_marked_sample_was_taken_when_it_was_marked():
    with Simulator("cyton") as board, Stream(board.port, device="cyton") as stream:
        wait_for_more(stream, 100)
        before = time.perf_counter()
        stream.mark("now")
        after = time.perf_counter()
        (event,) = all_of(stream).events
    assert before - 0.1 < stream.time_of(event.sample) < after + 0.5
    assert stream.time_of(event.sample + 2500) == pytest.approx(before + 10, abs=1.5)


@pytest.mark.parametrize("kind", ["terminal", "socket", "pyserial"])
def test_a_read_waits_on_the_port_and_returns_with_the_first_bytes(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(_port, "WAIT_SECONDS", PATIENCE)
    with Server() as server, closing(Terminal(tmp_path / "port")) as terminal:
        names = {"terminal": str(tmp_path / "port"), "socket": server.url, "pyserial": "loop://"}
        with closing(_port.SerialPort(names[kind], 115_200)) as port:
            terminal.receive()
            send = {"terminal": terminal.send, "pyserial": port.write}.get(kind)
            send = send or wait_until(lambda: server.connections)[0].sendall
            assert port.read() == b""
            began, sender = time.monotonic(), threading.Timer(0.1, send, [b"a"])
            sender.start()
            assert port.read(wait=True) == b"a"
            assert time.monotonic() - began < PATIENCE / 2
            sender.join()


def test_a_stream_may_be_asked_for_its_counts_in_a_signal_handler():
    with Simulator("cyton") as board, Stream(board.port, device="cyton") as stream:
        assert stream.read(timeout=math.inf).start == 0
        with stream._backlog.lock:  # As it is when a signal interrupts a read.
            assert stream.stats["samples"] > 0


def test_a_capture_that_cannot_be_opened_fails_the_constructor(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EMFILE, "too many files")

    monkeypatch.setattr(_outputs, "CaptureWriter", refuse)
    with Simulator("cyton") as board, pytest.raises(OSError, match="too many files"):
        Stream(board.port, device="cyton", capture=tmp_path / "run.bin")


def test_a_stalled_disk_does_not_stall_the_stream(tmp_path, monkeypatch):
    path, disk, write = tmp_path / "run.bin", threading.Event(), CaptureWriter.write
    monkeypatch.setattr(CaptureWriter, "write", lambda *a: disk.wait(PATIENCE) and write(*a))
    with Simulator("cyton") as board, Stream(board.port, device="cyton", capture=path) as stream:
        wait_for_more(stream, 50)
        assert path.stat().st_size == 0
        disk.set()
        live = all_of(stream)
    assert_file_equals_live(path, live, "cyton")


def by_five():
    return Chain(
        Convert(8, dtype="int32"), CICDecimator(5, 8, order=1), Convert(8, input_dtype="int32")
    )


def test_gap_samples_are_at_the_boards_rate_under_decimation():
    with (
        Simulator("cyton", faults=LinkFaults(drop=2e-3)) as board,
        Stream(board.port, device="cyton", chain=by_five()) as stream,
    ):
        wait_until(lambda: stream.stats["lost"] > 5)
    stats = stream.stats
    assert stats["gap_samples"] == stats["samples"] - stats["packets"] > 5


def test_a_chain_may_decimate_and_is_left_untouched():
    chain = by_five()
    with Simulator("cyton") as board, Stream(board.port, device="cyton", chain=chain) as stream:
        wait_for_more(stream, 50)
        live = all_of(stream)
    assert (stream.fs, live.data.shape[1]) == (50, live.raw.shape[1] // 5)
    assert not any(np.any(state) for state in chain.state)


@pytest.mark.parametrize(
    ("device", "commands"),
    [
        ("cyton", b"svbs"),
        (devices.get("cyton", gain=[24, 24, 8, 24, 24, 24, 24, 1]), b"svx3040110Xx8000110Xbs"),
        ("veerg", bytes.fromhex("01021103 01021203")),
        (
            devices.get("node", gain=12, fs=500),
            bytes.fromhex("0102400c03 0102410203 01021103 01021203"),
        ),
        ("modulareeg", b""),
        ("mindwave", b""),
    ],
)
def test_each_board_is_started_and_stopped(device, commands):
    received = bytearray()
    with Simulator(device) as board:
        obey = board._board.command
        board._board.command = lambda data: received.extend(data) or obey(data)
        Stream(board.port, device=device).close()
        wait_until(lambda: len(received) >= len(commands))
    assert received == commands


def test_a_daisy_that_is_not_fitted_is_refused():
    with Simulator("cyton") as board, pytest.raises(ValueError, match=r"use the device cyton$"):
        Stream(board.port, device="cyton-daisy")


def test_a_cyton_that_is_switched_off_is_reported():
    reply = b"Failure: Communications timeout - Device failed to poll Host$$$"
    with Server(reply) as dongle, pytest.raises(OSError, match=r"failed to poll.*board is on"):
        Stream(dongle.url, device="cyton")


@pytest.mark.parametrize(
    ("device", "error", "message"),
    [("cyton", TimeoutError, "no Cyton answered"), ("nctu16", ValueError, "nothing arrived")],
)
def test_a_port_with_no_board_is_reported(device, error, message, monkeypatch):
    monkeypatch.setattr(_stream, "_START_SECONDS", 0.05)
    monkeypatch.setattr(_cyton, "_REPLY_SECONDS", 0.05)
    with pytest.raises(error, match=message):
        Stream("loop://", device=device)


def test_the_wrong_device_is_named_and_replaces_no_file(tmp_path):
    path = tmp_path / "run.bin"
    path.write_bytes(b"earlier")
    with (
        Server(capture("modulareeg", 1)) as server,
        pytest.raises(ValueError, match=r"No valid packets for nctu16.*look like modulareeg"),
    ):
        Stream(server.url, device="nctu16", capture=path, overwrite=True)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"earlier"]


def test_a_missing_or_busy_port_is_reported(tmp_path):
    with pytest.raises(OSError, match="no such port"):
        Stream(tmp_path / "ttyUSB0", device="cyton")
    with Simulator("nctu16") as board, Stream(board.port, device="nctu16") as stream:
        with pytest.raises(OSError, match="another program is using it"):
            Stream(board.port, device="nctu16")
        wait_for_more(stream, 5)


def test_an_error_in_the_background_reaches_the_caller_once(monkeypatch, tmp_path):
    def fail(_):
        raise OSError(errno.EIO, "the disk is gone")

    with Server(NCTU16_PACKET) as server:
        stream = Stream(server.url, device="nctu16", capture=tmp_path / "run.bin")
        monkeypatch.setattr(os, "fsync", fail)
        with pytest.raises(OSError, match="the disk is gone"):
            list(stream)
        stream.close()
    with pytest.raises(EOFError):
        stream.read()
    with pytest.raises(ValueError, match="has ended"):
        stream.mark("late")
