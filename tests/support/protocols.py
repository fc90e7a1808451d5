"""Streams for the protocol tests, and packets written by hand from the format descriptions."""

import binascii
import struct

import numpy as np

from eegdsp import Decoder, Encoder, Frames
from support import assert_same_bits

INT24 = (-(2**23), 2**23 - 1)
LIMITS = {
    "openeeg-p2": (0, 1023),
    "openeeg-p3": (0, 1023),
    "cyton": INT24,
    "cyton-daisy": INT24,
    "ads1299": INT24,
    "thinkgear": (-32768, 32767),
    "nctu16": (0, 4095),
    "veerg": None,
    "node": INT24,
    "pcm16": (-32768, 32767),
    "chords": (0, 65535),
}
LAYOUTS = [
    *(("openeeg-p2", channels) for channels in (1, 2, 4, 6)),
    *(("openeeg-p3", channels) for channels in (2, 4, 6)),
    *(("ads1299", channels) for channels in (4, 6, 8)),
    *(("nctu16", channels) for channels in (1, 2, 16)),
    *(("node", channels) for channels in (1, 3)),
    *(("pcm16", channels) for channels in (1, 5)),
    *(("chords", channels) for channels in (1, 6)),
    ("cyton", 8),
    ("cyton-daisy", 16),
    ("thinkgear", 1),
    ("veerg", 8),
]
FAULTS = {
    "dropped": lambda packet, at, byte: packet[:at] + packet[at + 1 :],
    "added": lambda packet, at, byte: packet[:at] + bytes([byte]) + packet[at:],
    "changed": lambda packet, at, byte: packet[:at] + bytes([packet[at] ^ byte]) + packet[at + 1 :],
    "cut": lambda packet, at, byte: packet[:at],
}


def random_counts(rng, protocol, channels, frames):
    """Any value that the protocol can carry, with both extremes near the start."""
    if protocol == "veerg":
        return rng.normal(0, 1e4, (channels, frames)).astype(np.float32).view(np.int32)
    counts = rng.integers(*LIMITS[protocol], (channels, frames), dtype=np.int32, endpoint=True)
    counts[:, 1:3] = LIMITS[protocol]
    return counts


def random_stream(rng, protocol, channels, frames):
    counts = random_counts(rng, protocol, channels, frames)
    return counts, Encoder(protocol, channels=channels).encode(counts)


def decode(protocol, data, *, channels=None, slices=(slice(None),)):
    """All the frames of a whole stream, and the statistics."""
    decoder = Decoder(protocol, channels=channels)
    frames = Frames.concatenate([*(decoder.feed(data[part]) for part in slices), decoder.flush()])
    stats = decoder.stats
    assert (stats.decoded_bytes + stats.skipped_bytes, stats.pending_bytes) == (len(data), 0)
    return frames, stats


def assert_same_frames(actual, expected):
    assert_same_bits(actual.counts, expected.counts)
    assert_same_bits(actual.index, expected.index)
    assert actual.aux.keys() == expected.aux.keys()
    for name, values in expected.aux.items():
        assert_same_bits(actual.aux[name], values)


def be24(values):
    return b"".join(int(value).to_bytes(3, "big", signed=True) for value in values)


def with_crc(body):
    return body + binascii.crc_hqx(body, 0xFFFF).to_bytes(2, "big")


def p2(counter, values=(1, 2, 3, 4, 5, 6), switches=15):
    return struct.pack(f">3sB{len(values)}HB", b"\xa5\x5a\x02", counter % 256, *values, switches)


def chords(counter, values=(1, 2, 3, 4, 5, 6)):
    return struct.pack(f">2sB{len(values)}HB", b"\xc7\x7c", counter % 256, *values, 1)


def p3(counter, values=(1, 2, 3, 4, 5, 6), aux=0):
    packet = [counter % 64 * 2 + aux // 128, aux % 128]
    for a, b in zip(values[::2], values[1::2], strict=True):
        packet += [a % 128, b % 128, a // 128 * 16 + b // 128]
    return bytes([*packet[:-1], packet[-1] + 128])


def cyton(counter, values=range(8), aux=bytes(6), stop=0xC0):
    return bytes([0xA0, counter % 256]) + be24(values) + aux + bytes([stop])


def ads1299(values, status=0xC00000):
    return status.to_bytes(3, "big") + be24(values)


def thinkgear(payload):
    return bytes([0xAA, 0xAA, len(payload), *payload, 255 - sum(payload) % 256])


def nctu16(values):
    info = 0x70 + len(values).bit_length() - 1
    return bytes([0xFF, info, *(b for v in values for b in (64 + v // 64, 128 + v % 64))])


def veerg(counter, microvolts=(0.5,) * 8, flags=bytes(4)):
    return with_crc(struct.pack(">BH4sB8f", 1, counter % 65536, flags, 2, *microvolts)) + b"\x03"


def node(identity, index, samples, status=0):
    """An uncompressed packet at 2000 Hz."""
    head = bytes([0xE7, 12 + 3 * len(samples), identity, status, *index.to_bytes(3, "big")])
    return with_crc(head + bytes([len(samples) - 1, 3 << 5, 0]) + be24(samples))
