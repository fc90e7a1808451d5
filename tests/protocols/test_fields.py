"""Published example packets, and the fields beside the samples."""

import struct

import numpy as np
import pytest

from eegdsp import CommandDecoder, Decoder, Encoder
from support import VECTORS, assert_same_bits
from support import protocols as wire
from support.protocols import decode


def aux_of(protocol, data, **options):
    return {name: v.tolist() for name, v in decode(protocol, data, **options)[0].aux.items()}


def test_a_real_olimex_packet():
    packet = bytes.fromhex("A5 5A 02 39 01 CF 02 14 01 FF 01 FC 02 23 02 04 01")
    frames = Decoder("openeeg-p2").feed(packet)
    assert frames.counts[:, 0].tolist() == [463, 532, 511, 508, 547, 516]
    assert (frames.index.tolist(), frames.aux["switches"].tolist()) == ([57], [1])


def test_p3_id_text_and_switches():
    six = bytes.fromhex("10 45 00 7F 47 00 55 02 2A 01 D0")
    assert Decoder("openeeg-p3").feed(six).counts[:, 0].tolist() == [512, 1023, 0, 341, 682, 1]
    assert aux_of("openeeg-p3", six) == {
        "counter": [8],
        "aux_byte": [69],
        "id_text": [ord("E")],
        "id_text_index": [8],
    }
    two = aux_of("openeeg-p3", bytes.fromhex("08 0F 00 7F C7"), channels=2)
    assert (two["switches"], two["switches_index"]) == ([15], [4])
    assert aux_of("openeeg-p3", wire.p3(1, aux=0xC5))["aux_byte"] == [0xC5]


def test_a_real_cyton_packet():
    values = "FA8E53 FA9275 FA99A2 FA711C EA1900 DF1103 CC250C 800000"
    frames = Decoder("cyton").feed(bytes.fromhex(f"A0 F1 {values} 000000000000 C0"))
    expected = [-356781, -355723, -353886, -364260, -1435392, -2158333, -3398388, -8388608]
    assert (frames.counts[:, 0].tolist(), frames.index.tolist()) == (expected, [241])
    assert "accel_x" not in frames.aux


AUX = bytes.fromhex("FFFE 8000 0003")


@pytest.mark.parametrize(
    ("stop", "counter", "readings"),
    [
        (0xC0, 0, {"accel_x": -2, "accel_y": -32768, "accel_z": 3}),
        (0xC1, 0, {"aux_word_0": 0xFFFE, "aux_word_1": 0x8000, "aux_word_2": 3}),
        (0xC2, 0, {"aux_word_0": 0xFFFE, "aux_word_1": 0x8000, "aux_word_2": 3}),
        (0xC3, 17, {"board_time": 0x80000003, "accel_x": -2}),
        (0xC4, 18, {"board_time": 0x80000003, "accel_y": -2}),
        (0xC4, 19, {"board_time": 0x80000003, "accel_z": -2}),
        (0xC4, 20, {"board_time": 0x80000003}),
        (0xC5, 7, {"board_time": 0x80000003, "aux_word_0": 0xFFFE}),
        (0xC6, 7, {"board_time": 0x80000003, "aux_word_0": 0xFFFE}),
    ],
)
def test_every_cyton_stop_byte(stop, counter, readings):
    packet = wire.cyton(counter, aux=AUX, stop=stop)
    assert aux_of("cyton", packet) == {
        "counter": [counter],
        "stop_byte": [stop],
        "aux_bytes": [[byte] for byte in AUX],
        **{name: [value] for name, value in readings.items()},
        **{f"{name}_index": [counter] for name in readings},
    }
    encoder = Encoder("cyton", counter=counter)
    assert encoder.encode(range(8), stop_byte=stop, aux_bytes=list(AUX)) == packet


def test_an_accelerometer_reading_with_x_at_zero_is_a_reading():
    assert aux_of("cyton", wire.cyton(0, aux=bytes([0, 0, 0, 0, 0, 9])))["accel_z"] == [9]


def test_daisy_readings_come_from_either_half():
    data = b"".join(wire.cyton(n, aux=AUX if n in (4, 9) else bytes(6)) for n in range(14))
    assert aux_of("cyton-daisy", data)["accel_z_index"] == [2, 4]


@pytest.mark.parametrize(
    ("protocol", "fields"),
    [
        ("openeeg-p2", {"switches": range(16)}),
        ("cyton", {"stop_byte": range(0xC0, 0xC7), "aux_bytes": (6,)}),
        ("cyton-daisy", {"aux_bytes": (12,)}),
        ("ads1299", {"lead_off_p": range(256), "lead_off_n": range(256), "gpio": range(16)}),
        ("nctu16", {"rate": [1, 128, 1024]}),
        ("veerg", dict.fromkeys(["filters", "errors", "lead_off_p", "lead_off_n"], range(256))),
    ],
)
def test_fields_that_change_with_every_frame_survive(rng, protocol, fields):
    sent = {
        name: rng.integers(0, 256, (*kind, 300)) if type(kind) is tuple else rng.choice(kind, 300)
        for name, kind in fields.items()
    }
    encoder = Encoder(protocol)
    counts = wire.random_counts(rng, protocol, encoder.channels, 300)
    frames, _ = decode(protocol, encoder.encode(counts, **sent))
    assert_same_bits(frames.counts, counts)
    for name, values in sent.items():
        assert_same_bits(frames.aux[name], values.astype(np.int32))


