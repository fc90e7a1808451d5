"""A bad link: what is kept, what is refused, and what is counted."""

import numpy as np
import pytest

from eegdsp import Decoder, Encoder
from support import assert_same_bits
from support import protocols as wire
from support.protocols import FAULTS, LAYOUTS, decode, random_counts

FRAMED = [layout for layout in LAYOUTS if layout[0] != "pcm16" and layout != ("node", 3)]
COUNTED = {
    "openeeg-p2": wire.p2,
    "openeeg-p3": wire.p3,
    "cyton": wire.cyton,
    "veerg": wire.veerg,
    "chords": wire.chords,
}


def always_seen(protocol, fault):
    if protocol in ("veerg", "node") or fault in ("dropped", "cut"):
        return True
    return (protocol, fault) == ("thinkgear", "changed")


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(("protocol", "channels"), FRAMED)
def test_a_fault_at_any_byte_costs_at_most_its_own_frame(rng, protocol, channels, fault):
    counts = random_counts(rng, protocol, channels, 12)[:, 3:]
    encoder = Encoder(protocol, channels=channels)
    packets = [encoder.encode(counts[:, [n]]) for n in range(9)]
    for at in range(1 if fault == "added" else 0, len(packets[4])):
        damaged = FAULTS[fault](packets[4], at, int(rng.integers(1, 256)))
        data = b"".join([*packets[:4], damaged, *packets[5:]])
        frames, _ = decode(protocol, data, channels=channels)
        assert len(frames) in ((8,) if always_seen(protocol, fault) else (8, 9)), at
        assert_same_bits(frames.counts[:, :4], counts[:, :4])
        assert_same_bits(frames.counts[:, -4:], counts[:, 5:])
        if fault in ("dropped", "cut") and protocol not in ("ads1299", "thinkgear", "nctu16"):
            assert frames.index.tolist() == [0, 1, 2, 3, 5, 6, 7, 8]


@pytest.mark.parametrize(("protocol", "channels"), FRAMED)
def test_noise_before_and_between_packets_is_skipped(rng, protocol, channels):
    counts = random_counts(rng, protocol, channels, 20)
    encoder = Encoder(protocol, channels=channels)
    data = rng.bytes(500) + encoder.encode(counts[:, :10])
    data += rng.bytes(500) + encoder.encode(counts[:, 10:])
    frames, stats = decode(protocol, data, channels=channels)
    assert_same_bits(frames.counts, counts)
    assert stats.skipped_bytes == 1000


@pytest.mark.parametrize("protocol", COUNTED)
def test_a_lone_packet_between_damaged_ones_is_kept(protocol):
    packet = COUNTED[protocol]
    data = packet(0) + packet(1) + packet(2)[1:] + packet(3) + packet(4)[1:] + packet(5)
    assert decode(protocol, data)[0].index.tolist() == [0, 1, 3, 5]


@pytest.mark.parametrize(
    ("counters", "index", "lost", "repeated"),
    [
        ([0, 1, 5, 6], [0, 1, 5, 6], 3, 0),
        ([0, 1, 40], [0, 1, 40], 38, 0),
        ([0, 2, 4, 6], [0, 2, 4, 6], 3, 0),
        ([7, 7, 7, 8], [7, 8, 9, 10], 0, 2),
    ],
)
@pytest.mark.parametrize("protocol", COUNTED)
def test_counter_jumps_and_repeats(protocol, counters, index, lost, repeated):
    frames, stats = decode(protocol, b"".join(map(COUNTED[protocol], counters)))
    assert (frames.index.tolist(), stats.lost, stats.repeated) == (index, lost, repeated)
    assert frames.aux["counter"].tolist() == counters


def test_loss_is_a_lower_bound():
    _, stats = decode("openeeg-p2", b"".join(map(wire.p2, [0, 1, 260, 261])))
    assert stats.lost == 258 - 256


@pytest.mark.parametrize("protocol", ["openeeg-p2", "openeeg-p3", "cyton", "chords"])
def test_a_damaged_counter_does_not_shift_time(protocol):
    frames, stats = decode(protocol, b"".join(map(COUNTED[protocol], [0, 1, 34, 3, 4])))
    assert (frames.index.tolist(), stats.lost, stats.rejected) == ([0, 1, 3, 4], 1, 1)


def test_a_restarted_veerg_is_not_minutes_of_loss():
    frames, stats = decode("veerg", b"".join(map(wire.veerg, [900, 901, 0, 1])))
    assert (frames.index.tolist(), stats.lost) == ([900, 901, 902, 903], 0)


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_veerg_values_are_finite(value):
    packets = [wire.veerg(n, [value if n == 5 else 3e38] * 8) for n in range(9)]
    frames, stats = decode("veerg", b"".join(packets))
    assert (5 in frames.index, len(frames), stats.rejected) == (False, 8, 1)


