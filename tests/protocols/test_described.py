"""Packets that a device file describes."""

import binascii
import copy
import functools
import json
import operator
import struct
import zlib

import numpy as np
import pytest

from eegdsp import Encoder, Frames, devices, read
from eegdsp.io import CaptureWriter
from support import assert_same_bits, random_slices
from support import protocols as wire
from support.described import PACKETS, STORED, described, device_file, packet
from support.files import guessing
from support.protocols import FAULTS, assert_same_frames, be24

every_layout = pytest.mark.parametrize("layout", PACKETS)


def decode(device, data, slices=(slice(None),)):
    decoder = device.decoder()
    frames = Frames.concatenate([*(decoder.feed(data[part]) for part in slices), decoder.flush()])
    assert decoder.stats.decoded_bytes + decoder.stats.skipped_bytes == len(data)
    return frames, decoder.stats


def random_packets(rng, device, frames):
    counts = device.to_counts(rng.uniform(*device.rails, (device.channels, frames)))
    counts[:, :2] = device.to_counts([-np.inf, np.inf])
    encoder = device.encoder()
    return counts, [encoder.encode(frame) for frame in counts.T]


def stored_packet(n):
    body = struct.pack("<HB", n, 3) + be24([n, -n, 10]) + struct.pack("<xhh", -2, n)
    body += struct.pack(">f", 3.5)
    return b"\xab\xcd" + body + struct.pack("<H", binascii.crc_hqx(body, 0)) + b"\r\n"


def test_the_stored_device_file_keeps_its_meaning():
    device, data = devices.get(STORED), b"".join(map(stored_packet, range(300)))
    assert (device.name, device.fs, device.baud) == ("bench board", 500, 460800)
    assert (device.start_command, device.stop_command) == (b"go\n", b"\x1b\0")
    assert (device.channel_names, device.rails) == (("Fp1", "Fp2", "Oz"), (-500000, 500000))
    frames = device.decoder().feed(data)
    assert device.to_microvolts(frames.counts)[:, 290].tolist() == [70, -75, 0]
    aux = {name: values[..., 290].tolist() for name, values in frames.aux.items()}
    assert aux == {"counter": 290, "overruns": 3, "motion": [-2, 290], "battery": 3.5}
    sent = device.encoder().encode(
        frames.counts, overruns=3, motion=frames.aux["motion"], battery=3.5
    )
    assert sent == data


def test_the_stored_capture_keeps_its_description():
    recording = read(STORED.with_name("capture-v2.bin"))
    assert (recording.fs, recording.channel_names) == (500, ("Fp1", "Fp2", "Oz"))
    assert recording.data[1].tolist() == [(-n - 10) / 4 for n in range(20)]


@pytest.mark.parametrize(("device", "version"), [("cyton", 1), ("arduino", 2), (STORED, 2)])
def test_a_journal_has_the_oldest_version_that_can_hold_it(tmp_path, device, version):
    CaptureWriter(tmp_path / "a.bin", device).close()
    header = json.loads((tmp_path / "a.bin.jsonl").read_text())
    assert header["version"] == version
    assert header["device"].keys() & {"packet", "assumed"} == (
        {"packet"} if device == STORED else set()
    )


