import functools
from pathlib import Path

import numpy as np
import pytest

from eegdsp import Decoder, Encoder
from eegdsp.devices import protocol_of
from eegdsp.firmware._emulate._run import emulate
from eegdsp.protocols._builtin import PROTOCOLS
from support import CSRC, VECTORS, assert_same_bits
from support.described import PACKETS, described, packet
from support.firmware import INCLUDES, TIMEOUT, build_all, decode, on_every_target

# The enum of protocols_main.c has the same order.
PROGRAMMED = [name for name in PROTOCOLS if name not in ("chords", "lines")]
NUMBERS = {name: number for number, name in enumerate([*PROGRAMMED, "described"])}
COMMANDS = len(NUMBERS)
STATS = ["packets", "lost", "repeated", "rejected", "skipped_bytes", "decoded_bytes"]
CAPTURES = {
    "p2/olimex_nsr.bin": "openeeg-p2",
    "p2/brainbay_adxl202.arc": "openeeg-p2",
    "p3/brainbay_dump.arc": "openeeg-p3",
    "cyton/txopenbci_stream_with_bad_end.raw": "cyton",
    "thinkgear/wrona_thinkgear_test.bin": "thinkgear",
}


@pytest.fixture(scope="module")
def run_on(builder_for):
    @functools.cache
    def image(builder):
        sources = [*(CSRC / "protocols").glob("*.c"), Path(__file__).with_name("protocols_main.c")]
        return build_all(builder, sources, *INCLUDES)

    def run(target, protocol, channels, stream, *, echo=False):
        builder = builder_for(target)
        request = bytes([protocol, channels, echo]) + stream
        done = emulate(image(builder), request, timeout=TIMEOUT)
        assert done.status == 0
        return done.output

    return run


def assert_decodes_as_the_host(run_on, target, protocol, channels, stream, layout=b""):
    decoder = Decoder(protocol, channels=channels)
    expected = decode(decoder, stream)
    output = run_on(target, NUMBERS[decoder.protocol], channels, layout + stream)
    frames = np.frombuffer(output[:-48], [("index", "<i8"), ("counts", "<i4", (channels,))])
    assert len(frames) > 5
    assert_same_bits(frames["counts"].T, expected.counts)
    assert_same_bits(frames["index"], expected.index)
    stats = np.frombuffer(output[-48:], "<u8").tolist()
    assert stats == [getattr(decoder.stats, name) for name in STATS]


@pytest.mark.parametrize("protocol", PROGRAMMED)
@on_every_target
def test_encoding_and_decoding_a_damaged_stream(run_on, rng, target, protocol):
    layout = PROTOCOLS[protocol]
    channels = 2 if protocol in ("node", "pcm16") else layout.default_channels
    counts = rng.integers(*layout.limits, (channels, 200 if protocol == "node" else 24))
    counts[:, :2] = layout.limits
    if protocol == "veerg":
        counts = (counts / 1000).astype(np.float32).view(np.int32)
    elif protocol == "node":  # Noise at full scale would not be compressed.
        counts[:, 64:] = 9000 * np.sin(np.arange(136) / [[3], [40]]) + counts[:, 64:] % 50
    counter = max(0, layout.counter_period - 9)  # It wraps.
    stream = Encoder(protocol, channels=channels, counter=counter).encode(counts)
    assert run_on(target, NUMBERS[protocol], channels, stream, echo=True) == stream

    damaged = bytearray(stream)
    damaged[len(stream) // 2] ^= 0xC1
    del damaged[len(stream) // 4]
    assert_decodes_as_the_host(run_on, target, protocol, channels, rng.bytes(9) + damaged[:-2])


def as_words(layout):
    """In the order of read_layout."""
    checksum = layout["checksum"]
    numbers = layout["counter"], layout["sample"], checksum["number"]
    words = [value for number in numbers for value in number.values()]
    words += layout["sync"] + layout["end"]
    words += [
        layout[key] for key in ("size", "sync_size", "end_size", "sample_kind", "sample_bits")
    ]
    words += [checksum[key] for key in ("kind", "polynomial", "initial", "final_xor")]
    return np.array(words, ">u4").tobytes()


@on_every_target
def test_described_packets(run_on, rng, tmp_path, target):
    unreflected = packet("E7", "uint16le", "int24le", "crc16-ccitt-false")
    for parts in unreflected, *(PACKETS[name] for name in ("summed", "floats", "crc32")):
        device = described(tmp_path, parts, channels=2)
        protocol = protocol_of(device)
        layout = as_words(protocol.layout(2))
        stream = device.encoder().encode(device.to_counts(rng.uniform(*device.rails, (2, 12))))
        assert run_on(target, NUMBERS["described"], 2, layout + stream, echo=True) == stream
        damaged = rng.bytes(9) + stream[:30] + stream[31:-2]
        assert_decodes_as_the_host(run_on, target, protocol, 2, damaged, layout)


@pytest.mark.parametrize("capture", CAPTURES)
@on_every_target
def test_real_captures(run_on, real_data, target, capture):
    protocol, stream = CAPTURES[capture], (real_data / capture).read_bytes()[:2600]
    channels = PROTOCOLS[protocol].default_channels
    assert_decodes_as_the_host(run_on, target, protocol, channels, stream)


@on_every_target
def test_the_published_command_machine(run_on, target):
    with np.load(VECTORS / "veerg_commands.npz") as vectors:
        expected = np.column_stack([vectors["command"], vectors["mask"]]).tobytes()
        assert run_on(target, COMMANDS, 0, vectors["stream"].tobytes()) == expected
