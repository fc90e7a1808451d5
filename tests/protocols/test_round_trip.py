import pickle
import struct
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from eegdsp import Decoder, Encoder, Frames
from support import assert_same_bits, random_slices
from support import protocols as wire
from support.protocols import LAYOUTS, assert_same_frames, decode, random_counts, random_stream

every_layout = pytest.mark.parametrize(("protocol", "channels"), LAYOUTS)


def p3_aux(n):
    return {0: b"mEEGv1.0\0"[n // 8 % 9], 4: 15}.get(n % 8, 0)


BY_HAND = {
    "chords": wire.chords,
    "openeeg-p2": wire.p2,
    "openeeg-p3": lambda n, v: wire.p3(n, v, p3_aux(n)),
    "cyton": wire.cyton,
    "cyton-daisy": lambda n, v: wire.cyton(2 * n, v[8:]) + wire.cyton(2 * n + 1, v[:8]),
    "ads1299": lambda n, v: wire.ads1299(v),
    "thinkgear": lambda n, v: wire.thinkgear(struct.pack(">BBh", 0x80, 2, *v)),
    "nctu16": lambda n, v: wire.nctu16(v),
    "veerg": lambda n, v: wire.veerg(n, np.array(v, np.int32).view(np.float32)),
    "node": lambda n, v: b"".join(wire.node(i, n, [x]) for i, x in enumerate(v)),
    "pcm16": lambda n, v: struct.pack(f"<{len(v)}h", *v),
}


@every_layout
def test_both_directions_equal_packets_written_by_hand(rng, protocol, channels):
    counts = random_counts(rng, protocol, channels, 700)
    data = b"".join(BY_HAND[protocol](n, frame) for n, frame in enumerate(counts.T.tolist()))
    encoder = Encoder(protocol, channels=channels, samples_per_packet=1)
    assert b"".join(encoder.encode(counts[:, part]) for part in random_slices(rng, 700)) == data

    frames, stats = decode(protocol, data, channels=channels)
    assert_same_bits(frames.counts, counts)
    assert_same_bits(frames.index, np.arange(700, dtype=np.int64))
    assert (stats.lost, stats.repeated, stats.rejected, stats.skipped_bytes) == (0, 0, 0, 0)


@every_layout
def test_any_split_of_a_damaged_stream_decodes_alike(rng, protocol, channels):
    data = bytearray(random_stream(rng, protocol, channels, 150)[1])
    for at in rng.integers(0, len(data), 12):
        data[at : at + rng.integers(0, 40)] = rng.bytes(rng.integers(0, 3))
    whole, stats = decode(protocol, data, channels=channels)
    bytewise = [slice(at, at + 1) for at in range(len(data))]
    for slices in [bytewise, *(random_slices(rng, len(data), 30) for _ in range(5))]:
        frames, split_stats = decode(protocol, data, channels=channels, slices=slices)
        assert_same_frames(frames, whole)
        assert split_stats == stats


@every_layout
def test_every_byte_is_accounted_for_at_every_moment(rng, protocol, channels):
    data = rng.bytes(50) + random_stream(rng, protocol, channels, 70)[1][:-3] + rng.bytes(300)
    decoder = Decoder(protocol, channels=channels)
    for part in random_slices(rng, len(data), 100):
        decoder.feed(data[part])
        stats = decoder.stats
        assert stats.decoded_bytes + stats.skipped_bytes + stats.pending_bytes == part.stop


@every_layout
@pytest.mark.parametrize(
    "sync", ["a5", "a55a02", "a0", "a0c0", "c0", "aa", "aaaaa9", "ff", "e7", "01"]
)
def test_sync_bytes_do_not_pile_up(protocol, channels, sync):
    decoder = Decoder(protocol, channels=channels)
    decoder.feed(bytes.fromhex(sync) * 3000)
    assert decoder.stats.pending_bytes < 204


@every_layout
def test_a_frame_comes_out_with_its_last_byte(rng, protocol, channels):
    counts = rng.integers(0, 32, (channels, 50))
    encoder, decoder = Encoder(protocol, channels=channels), Decoder(protocol, channels=channels)
    for frame in counts.T:
        packet = encoder.encode(frame)
        assert len(decoder.feed(packet[:-1])) == 0
        assert len(decoder.feed(packet[-1:])) == 1


@pytest.mark.parametrize(
    ("protocol", "period"),
    [
        ("openeeg-p2", 256),
        ("openeeg-p3", 64),
        ("cyton", 256),
        ("cyton-daisy", 128),
        ("veerg", 2**16),
        ("node", 2**24),
    ],
)
def test_the_index_starts_at_the_counter_and_does_not_wrap(protocol, period):
    encoder = Encoder(protocol, counter=period - 70 % period)
    frames, stats = decode(protocol, encoder.encode(np.ones((encoder.channels, 200), int)))
    assert frames.index.tolist() == list(range(period - 70 % period, period - 70 % period + 200))
    assert stats.lost == 0


@pytest.mark.parametrize(
    ("protocol", "channels"), [("pcm16", 1024), ("nctu16", 1024), ("node", 256)]
)
def test_the_widest_streams(rng, protocol, channels):
    counts, data = random_stream(rng, protocol, channels, 70)
    slices = random_slices(rng, len(data))
    assert_same_bits(decode(protocol, data, channels=channels, slices=slices)[0].counts, counts)


def test_a_decoder_carries_on_after_flush():
    decoder = Decoder("openeeg-p2")
    decoder.feed(wire.p2(0) + wire.p2(1)[:9])
    assert decoder.flush().counts.shape == (6, 0)
    assert decoder.feed(wire.p2(2)).index.tolist() == [2]
    assert (decoder.stats.skipped_bytes, decoder.stats.lost) == (9, 1)


def test_any_kind_of_bytes_is_taken():
    packet = wire.p2(7)
    strided = np.frombuffer(packet, np.uint8).repeat(2)[::2]
    for data in bytearray(packet), memoryview(packet), strided:
        assert Decoder("openeeg-p2").feed(data).index.tolist() == [7]


def test_frames_outlive_their_bytes_and_pickle():
    data = bytearray(wire.p2(0, switches=3) + wire.p2(1, switches=9))
    frames = Decoder("openeeg-p2").feed(data)
    data.clear()
    assert pickle.loads(pickle.dumps(frames)).aux["switches"].tolist() == [3, 9]
    assert repr(frames) == "<Frames: 6 channels × 2, index 0 to 1>"


def test_two_threads_cannot_corrupt_a_decoder(rng):
    counts, data = random_stream(rng, "openeeg-p2", 6, 256 * 40)
    decoder = Decoder("openeeg-p2")
    with ThreadPoolExecutor(2) as pool:
        parts = sorted(pool.map(decoder.feed, [data] * 20), key=lambda frames: frames.index[0])
    joined = Frames.concatenate(parts)
    assert_same_bits(joined.counts, np.tile(counts, 20))
    assert joined.index.tolist() == list(range(20 * 256 * 40))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: Decoder("p2"), ValueError, "protocol must be one of openeeg-p2, .*'p2'"),
        (lambda: Decoder("openeeg-p3", channels=3), ValueError, "one of 2, 4, 6; got 3"),
        (lambda: Decoder("node", channels=257), ValueError, "from 1 to 256"),
        (lambda: Decoder("cyton", channels=8.0), TypeError, "must be an integer"),
        (lambda: Decoder("cyton").feed("a0"), TypeError, "must be bytes, got str"),
        (lambda: Decoder("cyton").feed(np.arange(3)), TypeError, "must be bytes"),
        (lambda: Encoder("cyton", counter=256), ValueError, "from 0 to 255"),
        (lambda: Encoder("cyton", samples_per_packet=2), ValueError, "samples_per_packet"),
        (lambda: Encoder("cyton").encode(np.zeros((8, 2))), TypeError, "must be integers"),
        (lambda: Encoder("cyton").encode([[0] * 8] * 3), ValueError, r"shape \(8, n\)"),
        (lambda: Encoder("nctu16").encode([4096] * 16), ValueError, "0 to 4,095, got 4096"),
        (lambda: Encoder("nctu16").encode([0] * 16, rate=125), ValueError, "rate must be one of"),
        (lambda: Encoder("cyton").encode([0] * 8, accel=1), TypeError, "has stop_byte, aux_bytes"),
        (lambda: Encoder("cyton").encode([0] * 8, aux_bytes=[1, 2]), ValueError, r"shape \(6,\)"),
        (lambda: Encoder("veerg").encode([-1] * 8), ValueError, "finite float32"),
        (lambda: Encoder("thinkgear").encode([], band_powers=[1]), ValueError, "8 value"),
        (lambda: Frames.concatenate([]), ValueError, "no frames"),
    ],
)
def test_bad_arguments_are_named(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_a_refused_call_does_not_advance_the_counter():
    encoder = Encoder("openeeg-p2")
    with pytest.raises(ValueError, match="switches"):
        encoder.encode([1, 2, 3, 4, 5, 6], switches=16)
    assert encoder.encode([1, 2, 3, 4, 5, 6]) == wire.p2(0)
