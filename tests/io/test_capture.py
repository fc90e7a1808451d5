import gzip
import json
import os
import signal
import subprocess
import sys
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from eegdsp import devices, read, simulation
from eegdsp.io._capture import CaptureWriter
from support import ROOT, assert_same_bits
from support.files import assert_same_recording, guessing, p2_microvolts, p2_packets

BOARD = devices.get("modulareeg")


@pytest.fixture
def counts(rng):
    return rng.integers(1, 1023, (6, 300))


@pytest.fixture
def capture(tmp_path, counts):
    packets = p2_packets(counts)
    with CaptureWriter(tmp_path / "a.bin", devices.get(BOARD, fs=300)) as writer:
        writer.write(b"".join(packets[:100]))
        writer.mark_event('naïve "one"\n')
        writer.write(b"".join(packets[100:200]) + packets[200][:5])
        writer.mark_break(50)
        writer.write(b"".join(packets[220:]))
        writer.mark_event("placed", sample=7)
    return writer.path


def test_a_capture_opens_with_its_device_breaks_and_events(capture, counts):
    recording = read(capture)
    assert_same_bits(recording.data, p2_microvolts(counts[:, np.r_[:200, [199] * 50, 220:300]]))
    assert (recording.fs, recording.gaps) == (300, ((200, 50),))
    assert recording.events == ((7, "placed", 0), (100, 'naïve "one"\n', 0))
    assert_same_recording(read(capture, device="modulareeg"), recording)
    assert read(capture, device=devices.get(BOARD, fs=128)).fs == 128
    assert read(capture, device=devices.get(BOARD, channel_names=list("abcdef"))).fs == 300
    with pytest.warns(UserWarning, match="device as given"):
        assert read(capture, device="olimex").fs == 250
    assert abs(recording.start_time - datetime.now()) < timedelta(minutes=5)


@pytest.mark.parametrize(
    "device", [*map(devices.get, devices.names()), devices.get("cyton", gain=(1, 2, 4, 6) * 2)]
)
def test_every_device_survives_the_journal(device, tmp_path, rng):
    counts = device.to_counts(rng.normal(0, 50, (device.channels, 64)))
    with CaptureWriter(tmp_path / "a", device) as writer:
        writer.write(device.encoder().encode(counts))
    if device.name == "cyton-daisy":  # Its first frame is never signal.
        counts[:, 0] = counts[:, 1]
    assert_same_bits(read(writer.path).data, device.to_microvolts(counts))


def test_a_capture_compressed_later_keeps_its_journal(capture):
    packed = capture.with_name("a.bin.gz")
    packed.write_bytes(gzip.compress(capture.read_bytes()))
    assert_same_recording(read(packed), read(capture))


def test_a_cut_gzip_file_gives_what_there_is(tmp_path, counts):
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"".join(p2_packets(counts)))[:-500])
    with pytest.warns(UserWarning, match="cut short"):
        data = read(tmp_path / "a.gz", device=BOARD).data
    assert 200 < data.shape[1] < 300
    assert_same_bits(data, p2_microvolts(counts[:, : data.shape[1]]))


def test_files_cut_by_a_power_failure_still_open(capture):
    journal = Path(f"{capture}.jsonl")
    journal.write_bytes(journal.read_bytes()[:-9])
    with pytest.warns(UserWarning, match="line 4 .* is cut"):
        assert [event.sample for event in read(capture).events] == [100]
    capture.write_bytes(capture.read_bytes()[: 17 * 150])
    with pytest.warns(UserWarning, match="is cut|shorter than its journal"):
        assert read(capture).data.shape == (6, 150)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 3', "version 3.*upgrade eegdsp"),
        ('"break": 50', '"break": -5', "missing or wrong field"),
        ('"protocol"', '"protokol"', "missing or wrong field"),
    ],
)
def test_a_newer_or_damaged_journal_is_refused(capture, old, new, message):
    journal = Path(f"{capture}.jsonl")
    journal.write_text(journal.read_text().replace(old, new))
    with pytest.raises(ValueError, match=message):
        read(capture)


