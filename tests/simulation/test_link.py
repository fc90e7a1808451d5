import numpy as np
import pytest

from eegdsp.simulation import LinkFaults
from support import random_slices


def test_any_split_gives_the_same_damage(rng):
    data, options = rng.bytes(20_000), {"flip": 0.01, "drop": 0.01, "junk": 0.01, "seed": 5}
    link = LinkFaults(**options)
    arrived = b"".join(link.apply(data[part]) for part in random_slices(rng, len(data), 500))
    assert arrived == LinkFaults(**options).apply(data) != data


def test_a_link_without_faults_changes_nothing(rng):
    data = rng.bytes(1000)
    assert LinkFaults().apply(data) == data


def test_a_flip_inverts_one_bit():
    link = LinkFaults(flip=0.01)
    arrived = np.frombuffer(link.apply(bytes(100_000)), np.uint8)
    assert len(arrived) == 100_000
    assert np.unpackbits(arrived).sum() == np.count_nonzero(arrived) == link.count
    assert link.count == pytest.approx(1000, rel=0.1)


def test_a_drop_takes_out_1_to_64_bytes_in_a_row():
    link = LinkFaults(drop=1e-4)
    arrived = np.frombuffer(link.apply(bytes(range(256)) * 20_000), np.uint8)
    bursts = np.diff(arrived) - 1
    assert np.count_nonzero(bursts) == link.count
    assert (bursts[bursts > 0].min(), bursts.max()) == (1, 64)


def test_junk_is_added_and_nothing_is_lost():
    link = LinkFaults(junk=0.001)
    arrived = link.apply(bytes(200_000))
    assert arrived.count(0) >= 200_000
    assert (len(arrived) - 200_000) / link.count == pytest.approx(32.5, rel=0.15)


def test_an_impossible_chance_is_refused():
    with pytest.raises(ValueError, match=r"drop must be from 0 to 0\.1, got 2"):
        LinkFaults(drop=2)