@pytest.mark.parametrize("order", ["be", "le"])
@pytest.mark.parametrize("kind", ["int8", "uint8", "int16", "uint16", "int24", "uint24", "int32"])
def test_every_width_sign_and_byte_order(tmp_path, kind, order):
    device = described(tmp_path, packet("AA", None, kind + order), channels=3)
    size, signed = int(kind.lstrip("uint")) // 8, kind[0] == "i"
    low = -(256**size // 2) * signed
    values = [low, low + 256**size - 1, 0x01020304 >> 8 * (4 - size)]
    ends = {"be": "big", "le": "little"}[order]
    data = b"\xaa" + b"".join(value.to_bytes(size, ends, signed=signed) for value in values)
    assert device.encoder().encode(values) == data
    assert decode(device, data)[0].counts[:, 0].tolist() == values


OWN_CRC = {"polynomial": "864CFB", "initial": "B704CE", "final_xor": "000000", "reflected": False}
OWN_REFLECTED = {"polynomial": "1021", "initial": "B2AA", "final_xor": "0000", "reflected": True}
DIGITS = b"123456789"


@pytest.mark.parametrize(
    ("checksum", "value"),
    [
        ("sum8", sum(DIGITS) % 256),
        ("sum8-inverted", ~sum(DIGITS) % 256),
        ("sum8-negated", -sum(DIGITS) % 256),
        ("sum16", sum(DIGITS)),
        ("xor8", functools.reduce(operator.xor, DIGITS)),
        ("crc16-ccitt-false", binascii.crc_hqx(DIGITS, 0xFFFF)),
        ("crc16-xmodem", binascii.crc_hqx(DIGITS, 0)),
        ("crc32", zlib.crc32(DIGITS)),
        # The published check values.
        ("crc8", 0xF4),
        ("crc8-maxim", 0xA1),
        ("crc16-kermit", 0x2189),
        ("crc16-modbus", 0x4B37),
        ("crc16-arc", 0xBB3D),
        (OWN_CRC, 0x21CF02),  # CRC-24/OPENPGP
        (OWN_REFLECTED, 0x63D0),  # CRC-16/RIELLO
    ],
)
def test_checksums(tmp_path, checksum, value):
    parts = [*packet("FE", None, "uint8"), {"checksum": checksum, "order": "be", "from": 1}]
    device = described(tmp_path, parts, channels=9)
    data = b"\xfe" + DIGITS + value.to_bytes((value.bit_length() + 7) // 8, "big")
    assert device.encoder().encode(list(DIGITS)) == data
    _, stats = decode(device, data + data.replace(b"5", b"4", 1))
    assert (stats.packets, stats.rejected) == (1, 1)


@every_layout
def test_any_split_of_a_damaged_stream_decodes_alike(rng, tmp_path, layout):
    device = described(tmp_path, PACKETS[layout])
    counts, packets = random_packets(rng, device, 600)
    frames, _ = decode(device, b"".join(packets))
    assert_same_bits(frames.counts, counts)
    assert frames.index.tolist() == list(range(600))

    data = np.frombuffer(b"".join(packets), np.uint8).copy()
    data[rng.integers(0, len(data), 80)] = data[0]
    data = np.delete(data, rng.integers(0, len(data), 80)).tobytes()
    whole, stats = decode(device, data)
    for slices in (
        random_slices(rng, len(data)),
        [slice(n, n + 1) for n in range(900)] + [slice(900, None)],
    ):
        pieces, piece_stats = decode(device, data, slices)
        assert_same_frames(pieces, whole)
        assert piece_stats == stats


@pytest.mark.parametrize("fault", FAULTS)
@every_layout
def test_a_fault_at_any_byte_costs_at_most_its_own_frame(rng, tmp_path, layout, fault):
    device = described(tmp_path, PACKETS[layout])
    counts, packets = random_packets(rng, device, 9)
    kinds = {key for part in PACKETS[layout] for key in part}
    seen = fault in ("dropped", "cut") or (fault == "changed" and "checksum" in kinds)
    for at in range(1 if fault == "added" else 0, len(packets[4])):
        damaged = FAULTS[fault](packets[4], at, int(rng.integers(1, 256)))
        frames, _ = decode(device, b"".join([*packets[:4], damaged, *packets[5:]]))
        assert len(frames) in ((8,) if seen else (8, 9)), at
        assert_same_bits(frames.counts[:, :4], counts[:, :4])
        assert_same_bits(frames.counts[:, -4:], counts[:, 5:])
        if "counter" in kinds:
            assert frames.index[-4:].tolist() == [5, 6, 7, 8], at


@every_layout
def test_noise_before_and_between_packets_is_skipped(rng, tmp_path, layout):
    device = described(tmp_path, PACKETS[layout])
    counts, packets = random_packets(rng, device, 20)
    data = b"".join([rng.bytes(500), *packets[:10], rng.bytes(500), *packets[10:]])
    assert_same_bits(decode(device, data)[0].counts, counts)


@every_layout
def test_a_frame_in_order_comes_out_with_its_last_byte(tmp_path, layout):
    device = described(tmp_path, PACKETS[layout])
    decoder, encoder = device.decoder(), device.encoder()
    assert [len(decoder.feed(encoder.encode([0] * 4))) for _ in range(5)][2:] == [1, 1, 1]


@pytest.mark.parametrize("name", [STORED, "arduino"])
def test_a_copy_of_a_decoder_carries_on_alone(name):
    device = devices.get(name)
    data, decoder = device.encoder().encode(np.ones((device.channels, 20), int)), device.decoder()
    decoder.feed(data[:6])
    twin = copy.copy(decoder)
    assert len(decoder.feed(data[6:])) == 20
    del decoder
    assert len(twin.feed(data[6:])) == 20


@pytest.mark.parametrize("start", range(1, 15))
def test_samples_that_look_like_framing_give_no_false_lock(tmp_path, start):
    device = described(tmp_path, PACKETS["counted"])
    data = device.encoder().encode(np.full((4, 8), -0x3F5FFF))  # C0 A0 01
    frames, _ = decode(device, data[start:])
    assert frames.index.tolist() == list(range(1, 8))
    assert (frames.counts == -0x3F5FFF).all()


def test_counts_past_their_bits_and_floats_that_are_not_finite_are_rejected(tmp_path):
    for samples, options, code, values in [
        ("int16le", {"bits": 12}, "<h", [-2048, -2049, 2047, 2048]),
        ("uint16le", {"bits": 12}, "<H", [0, 4096, 4095, 65535]),
        ("float32le", {}, "<f", [1.5, np.inf, -0.25, np.nan]),
    ]:
        device = described(tmp_path, packet("AA BB CC", None, samples, **options), channels=1)
        frames, stats = decode(
            device, b"".join(b"\xaa\xbb\xcc" + struct.pack(code, v) for v in values)
        )
        assert (device.to_microvolts(frames.counts).tolist(), stats.rejected) == ([values[::2]], 2)


SYNC, SAMPLES = {"sync": "AA"}, {"samples": "int8"}


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"version": 2}, "version 2.*upgrade"),
        ({"format": "eegdsp-chain"}, "not a device file"),
        ({"rate": 250}, "each key must be one of .*fs.*'rate'"),
        ({"fs": None}, "'fs' is missing"),
        ({"fs": "250"}, "fs must be a number"),
        ({"scale": [1, 2]}, "scale needs one value or 4"),
        ({"rails": [0, 1023]}, r"rails must lie within \[-128, 127\]"),
        ({"channels": 512}, "channels must be from 1 to 511"),
        ({"channels": ["a", "a"]}, "channels must be a number, or names that differ"),
        ({"name": "../x"}, "name must be"),
        ({"name": "cyton"}, "name must not be"),
        ({"start_command": "b"}, 'start_command must be like {"text"'),
        ({"stop_command": {"hex": "s"}}, "stop_command must be hexadecimal"),
        ({"packet": "text"}, "packet must be a list"),
        ({"packet": [SYNC]}, "packet needs a part for the channels"),
        ({"packet": [SYNC, SAMPLES, {"skip": 511}]}, "packet has at most 512 bytes"),
        ({"packet": [SAMPLES]}, "part 1: the first part must be sync"),
        ({"packet": [{"sync": 170}]}, "part 1: sync must be hexadecimal"),
        ({"packet": [{"sync": "A 5"}]}, "part 1: sync must be hexadecimal"),
        ({"packet": [{"sync": "0102030405"}]}, "part 1: sync has at most 4"),
        ({"packet": [SYNC, {"sample": "int8"}]}, "part 2: it must have one of the keys"),
        ({"packet": [SYNC, {"samples": "int16"}]}, "part 2: samples needs a byte order"),
        ({"packet": [SYNC, {"samples": "float16le"}]}, "part 2: samples must be a type"),
        ({"packet": [SYNC, {"samples": "uint32le"}]}, "part 2: samples must fit int32"),
        ({"packet": [SYNC, SAMPLES | {"bits": 9}]}, "part 2: bits must be from 1 to 8"),
        ({"packet": [SYNC, {"counter": "int8"}]}, "part 2: counter must be unsigned"),
        ({"packet": [SYNC, {"field": "a"}]}, "part 2: 'type' is missing"),
        ({"packet": [SYNC, {"field": "counter", "type": "int8"}]}, "part 2: .*'counter' is taken"),
        ({"packet": [SYNC, {"end": "00"}, SAMPLES]}, "part 3: end must be the last"),
        ({"packet": [SYNC, SAMPLES, SAMPLES]}, "part 3: samples is given twice"),
        ({"packet": [SYNC, {"checksum": "sum8"}]}, "part 2: checksum must come after samples"),
        ({"packet": [SYNC, SAMPLES, {"checksum": "crc"}]}, "part 3: checksum must be one of sum8"),
        ({"packet": [SYNC, SAMPLES, {"checksum": "crc32"}]}, "part 3: order must be one of be, le"),
        ({"packet": [SYNC, SAMPLES, {"checksum": "xor8", "from": 2}]}, "part 3: from.* 0 to 1"),
        ({"packet": [SYNC, SAMPLES, {"checksum": OWN_CRC | {"initial": "00"}}]}, "part 3: initial"),
    ],
)
def test_a_wrong_description_names_its_field(tmp_path, fields, message):
    with pytest.raises(ValueError, match=f"myboard.json: .*{message}"):
        described(tmp_path, [SYNC, SAMPLES], **fields)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_by_notepad_opens(tmp_path, encoding):
    (tmp_path / "a.JSON").write_text(STORED.read_text(), encoding, newline="\r\n")
    assert devices.get(tmp_path / "a.JSON") == devices.get(STORED)