def test_a_doubled_p2_sync_byte_costs_nothing():
    assert Decoder("openeeg-p2").feed(b"\xa5" + wire.p2(9)).index.tolist() == [9]


@pytest.mark.parametrize("lost_bytes", [3, 6])
def test_a_p3_packet_that_looks_like_a_shorter_one_is_refused(lost_bytes):
    data = wire.p3(0) + wire.p3(1)[:2] + wire.p3(1)[2 + lost_bytes :] + wire.p3(2)
    assert decode("openeeg-p3", data)[0].index.tolist() == [0, 2]


def test_p3_with_the_wrong_channel_count_gives_nothing():
    data = b"".join(map(wire.p3, range(100)))
    assert [decode("openeeg-p3", data, channels=n)[1].packets for n in (2, 4, 6)] == [0, 0, 100]


# Each channel is the bytes C0 A0 and one more, so every third offset looks framed.
DECOY = [-0x3F6000 + n for n in range(0x40, 0x48)]


@pytest.mark.parametrize("start", range(1, 33))
def test_cyton_data_full_of_start_and_stop_bytes_gives_no_false_lock(start):
    data = b"".join(wire.cyton(n, DECOY) for n in range(6))
    frames, stats = decode("cyton", data[start:])
    assert (frames.index.tolist(), stats.skipped_bytes) == ([1, 2, 3, 4, 5], 33 - start)
    assert (frames.counts.T == DECOY).all()


@pytest.mark.parametrize("kept", range(1, 33))
@pytest.mark.parametrize("also_lost", [0, 2])
def test_a_cyton_packet_cut_anywhere_spares_the_next(kept, also_lost):
    all_stop_bytes = {"values": [-0x3F3F40] * 8, "aux": b"\xc0" * 6}
    after = list(range(3 + also_lost, 6 + also_lost))
    packets = [wire.cyton(n, **all_stop_bytes) for n in [0, 1, 2, *after]]
    packets[2] = packets[2][:kept]
    assert decode("cyton", b"".join(packets))[0].index.tolist() == [0, 1, *after]


def test_a_last_cyton_packet_that_starts_with_41_is_skipped_and_counted():
    frames, stats = decode("cyton", wire.cyton(0) + wire.cyton(1) + b"\x41" + wire.cyton(2)[1:])
    assert (len(frames), stats.skipped_bytes, stats.rejected) == (2, 33, 1)


def test_the_first_cyton_packet_after_the_start_up_text_does_not_wait():
    assert len(Decoder("cyton").feed(b"Firmware: v3.1.2\n$$$" + wire.cyton(0))) == 1


@pytest.mark.parametrize(
    ("counters", "joined"),
    [
        ([2, 3, 5, 6, 7], [2, 6]),
        ([2, 5, 6, 7], [6]),
        ([3, 4, 5, 6], [4]),
        ([2, 3, 3, 4, 5], [2, 4]),
    ],
)
def test_daisy_halves_join_only_their_own_partner(counters, joined):
    frames, _ = decode("cyton-daisy", b"".join(wire.cyton(n, [n] * 8) for n in counters))
    assert frames.counts.T.tolist() == [[even + 1] * 8 + [even] * 8 for even in joined]
    assert frames.index.tolist() == [even // 2 for even in joined]


def test_a_lost_daisy_half_is_counted():
    assert decode("cyton-daisy", b"".join(map(wire.cyton, [2, 3, 5, 6, 7])))[1].lost == 1


@pytest.mark.parametrize("start", range(1, 27))
def test_ads1299_channels_that_look_like_status_words_give_no_false_lock(start):
    values = [-0x3EDCBA + n for n in range(8)]
    frames, _ = decode("ads1299", (wire.ads1299(values) * 8)[start:])
    assert frames.counts.T.tolist() == [values] * 7


@pytest.mark.parametrize(
    "bad",
    [
        bytes.fromhex("AA AA 02 BA 04 41"),
        bytes.fromhex("AA AA 02 BC 04 3F"),
        wire.thinkgear(b"\x80\x02\x01"),
        wire.thinkgear(b"\x80\x01\x01"),
        wire.thinkgear(b"\x80\x02\x00\x09\x04"),
        wire.thinkgear(b"\x55\x55"),
        bytes.fromhex("AA AA AB"),
    ],
    ids=bytes.hex,
)
def test_thinkgear_rows_that_overrun_are_skipped_and_counted(bad):
    good = wire.thinkgear(b"\x80\x02\x00\x07")
    frames, stats = decode("thinkgear", good + bad + good)
    assert (frames.counts.tolist(), frames.aux) == ([[7, 7]], {})
    assert (stats.rejected, stats.skipped_bytes) == (1, len(bad))


def test_a_thinkgear_length_that_swallows_a_packet_is_refused_despite_its_checksum():
    good = wire.thinkgear(b"\x80\x02\x00\x07")
    assert decode("thinkgear", wire.thinkgear(b"\x90\x08" + good))[0].counts.tolist() == [[7]]
