"""Without concealment, the engine gives all that the pipeline in NumPy gives."""

import warnings

import numpy as np
import pytest

from eegdsp import BiquadCascade, Chain, CICDecimator, Convert, design, devices
from eegdsp.simulation import LinkFaults
from eegdsp.streaming import Marks, Pipeline, _engine, joined
from support import assert_same_bits, random_slices
from support.described import PACKETS, described

BOARDS = {name: devices.get(name) for name in devices.names()} | {
    "nodes": devices.get("node", channels=3),
    "gains": devices.get("cyton", gain=[24, 1, 2, 4, 6, 8, 12, 24]),
}


def chains(device):
    n, sos = device.channels, design.lowpass(device.fs / 8, fs=device.fs, order=4)
    yield from (None, device.default_chain(), device.default_chain(arithmetic="df1-f32"))
    for arithmetic in "df1-q15", "df1-q31", "df1-q31x64", "df1-q31-ef":
        cascade = BiquadCascade(sos, n, arithmetic=arithmetic)
        into = Convert(n, scale=np.iinfo(cascade.dtype).max / 300, dtype=cascade.dtype)
        yield Chain(into, cascade, Convert(n, input_dtype=cascade.dtype))
    into = Convert(n, scale=1e5, dtype="int32")
    yield Chain(into, CICDecimator(5, n, order=3), Convert(n, input_dtype="int32"))


def damaged_runs(device, rng):
    """Three runs of a board that restarts, some from a frame of zeros, on a bad link."""
    stream = b""
    for _ in range(3):
        microvolts = rng.normal(0, 150, (device.channels, rng.integers(40, 700)))
        microvolts[:, rng.integers(0, 40, 5)] = 1e9
        microvolts[:, 0] *= rng.integers(2)
        stream += device.encoder().encode(device.to_counts(microvolts))
    cut = rng.integers(len(stream))
    faults = LinkFaults(flip=5e-4, drop=5e-4, junk=5e-4, seed=int(rng.integers(99)))
    return faults.apply(stream[:cut] + stream[cut + rng.integers(2000) :])


def play(runner, finish, steps):
    blocks = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for data, mark in steps:
            blocks += runner.feed(data)
            if mark == "event":
                runner.mark_event("x")
            elif mark != "nothing":
                blocks += runner.mark_break(mark)
        blocks += finish()
    block, marks = joined(blocks), Marks()
    marks.add(block)
    texts = {str(warning.message)[:19] for warning in caught}
    return block, marks.events(), marks.gaps().tolist(), texts


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", [*BOARDS, *PACKETS, "overruns"])
def test_damaged_streams_agree_in_every_bit(name, seed, monkeypatch, tmp_path):
    monkeypatch.setattr(_engine, "_CONCEALED_SECONDS", 0)
    rng = np.random.default_rng(seed)
    parts = PACKETS.get(name, [*PACKETS["ten bits"], {"field": "overruns", "type": "uint8"}])
    device = BOARDS.get(name) or described(tmp_path, parts)
    for chain in chains(device):
        stream = damaged_runs(device, rng)
        marks = ["nothing"] * 20 + ["event"] * 3 + [None, 7, 10**9]
        steps = [(stream[s], marks[rng.integers(26)]) for s in random_slices(rng, len(stream), 30)]
        old, new = Pipeline(device, chain), _engine.BoardEngine(device, chain)
        expected, *wanted = play(old, old.flush, steps)
        block, *found = play(new, new.finish, steps)
        assert_same_bits(block.raw, expected.raw)
        assert_same_bits(block.data, expected.data)
        assert found == wanted
        assert (new.stats(), new.clipped()) == (old.stats, old.clipped)
        assert chain is None or new.saturated() == old._chain.saturated()