def test_the_ads1299_status_word():
    frame = wire.ads1299([8388607, 1, -1, -8388608], status=0xC81025)
    assert aux_of("ads1299", frame, channels=4) == {
        "lead_off_p": [0x81],
        "lead_off_n": [0x02],
        "gpio": [5],
    }


def test_the_order_of_the_veerg_flags():
    aux = aux_of("veerg", wire.veerg(0x1234, flags=bytes([5, 6, 7, 8])))
    names = ["counter", "filters", "errors", "lead_off_p", "lead_off_n"]
    assert [aux[name] for name in names] == [[0x1234], [5], [6], [7], [8]]


@pytest.mark.parametrize(
    ("packet", "sample"),
    [("FF 38 46", -200), ("80 00 FD", -32768), ("00 D3 AA", 211), ("AA AA 29", -21846)],
)
def test_thinkgear_raw_samples(packet, sample):
    data = bytes.fromhex("AA AA 04 80 02" + packet) * 3
    assert Decoder("thinkgear").feed(data).counts.tolist() == [[sample] * 3]


def test_the_thinkgear_examples_of_the_vendor():
    bands = [148, 66, 11, 100, 77, 61, 7, 5]
    first = bytes.fromhex(f"AAAA 20 0200 8318 {wire.be24(bands).hex()} 040D 053D 34")
    second = bytes.fromhex("AA AA 08 02 20 01 7E 04 12 05 60 E3")
    assert aux_of("thinkgear", first + wire.thinkgear(b"\x80\x02\0\0") * 3 + second) == {
        "poor_signal": [0, 32],
        "attention": [13, 18],
        "meditation": [61, 96],
        **{f"{name}_index": [0, 3] for name in ("poor_signal", "attention", "meditation")},
        "battery": [126],
        "battery_index": [3],
        "band_powers": [[power] for power in bands],
        "band_powers_index": [0],
    }
    readings = {"poor_signal": 0, "band_powers": bands, "attention": 13, "meditation": 61}
    assert Encoder("thinkgear").encode([], **readings) == first


def test_thinkgear_blink_is_absent_until_sent():
    decoder = Decoder("thinkgear")
    assert "blink" not in decoder.feed(wire.thinkgear(b"\x04\x10")).aux
    assert decoder.feed(wire.thinkgear(b"\x16\x00")).aux["blink"].tolist() == [0]


def test_thinkgear_rows_of_other_levels_and_codes_are_passed_over():
    rows = b"\x55\x55\x04\x07" + b"\x55\x80\x02\x00\x01" + b"\x90\x03abc" + b"\x80\x02\x00\x02" * 30
    frames, stats = decode("thinkgear", wire.thinkgear(rows))
    assert (frames.counts.tolist(), frames.aux, stats.packets) == ([[2] * 30], {}, 1)


def test_thinkgear_float_and_word_readings():
    powers = [0.5 * n for n in range(8)]
    packet = wire.thinkgear(struct.pack(">BB8fBBH", 0x81, 32, *powers, 0x86, 2, 800))
    aux = decode("thinkgear", packet)[0].aux
    assert (aux["band_powers_float"][:, 0].tolist(), aux["rr_interval"].tolist()) == (powers, [800])
    assert Encoder("thinkgear").encode([], band_powers_float=powers, rr_interval=800) == packet


def test_the_command_machine_equals_the_published_one():
    with np.load(VECTORS / "veerg_commands.npz") as vectors:
        stream = vectors["stream"].tobytes()
        ends, commands, masks = (vectors[key].tolist() for key in ("end_offset", "command", "mask"))
    expected = list(zip(commands, masks, strict=True))
    assert CommandDecoder().feed(stream) == expected
    decoder = CommandDecoder()
    found = [(at, pair) for at, byte in enumerate(stream) for pair in decoder.feed(bytes([byte]))]
    assert found == list(zip(ends, expected, strict=True))


@pytest.mark.parametrize(
    ("stream", "commands"),
    [
        ("01 01 02 11 03", []),
        ("01 02 30 5A FF  01 02 11 03  01 02 12 03", [(0x11, 0x5A), (0x12, 0)]),
        ("01 02 30 5A FF  01 02 99  01 02 11 03", [(0x11, 0)]),
    ],
)
def test_the_quirks_of_the_command_machine(stream, commands):
    assert CommandDecoder().feed(bytes.fromhex(stream)) == commands