def test_an_existing_capture_is_replaced_only_on_request(capture):
    before = capture.read_bytes()
    with pytest.raises(FileExistsError):
        CaptureWriter(capture, BOARD)
    assert capture.read_bytes() == before
    CaptureWriter(capture, "cyton", overwrite=True).close()
    assert capture.read_bytes() == b""
    assert json.loads(Path(f"{capture}.jsonl").read_text())["device"]["name"] == "cyton"


def test_a_replaced_capture_is_kept_until_the_new_one_is_complete(capture, tmp_path):
    before = read(capture)
    with pytest.raises(OSError, match="full"), CaptureWriter(capture, BOARD, overwrite=True):
        raise OSError("the disk is full")
    with CaptureWriter(capture, BOARD, overwrite=True):
        assert (tmp_path / "a.bin.replaced-2").exists()
    assert len(list(tmp_path.iterdir())) == 4
    assert_same_recording(read(tmp_path / "a.bin.replaced"), before)


@pytest.mark.parametrize(("sent", "asked"), [("cyton", "cyton-daisy"), ("cyton-daisy", "cyton")])
def test_a_cyton_taken_for_the_other_kind_is_reported(sent, asked, tmp_path):
    (tmp_path / "a.bin").write_bytes(simulation.capture(sent, 2))
    read(tmp_path / "a.bin", device=sent)
    with pytest.warns(UserWarning, match=f"look like those of {sent}$"):
        read(tmp_path / "a.bin", device=asked)


def test_a_port_is_not_read_as_a_file():
    board, host = os.openpty()
    with os.fdopen(board), os.fdopen(host), pytest.raises(ValueError, match="use eegdsp record"):
        read(os.ttyname(host))


def record_in_a_child(tmp_path, counts, before, after):
    (tmp_path / "stream").write_bytes(b"".join(p2_packets(counts)))
    script = f"""
import os, resource, signal
from eegdsp import devices
from eegdsp.io._capture import CaptureWriter
stream = open("stream", "rb").read()
writer = CaptureWriter("a.bin", devices.get("modulareeg"))
{before}
writer.write(stream[:1700])
writer.mark_event("go")
writer.write(stream[1700:])
{after}
"""
    command = [sys.executable, "-c", script]
    return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)


def test_kill_9_loses_nothing_that_was_written(tmp_path, counts):
    child = record_in_a_child(tmp_path, counts, "", "os.kill(os.getpid(), signal.SIGKILL)")
    assert child.returncode == -signal.SIGKILL
    recording = read(tmp_path / "a.bin")
    assert_same_bits(recording.data, p2_microvolts(counts))
    assert recording.events == ((100, "go", 0),)


