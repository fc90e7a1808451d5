import numpy as np
import pytest

from eegdsp import BiquadCascade, Chain, CICDecimator, Convert, design, devices
from eegdsp.streaming import Pipeline, Source, collect
from eegdsp.streaming._blocks import BLOCK_VALUES
from support import assert_same_bits, random_slices
from support.files import assert_same_recording, p2_microvolts, p2_packets

BOARD = devices.get("modulareeg")


def gather(pipeline, blocks):
    source = Source("test", pipeline.fs, pipeline.device.channel_names, iter(blocks))
    return collect(source, limit=10**8, remedy="")


def run(pipeline, pieces):
    blocks = [block for piece in pieces for block in pipeline.feed(piece)]
    return gather(pipeline, [*blocks, *pipeline.flush()])


def test_lost_packets_hold_the_last_value_and_keep_time(rng):
    counts = rng.integers(1, 1023, (6, 600))
    packets = p2_packets(counts)
    del packets[250:260], packets[5]
    pipeline = Pipeline(BOARD)
    recording = run(pipeline, [b"".join(packets)])
    counts[:, 5], counts[:, 250:260] = counts[:, 4], counts[:, 249:250]
    assert_same_bits(recording.data, p2_microvolts(counts))
    assert recording.gaps == ((5, 1), (250, 10))
    assert (pipeline.stats["packets"], pipeline.stats["lost"]) == (589, 11)


@pytest.mark.parametrize("name", devices.names())
def test_any_split_of_a_damaged_stream_gives_the_same_bits(name, rng):
    device = devices.get(name)
    stream = device.encoder().encode(device.to_counts(rng.normal(0, 150, (device.channels, 640))))
    stream = stream[:700] + stream[810:]
    whole = Pipeline(device, device.default_chain())
    expected = run(whole, [stream])
    assert expected.data.shape[1] > 500
    one_by_one = [stream[i : i + 1] for i in range(1200)] + [stream[1200:]]
    for pieces in ([stream[s] for s in random_slices(rng, len(stream), 40)], one_by_one):
        split = Pipeline(device, device.default_chain())
        assert_same_recording(run(split, pieces), expected)
        assert (split.stats, split.clipped) == (whole.stats, whole.clipped)


def test_the_chain_is_primed_and_the_callers_copy_is_untouched():
    chain = Chain(BiquadCascade(design.highpass(0.5, fs=256), 1))
    pipeline = Pipeline(BOARD, chain)
    (block,) = pipeline.feed(b"".join(p2_packets(np.full((6, 300), 900))))
    assert np.abs(block.data).max() < 1e-6
    assert (block.raw == 194).all()
    assert not chain.process(np.zeros(4)).any()


def test_clipping_is_counted_from_counts_and_not_from_filled_samples():
    counts = np.full((6, 10), 500)
    counts[0, 2:5], counts[3, 7] = 1023, 0
    pipeline = Pipeline(BOARD, BOARD.default_chain())
    run(pipeline, p2_packets(counts, [0, 1, 2, 3, 4, 50, 51, 52, 53, 54]))
    assert pipeline.clipped == [3, 0, 0, 1, 0, 0]


def test_a_break_ignores_the_counter_and_never_joins_two_half_packets(rng):
    counts = rng.integers(1, 1023, (6, 20))
    packets = p2_packets(counts, [*range(10), *range(200, 210)])
    pipeline = Pipeline(BOARD)
    blocks = [*pipeline.feed(b"".join(packets[:10]) + packets[0][:8]), *pipeline.mark_break(30)]
    pipeline.mark_event("back")
    blocks += [*pipeline.feed(packets[0][8:] + b"".join(packets[10:])), *pipeline.mark_break()]
    pipeline.mark_event("end")
    recording = gather(pipeline, [*blocks, *pipeline.flush()])
    assert_same_bits(recording.data, p2_microvolts(counts[:, np.r_[:10, [9] * 30, 10:20]]))
    assert recording.gaps == ((10, 30), (50, 0))
    assert recording.events == ((40, "back", 0), (50, "end", 0))
    stats = pipeline.stats
    assert (stats["packets"], stats["lost"], stats["skipped_bytes"]) == (20, 0, 17)


def test_gaps_come_in_bounded_blocks_and_a_wild_one_is_not_filled():
    pipeline = Pipeline(BOARD)
    stream = b"".join(p2_packets(np.full((6, 400), 500), range(2, 400 * 200, 200)))
    blocks = [*pipeline.feed(stream), *pipeline.mark_break(100_000)]
    assert max(block.data.size for block in blocks) <= BLOCK_VALUES
    assert pipeline.samples == 399 * 200 + 1 + 100_000
    with pytest.warns(UserWarning, match="not filled"):
        (block,) = pipeline.mark_break(10**12)
    assert block.gaps == ((pipeline.samples, 0),)


def test_packets_lost_by_one_node_are_a_gap(rng):
    device = devices.get("node", channels=2)
    encoder, counts = device.encoder(), rng.integers(-999, 999, (2, 400))
    pieces = [encoder.encode(counts[:, at : at + 20]) for at in range(0, 400, 20)]
    pieces[5] = pieces[5][:-3]
    recording = run(Pipeline(device), pieces)
    assert recording.gaps == ((100, 20),)
    counts[1, 100:120] = counts[1, 99]
    assert_same_bits(recording.data, device.to_microvolts(counts))


def test_a_decimating_chain_moves_the_rate_the_events_and_the_gaps():
    into, back = Convert(6, input_dtype="float64", dtype="int32"), {"input_dtype": "int32"}
    chain = Chain(into, CICDecimator(4, 6), Convert(6, **back, dtype="float64"))
    pipeline = Pipeline(BOARD, chain)
    pipeline.mark_event("go", sample=40)
    recording = run(pipeline, p2_packets(np.full((6, 92), 600), np.r_[:20, 28:100]))
    assert (recording.fs, recording.data.shape) == (64, (6, 25))
    assert (recording.events, recording.gaps) == (((10, "go", 0),), ((5, 2),))


def test_a_chain_for_another_rate_is_refused():
    with pytest.raises(ValueError, match=r"designed for 500 samples/s.* 256"):
        Pipeline(BOARD, Chain(BiquadCascade(design.notch(50, fs=500), 6), fs=500))
