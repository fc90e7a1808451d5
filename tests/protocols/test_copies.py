import copy

import pytest

from eegdsp import Decoder, Encoder
from eegdsp.protocols import CommandDecoder
from support.protocols import LAYOUTS, assert_same_frames, random_counts

pytestmark = pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy])


@pytest.mark.parametrize(("protocol", "channels"), LAYOUTS)
def test_a_copy_carries_on_by_itself(protocol, channels, duplicate, rng):
    counts = random_counts(rng, protocol, channels, 150)
    encoder = Encoder(protocol, channels=channels)
    first = encoder.encode(counts)
    second = duplicate(encoder).encode(counts)
    assert encoder.encode(counts) == second
    stream = first + second
    for cut in rng.integers(0, len(stream), 6):
        original, plain = (Decoder(protocol, channels=channels) for _ in range(2))
        original.feed(stream[:cut])
        plain.feed(stream[:cut])
        twin, ended = duplicate(original), Decoder(protocol, channels=channels)
        ended.feed(stream[:cut])
        assert_same_frames(duplicate(original).flush(), ended.flush())
        original.feed(stream[::-1] + stream)
        del original
        assert_same_frames(twin.feed(stream[cut:]), plain.feed(stream[cut:]))
        assert_same_frames(twin.flush(), plain.flush())
        assert twin.stats == plain.stats


def test_a_command_decoder_is_copied_in_mid_command(duplicate):
    original = CommandDecoder()
    original.feed(b"\x01\x02\x11")
    twin = duplicate(original)
    assert original.feed(b"\x03") == twin.feed(b"\x03") == [(0x11, 0)]