def test_a_file_works_as_a_name_does_and_its_capture_outlives_it(cli, tmp_path):
    path, capture = device_file(tmp_path, PACKETS["floats"]), tmp_path / "run.bin"
    assert '18     {"checksum": "xor8"' in cli("devices", path).out
    assert (
        cli("simulate", "--device", path, "--channels", 2, "--duration", 1, "-o", capture)[0] == 0
    )
    (tmp_path / "bare.bin").write_bytes(capture.read_bytes())
    bare = read(tmp_path / "bare.bin", device=devices.get(str(path), channels=2))
    path.unlink()
    assert_same_bits(read(capture).data, bare.data)
    assert bare.data.shape == (2, 250)


@pytest.mark.parametrize("layout", ["ten bits", "summed", "crc"])
def test_a_wide_counter_that_starts_again_is_a_break(tmp_path, layout):
    device = described(tmp_path, PACKETS[layout])
    (tmp_path / "a.bin").write_bytes(device.encoder().encode(np.ones((4, 300), int)) * 2)
    assert read(tmp_path / "a.bin", device=device).gaps == ((300, 0),)


def chords(channels, middle, frames=500):
    wave = [middle + round(20 * np.sin(2 * np.pi * n / 25)) for n in range(frames)]
    return b"".join(wire.chords(n, [value] * channels) for n, value in enumerate(wave))


