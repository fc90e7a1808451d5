"""Fixed-length decoders in bulk, against the plain Python that people write for them."""

import struct

import numpy as np
import pytest

from eegdsp import Decoder, Encoder


def signed24(raw):
    return [int.from_bytes(raw[i : i + 3], "big", signed=True) for i in range(0, len(raw), 3)]


def p2(sync, _counter, *rest):
    return rest[:6] if sync == b"\xa5\x5a\x02" and max(rest[:6]) < 1024 else None


def p3(_counter, _aux, *triples):
    values = []
    for i in range(0, 9, 3):
        first, second, high = triples[i : i + 3]
        values += [first | (high >> 4 & 7) << 7, second | (high & 7) << 7]
    return values if triples[-1] & 0x80 else None


def cyton(start, _counter, raw, _aux, stop):
    return signed24(raw) if start == 0xA0 and stop >> 4 == 0xC else None


def ads1299(status, raw):
    return signed24(raw) if status[0] >> 4 == 0xC else None


def nctu16(start, _info, *words):
    if start != 0xFF or any(word & 0xC0C0 != 0x4080 for word in words):
        return None
    return [(word >> 2 & 0xFC0) | (word & 0x3F) for word in words]


# The packet's struct format, its parser, and the range of its counts.
PLAIN = {
    "openeeg-p2": (">3sB6HB", p2, (0, 1024)),
    "openeeg-p3": ("11B", p3, (0, 1024)),
    "cyton": ("BB24s6sB", cyton, (-(2**23), 2**23)),
    "ads1299": ("3s24s", ads1299, (-(2**23), 2**23)),
    "nctu16": (">BB16H", nctu16, (0, 4096)),
}


def decode_plainly(packet, parse, data):
    frames, at = [], 0
    while at + packet.size <= len(data):
        frame = parse(*packet.unpack_from(data, at))
        if frame is None:
            at += 1
        else:
            frames.append(frame)
            at += packet.size
    return frames


@pytest.mark.parametrize("protocol", PLAIN)
def test_bulk(race, smoke, protocol):
    layout, parse, limits = PLAIN[protocol]
    encoder, packet = Encoder(protocol), struct.Struct(layout)
    counts = np.random.default_rng(0).integers(
        *limits, (encoder.channels, 256 if smoke else 20_480)
    )
    data, decoder = encoder.encode(counts), Decoder(protocol)
    np.testing.assert_array_equal(decode_plainly(packet, parse, data), counts.T)
    np.testing.assert_array_equal(decoder.feed(data).counts, counts)
    race(
        "decoders",
        f"`{protocol}`",
        lambda: decoder.feed(data),
        {"struct": lambda: decode_plainly(packet, parse, data)},
        samples=len(data),
        must={"struct": 50},
    )
