"""Compression, and the merging of several nodes."""

import numpy as np
import pytest

from eegdsp import Decoder, Encoder
from support import ROOT, assert_same_bits
from support.protocols import INT24, decode, node, with_crc

WINDOW = 2048


def wrap24(value):
    return (value + 2**23) % 2**24 - 2**23


def expand(packet):
    """A second decoder, from the description in eegdsp_node.h."""
    assert (packet[0], packet[1], with_crc(packet[:-2])) == (0xE7, len(packet), packet)
    predictor, count, k = packet[7] >> 6, packet[7] % 64 + 1, packet[8] % 32
    weight = int.from_bytes(packet[9:10], "big", signed=True)
    bits = iter("".join(f"{byte:08b}" for byte in packet[10:-2]))

    def take(width):
        return int("0" + "".join(next(bits) for _ in range(width)), 2)

    samples, d1, d2 = [wrap24(take(24))], 0, 0
    while len(samples) < count:
        if predictor == 0:
            samples.append(wrap24(take(24)))
            continue
        ones = next((n for n in range(12) if not take(1)), 12)
        u = take(24) if ones == 12 else ones << k | take(k)
        expected = weight * d1 // 64 - (d2 if predictor == 3 else 0)
        d1, d2 = wrap24(expected + (-(u + 1) // 2 if u % 2 else u // 2)), d1
        samples.append(wrap24(samples[-1] + d1))
    return predictor, samples


def signals(rng, n):
    t = np.arange(n)
    noise = rng.normal(size=n)
    return {
        "flat": np.full(n, -5),
        "walk": np.cumsum(noise * 300),
        "white": noise * 1000,
        "hum": 2e5 * np.sin(2 * np.pi * 60 / 250 * t) + noise * 20,
        "spikes": noise * 3 + (t % 29 == 9) * 8e6,
        "rail to rail": np.where(t % 2, *INT24),
        "random": rng.integers(*INT24, n),
    }


def test_packets_are_lossless_bounded_and_as_documented(rng):
    predictors = set()
    for count in [*range(1, 8), 31, 63, 64]:
        for signal in signals(rng, count).values():
            samples = signal.astype(int).tolist()
            packet = Encoder("node").encode(samples)
            predictor, expanded = expand(packet)
            predictors.add(predictor)
            assert expanded == samples
            assert Decoder("node").feed(packet).counts.tolist() == [samples]
            assert len(packet) <= 12 + 3 * count
    assert predictors == {0, 1, 2, 3}


@pytest.mark.parametrize(("name", "most_bits"), [("flat", 3), ("hum", 12), ("walk", 13)])
def test_what_is_predictable_takes_few_bits(rng, name, most_bits):
    data = Encoder("node").encode(signals(rng, 6400)[name].astype(int))
    assert 8 * len(data) / 6400 <= most_bits


def test_packets_of_the_first_release_still_decode():
    data = bytes.fromhex((ROOT / "tests" / "formats" / "node_packets.hex").read_text())
    frames, _ = decode("node", data, channels=4)
    t = np.arange(32)
    expected = [
        7654321 * t**7 % 2**24 - 2**23,
        t // 4,
        40 * t**2,
        9000 * np.array([0, 1, 0, -1])[t % 4],
    ]
    assert frames.counts.tolist() == np.array(expected).tolist()
    assert (frames.index[0], frames.aux["rate"][0, 0], frames.aux["status"][3, 0]) == (1000, 250, 4)


def test_samples_that_do_not_fill_the_packet_are_refused_despite_the_crc():
    packet = bytearray(node(0, 0, [1, 2, 3])[:-2])
    packet[7] = 3
    frames, stats = decode("node", with_crc(bytes(packet)))
    assert (len(frames), stats.rejected) == (0, 1)


def ramp(identity, start, count=10):
    return node(identity, start, [1000 * identity + start + n for n in range(count)], identity + 1)


def test_nodes_with_their_own_packet_sizes_merge_by_index(rng):
    sizes = {0: 60, 1: 12, 2: 5}
    sent = [(at, n, size) for n, size in sizes.items() for at in range(0, 6000, size)]
    sent.sort(key=lambda packet: packet[0] - 400 * packet[1])
    frames, stats = decode("node", b"".join(ramp(n, at, size) for at, n, size in sent), channels=3)
    assert_same_bits(frames.counts, np.add.outer([0, 1000, 2000], range(6000)).astype(np.int32))
    assert (frames.aux["status"].T == [1, 2, 3]).all()
    assert (frames.aux["missing"].any(), stats.lost) == (False, 0)


def test_a_frame_waits_for_every_node():
    decoder = Decoder("node", channels=2)
    assert len(decoder.feed(ramp(1, 104))) == 0
    frames = decoder.feed(ramp(0, 100))
    assert frames.index.tolist() == list(range(100, 110))
    assert frames.counts[1].tolist() == [1104] * 4 + list(range(1104, 1110))
    assert decoder.flush().index.tolist() == list(range(110, 114))


def test_one_node_s_loss_is_held_and_marked_and_a_common_loss_is_a_gap():
    sent = [(0, 0), (1, 0), (0, 10), (0, 30), (1, 30)]
    frames, stats = decode("node", b"".join(ramp(*packet) for packet in sent), channels=2)
    assert frames.index.tolist() == [*range(20), *range(30, 40)]
    assert frames.counts[1, 10:20].tolist() == [1009] * 10
    assert np.argwhere(frames.aux["missing"]).tolist() == [[1, n] for n in range(10, 20)]
    assert stats.lost == 3


def test_a_silent_node_delays_the_others_by_one_window_and_may_return():
    decoder = Decoder("node", channels=2)
    frames = decoder.feed(b"".join(ramp(0, at, 50) for at in range(0, 5000, 50)))
    assert len(frames) == 5000 - WINDOW
    assert len(decoder.feed(ramp(1, 0))) == 0
    assert decoder.stats.rejected == 1
    assert decoder.feed(ramp(1, 4990)).counts[:, -1].tolist() == [4999, 5999]


def test_duplicates_and_strangers_are_counted_and_left_out():
    frames, stats = decode("node", ramp(0, 0) + ramp(0, 0) + ramp(7, 10) + ramp(0, 10))
    assert (frames.counts.tolist(), stats.repeated, stats.rejected) == ([[*range(20)]], 1, 1)


@pytest.mark.parametrize(("before", "after"), [(100, 0), (50_000, 20)])
def test_time_goes_on_when_the_nodes_restart(before, after):
    data = b"".join(ramp(n, at) for at in (before, after, after + 10) for n in (0, 1))
    frames, stats = decode("node", data, channels=2)
    assert frames.index.tolist() == list(range(before, before + 30))
    assert frames.counts[1, 10:].tolist() == list(range(1000 + after, 1020 + after))
    assert (frames.aux["missing"].any(), stats.lost) == (False, 0)


def test_a_long_gap_keeps_its_length():
    frames, stats = decode("node", ramp(0, 0) + ramp(0, 8_000_000))
    assert (frames.index[10], stats.lost) == (8_000_000, 799_999)
