import numpy as np
import pytest

from eegdsp import BiquadCascade, Chain, CICDecimator, Convert, design, devices
from eegdsp.io import Options, open_source
from eegdsp.streaming import BoardEngine, Source, collect, filtering, joined
from eegdsp.streaming._blocks import BLOCK_VALUES
from support import assert_same_bits, random_slices
from support.files import assert_same_recording, p2_microvolts, p2_packets
from support.filters import LEVELS, kernel_set

BOARD = devices.get("modulareeg")
INTEGRATOR = {"arithmetic": "df2t-f64", "post_shift": 0, "coefficients": [[1, 0, 0, -1, 0]]}


def gather(engine, blocks):
    source = Source("test", engine.fs, engine.device.channel_names, iter(blocks))
    return collect(source, limit=10**8, remedy="")


def run(engine, pieces):
    blocks = [block for piece in pieces for block in engine.feed(piece)]
    return gather(engine, [*blocks, *engine.finish()])


def test_lost_packets_hold_the_last_value_and_keep_time(rng):
    counts = rng.integers(1, 1023, (6, 600))
    packets = p2_packets(counts)
    del packets[250:260], packets[5]
    engine = BoardEngine(BOARD)
    recording = run(engine, [b"".join(packets)])
    counts[:, 5], counts[:, 250:260] = counts[:, 4], counts[:, 249:250]
    assert_same_bits(recording.data, p2_microvolts(counts))
    assert recording.gaps == ((5, 1), (250, 10))
    assert (engine.stats()["packets"], engine.stats()["lost"]) == (589, 11)


@pytest.mark.parametrize("name", devices.names())
def test_any_split_of_a_damaged_stream_gives_the_same_bits(name, rng):
    device = devices.get(name)
    stream = device.encoder().encode(device.to_counts(rng.normal(0, 150, (device.channels, 640))))
    stream = stream[:700] + stream[810:]
    whole = BoardEngine(device, device.default_chain())
    expected = run(whole, [stream])
    assert expected.data.shape[1] > 500
    one_by_one = [stream[i : i + 1] for i in range(1200)] + [stream[1200:]]
    for pieces in ([stream[s] for s in random_slices(rng, len(stream), 40)], one_by_one):
        split = BoardEngine(device, device.default_chain())
        assert_same_recording(run(split, pieces), expected)
        assert (split.stats(), split.clipped()) == (whole.stats(), whole.clipped())


def test_the_chain_is_primed_and_the_callers_copy_is_untouched():
    chain = Chain(BiquadCascade(design.highpass(0.5, fs=256), 1))
    engine = BoardEngine(BOARD, chain)
    (block,) = engine.feed(b"".join(p2_packets(np.full((6, 300), 900))))
    assert np.abs(block.data).max() < 1e-6
    assert (block.raw == 194).all()
    assert not chain.process(np.zeros(4)).any()


def test_clipping_is_counted_from_counts_and_not_from_filled_samples():
    counts = np.full((6, 10), 500)
    counts[0, 2:5], counts[3, 7] = 1023, 0
    engine = BoardEngine(BOARD, BOARD.default_chain())
    run(engine, p2_packets(counts, [0, 1, 2, 3, 4, 50, 51, 52, 53, 54]))
    assert engine.clipped() == [3, 0, 0, 1, 0, 0]


def test_a_break_ignores_the_counter_and_never_joins_two_half_packets(rng):
    counts = rng.integers(1, 1023, (6, 20))
    packets = p2_packets(counts, [*range(10), *range(200, 210)])
    engine = BoardEngine(BOARD)
    blocks = [*engine.feed(b"".join(packets[:10]) + packets[0][:8]), *engine.mark_break(30)]
    engine.mark_event("back")
    blocks += [*engine.feed(packets[0][8:] + b"".join(packets[10:])), *engine.mark_break()]
    engine.mark_event("end")
    recording = gather(engine, [*blocks, *engine.finish()])
    assert_same_bits(recording.data, p2_microvolts(counts[:, np.r_[:10, [9] * 30, 10:20]]))
    assert recording.gaps == ((10, 30), (50, 0))
    assert recording.events == ((40, "back", 0), (50, "end", 0))
    stats = engine.stats()
    assert (stats["packets"], stats["lost"], stats["skipped_bytes"]) == (20, 0, 17)


def test_gaps_come_in_bounded_blocks_and_a_wild_one_is_not_filled():
    engine = BoardEngine(BOARD)
    stream = b"".join(p2_packets(np.full((6, 400), 500), range(2, 400 * 200, 200)))
    blocks = [*engine.feed(stream), *engine.mark_break(100_000)]
    assert max(block.data.size for block in blocks) <= BLOCK_VALUES
    assert engine.samples == 399 * 200 + 1 + 100_000
    with pytest.warns(UserWarning, match="not filled"):
        (block,) = engine.mark_break(10**12)
    assert block.gaps == ((engine.samples, 0),)


def test_packets_lost_by_one_node_are_a_gap(rng):
    device = devices.get("node", channels=2)
    encoder, counts = device.encoder(), rng.integers(-999, 999, (2, 400))
    pieces = [encoder.encode(counts[:, at : at + 20]) for at in range(0, 400, 20)]
    pieces[5] = pieces[5][:-3]
    recording = run(BoardEngine(device), pieces)
    assert recording.gaps == ((100, 20),)
    counts[1, 100:120] = counts[1, 99]
    assert_same_bits(recording.data, device.to_microvolts(counts))


def test_a_decimating_chain_moves_the_rate_the_events_and_the_gaps():
    into, back = Convert(6, input_dtype="float64", dtype="int32"), {"input_dtype": "int32"}
    chain = Chain(into, CICDecimator(4, 6), Convert(6, **back, dtype="float64"))
    engine = BoardEngine(BOARD, chain)
    engine.mark_event("go", sample=40)
    recording = run(engine, p2_packets(np.full((6, 92), 600), np.r_[:20, 28:100]))
    assert (recording.fs, recording.data.shape) == (64, (6, 25))
    assert (recording.events, recording.gaps) == (((10, "go", 0),), ((5, 2),))


def test_a_chain_that_cannot_be_primed_is_refused_before_any_sample():
    with pytest.raises(ValueError, match="cannot prime"):
        BoardEngine(BOARD, Chain(BiquadCascade._from_settings(6, INTEGRATOR)))


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize(
    "name", ["thinkgear/wrona_thinkgear_test.bin", "text/gui_v6_blinks_alpha.txt"]
)
def test_real_files_take_the_vector_path_and_keep_their_bits(name, level, real_data):
    with open_source(real_data / name, Options()) as source:
        chain, blocks = source.device.default_chain(), list(source.blocks)
    (sections,) = chain.with_channels(len(source.channel_names)).stages
    with kernel_set(level):
        engine = filtering(chain, sections.channels, source.fs, source.device)
        data = joined([done for block in blocks for done in engine.refeed(block)]).data
    share = engine._vector_frames()[0] / data.shape[1]
    assert share == 0 if level == "scalar" else share > 0.99
    raw = joined(blocks).raw[:, :2000]
    sections.prime(raw[:, 0])
    assert_same_bits(data[:, :2000], np.transpose([sections.step(frame) for frame in raw.T]))


def test_a_chain_for_another_rate_is_refused():
    with pytest.raises(ValueError, match=r"designed for 500 samples/s.* 256"):
        BoardEngine(BOARD, Chain(BiquadCascade(design.notch(50, fs=500), 6), fs=500))