def test_running_out_of_room_keeps_every_whole_packet(tmp_path, counts):
    limit = "resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))"
    assert "3,000 bytes recorded so far" in record_in_a_child(tmp_path, counts, limit, "").stderr
    assert_same_bits(read(tmp_path / "a.bin").data, p2_microvolts(counts[:, : 3000 // 17]))


def test_the_stored_version_1_capture_opens():
    recording = read(ROOT / "tests" / "formats" / "capture-v1.bin")
    assert (recording.fs, recording.channel_names[:2]) == (250, ("Fp1", "Fp2"))
    assert recording.data[0].tolist() == [0, 1, 2, 2, 2, 3, 4]
    assert (recording.events, recording.gaps) == (((1, "go", 0),), ((3, 2),))


def spaced(packet):
    return packet.hex(" ").upper()


DUMPS = {
    "spaces": spaced,
    "unbroken": bytes.hex,
    "colons": lambda p: p.hex(":"),
    "c array": lambda p: "".join(f"0x{byte:02X}, " for byte in p),
    "list": lambda p: str([hex(byte) for byte in p]),
    "escapes": lambda p: "".join(f"\\x{byte:02x}" for byte in p),
    "arduino": lambda p: "12:00:53.329 -> " + " ".join(f"{byte:X}" for byte in p),
    "bracketed": lambda p: f"[2024-01-24 16:28:35.318] RX: {spaced(p)}",
    "iso": lambda p: f"2024-01-24T16:28:35Z,{p.hex(',')}",
    "seconds": lambda p: f"12.5034\t{spaced(p)}",
    "milliseconds": lambda p: f"1706088515318 {spaced(p)}",
    "with sent lines": lambda p: f"16:28:35 TX: 62\n16:28:35 RX: {spaced(p)}",
    "xxd": lambda p: f"00000010: {p.hex(' ', -2)}  ab.cd 12",
    "hexdump -C": lambda p: f"00000010  {p[:8].hex(' ')}  {p[8:].hex(' ')}  |ab cd|",
}


@pytest.mark.parametrize("style", DUMPS)
def test_a_hex_dump_reads_as_its_bytes(style, tmp_path, counts):
    lines = ["Port COM3 opened", *map(DUMPS[style], p2_packets(counts))]
    (tmp_path / "dump.txt").write_text("\r\n".join(lines), "utf-16" if style == "spaces" else None)
    assert_same_bits(read(tmp_path / "dump.txt", device=BOARD).data, p2_microvolts(counts))


@pytest.mark.parametrize("separator", ["", " "])
def test_a_dump_on_one_line_cut_within_a_byte(separator, tmp_path, counts):
    digits = b"".join(p2_packets(counts)).hex(" ").replace(" ", separator)
    (tmp_path / "dump.txt").write_text(digits[:-1])
    with pytest.warns(UserWarning, match="do not tell their rate: taken as modulareeg at 256"):
        assert_same_bits(read(tmp_path / "dump.txt").data, p2_microvolts(counts[:, :-1]))


@guessing
def test_quiet_sound_card_samples_are_not_taken_for_text(tmp_path, rng):
    (tmp_path / "a.pcm").write_bytes(rng.integers(44, 58, 999).astype("<i2").tobytes())
    assert read(tmp_path / "a.pcm", device="soundcard").data.shape == (1, 999)


def test_a_stray_line_in_a_hex_dump_is_reported(tmp_path, counts):
    lines = list(map(spaced, p2_packets(counts)))
    lines[9] = "framing error"
    (tmp_path / "dump.txt").write_text("\n".join(lines))
    with pytest.warns(UserWarning, match="line 10, 'framing error'"):
        assert read(tmp_path / "dump.txt", device=BOARD).gaps == ((9, 1),)


def test_the_wrong_device_is_told_what_the_bytes_look_like(tmp_path, counts):
    (tmp_path / "a.bin").write_bytes(b"".join(p2_packets(counts)))
    with pytest.raises(ValueError, match=r"[Nn]o valid packets.*openeeg-p2"):
        read(tmp_path / "a.bin", device="cyton")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"\n \n", "is empty"),
        (np.random.default_rng(1).bytes(5000), "[Nn]o valid packets"),
        (b"Hello\nthere\n", "[Nn]o valid packets.*'Hello'"),
        (b"\x93NUMPY\x01\x00", "np.load"),
        (b"PK\x03\x04" + bytes(40), "archive is damaged"),
        (b"\x1f\x8b\x08" + b"\x07" * 40, "archive is damaged|is empty"),
        (b"0000000 5aa5 0102 0002 0002 0002 0002 0002 0002\n", "hexdump -Cv"),
        (b"A5 5A 02 FF\n*\nA5 5A 02 FF\n", "dump with -v"),
    ],
    ids=range(9),
)
@pytest.mark.filterwarnings("ignore:.*the gzip file is cut")
def test_other_content_is_refused_by_name(content, message, tmp_path):
    (tmp_path / "odd").write_bytes(content)
    with pytest.raises(ValueError, match=f"odd: .*({message})"):
        read(tmp_path / "odd")


def test_no_command_replaces_a_capture_that_is_still_being_written(tmp_path, cli):
    path = tmp_path / "run.bin"
    simulate = "simulate", "--device", "modulareeg", "--duration", 1, "-o", path, "--force"
    with CaptureWriter(path, BOARD) as writer:
        writer.write(b"first")
        with pytest.raises(FileExistsError, match="in use"):
            CaptureWriter(path, BOARD, overwrite=True)
        for command in simulate, ("record", *simulate[1:], "--port", "loop://"):
            result = cli(*command)
            assert (result.status, "in use" in result.err) == (2, True)
    assert path.read_bytes() == b"first"
    assert cli(*simulate).status == 0