@pytest.mark.parametrize("device", [None, "chords"])
@pytest.mark.parametrize(
    ("channels", "middle", "fs", "peak"),
    [
        (6, 512, 250, 20),
        (2, 512, 250, 20),
        (1, 512, 250, 20),
        (8, 2048, 500, 5),
        (6, 8192, 500, 1.25),
    ],
)
@guessing
def test_chords_is_recognised_with_its_channels_and_bits(
    tmp_path, device, channels, middle, fs, peak
):
    (tmp_path / "a.bin").write_bytes(b"UNO-R3\r\n" + chords(channels, middle))
    with pytest.warns(UserWarning, match=f"taken as {fs} samples/s; give --fs"):
        recording = read(tmp_path / "a.bin", device=device)
    assert (recording.data.shape, recording.fs, recording.gaps) == ((channels, 500), fs, ())
    assert (recording.data.min(), recording.data.max()) == (-peak, peak)


@guessing
def test_what_the_user_states_of_chords_is_kept_or_refused(tmp_path):
    (tmp_path / "a.bin").write_bytes(chords(2, 8192))
    recording = read(tmp_path / "a.bin", device=devices.get("chords", scale=1, fs=250))
    assert (recording.fs, recording.data.max()) == (250, 20)
    with pytest.raises(ValueError, match="the packets have 2 channels, but chords was given 6"):
        read(tmp_path / "a.bin", device=devices.get("chords", channels=6))
    assert Encoder("chords", channels=2).encode([8192, 8192]) == chords(2, 8192, 1)


def test_a_journal_yields_to_what_is_stated_even_if_that_is_the_usual_value(tmp_path):
    with CaptureWriter(tmp_path / "a.bin", devices.get("chords", zero=8192, scale=0.5)) as writer:
        writer.write(chords(6, 8192))
    assert read(tmp_path / "a.bin", device="chords").data.max() == 10
    assert read(tmp_path / "a.bin", device=devices.get("chords", scale=1)).data.max() == 20


def test_the_message_tells_a_wrong_layout_from_a_wrong_baud_rate(rng, tmp_path):
    sent = b"".join(random_packets(rng, described(tmp_path, PACKETS["crc"]), 50)[1])
    device = described(tmp_path, PACKETS["crc"], channels=3)
    assert "check the number of channels" in devices.no_packets_message(sent, device)
    assert "115200 baud" in devices.no_packets_message(rng.bytes(9000), device)
    assert "the device arduino" in devices.no_packets_message(b"1,2\r\n" * 50, device)
