"""A lost packet must not become a spike. The right answer is the filtered signal with no loss."""

import numpy as np
import pytest
from scipy.signal import resample_poly

from eegdsp import BiquadCascade, Chain, Convert, Gap, Recording, design, devices, read, write
from eegdsp.simulation import SyntheticEEG
from eegdsp.streaming import BoardEngine, collect, filtered, from_recording, joined
from support import assert_same_bits, random_slices


def with_gaps(signals, fs, gaps):
    held = signals.copy()
    for start, length in gaps:
        held[:, start : start + length] = held[:, start - 1, None]
    return Recording(held, fs, gaps=gaps)


def through(chain, recording):
    return collect(filtered(from_recording(recording), chain), limit=10**9, remedy="").data


def plainly(chain, signals):
    chain.prime(signals[:, 0])
    return chain.process(signals)


def errors_after_gaps(signals, fs, length):
    """The median over gaps of the worst channel's error in µV: concealed, and held."""
    chain = devices.get("cyton", fs=fs).default_chain()
    gaps = [Gap(at, length) for at in range(3 * fs + 7, signals.shape[1] - 2 * fs, 3 * fs + 1)]
    damaged, truth = with_gaps(signals, fs, gaps), plainly(chain, signals)
    return [
        np.median([np.abs(found - truth)[:, sum(gap) : sum(gap) + fs].max() for gap in gaps])
        for found in (through(chain, damaged), plainly(chain, damaged.data))
    ]


@pytest.mark.parametrize("rows", [1, 2, 3, 5, 10])
@pytest.mark.parametrize("fs", [125, 250, 2000])
def test_real_eeg_with_hum_is_within_30_microvolts_after_a_gap(fs, rows, real_data):
    """The other rates are made from the 250 samples/s of the file."""
    signals = read(real_data / "text/gui_v6_blinks_alpha.txt").data[:, 1:]
    if fs == 125:
        signals = signals[:, ::2]
    elif fs == 2000:
        signals = resample_poly(signals - signals.mean(axis=1, keepdims=True), 8, 1, axis=1)
        signals = signals[:, 500:-500] + np.random.default_rng(0).normal(
            0, 0.4, signals[:, 1000:].shape
        )
    concealed, held = errors_after_gaps(signals, fs, rows)
    print(f"{concealed:.1f} µV concealed, {held:.1f} µV held")
    assert concealed < min(30, held / 3)


@pytest.mark.parametrize("fs", [125, 250, 2000])
def test_synthetic_hum_does_not_ring_after_40_ms_of_loss(fs):
    signals = SyntheticEEG(8, fs=fs, hum=250, mains=50.1, offset=30_000).read(40 * fs)
    concealed, held = errors_after_gaps(signals, fs, round(0.04 * fs))
    assert concealed < min(30, held / 3)


def lossy_packets(device, rng, samples=1500):
    eeg = SyntheticEEG(device.channels, fs=device.fs, hum=100).read(samples)
    encoder = device.encoder()
    packets = [encoder.encode(frame[:, None]) for frame in device.to_counts(eeg).T]
    kept = rng.random(samples) > 0.25
    kept[:70] = kept[-5:] = True
    return b"".join(packet for packet, keeps in zip(packets, kept, strict=True) if keeps)


@pytest.mark.parametrize("name", ["cyton", "veerg", "node"])
def test_any_split_and_any_file_in_between_give_the_same_bits(name, rng, tmp_path, cli):
    device = devices.get(name, channels=3) if name == "node" else devices.get(name)
    stream, chain = lossy_packets(device, rng), device.default_chain()
    results = []
    for pieces in [stream], [stream[cut] for cut in random_slices(rng, len(stream), 900)]:
        engine = BoardEngine(device, chain)
        results.append(joined([*(b for x in pieces for b in engine.feed(x)), *engine.finish()]))
    whole, split = results
    assert_same_bits(split.data, whole.data)
    assert len(whole.gaps) > 100
    for start, length in whole.gaps:
        assert not np.ptp(whole.raw[:, start - 1 : start + length], axis=1).any()
    assert not np.array_equal(whole.data, plainly(chain, whole.raw))

    chain.save(tmp_path / "chain.json")
    write(Recording(whole.raw, device.fs, gaps=whole.gaps), tmp_path / "raw.npz")
    cli(
        "process",
        tmp_path / "raw.npz",
        "--chain",
        tmp_path / "chain.json",
        "-o",
        tmp_path / "a.npz",
    )
    assert_same_bits(read(tmp_path / "a.npz").data, whole.data)


def test_only_a_channel_that_was_lost_is_predicted():
    signals = SyntheticEEG(2, fs=250, hum=100).read(1000)
    damaged = with_gaps(signals, 250, [Gap(500, 6)]).data.copy()
    damaged[1] = signals[1]
    fed = through(Chain(Convert(2)), Recording(damaged, 250, gaps=[(500, 6)]))
    assert_same_bits(fed[1], signals[1])
    assert np.flatnonzero(fed[0] != damaged[0]).tolist() == list(range(500, 506))


@pytest.mark.parametrize(
    "gaps", [[(30, 5)], [(500, 251)], [(990, 10)], [(500, 5), (505, 0)], [(500, 0), (500, 5)]]
)
def test_a_gap_is_held_if_it_is_early_or_long_or_has_no_sample_to_meet(gaps):
    damaged = with_gaps(SyntheticEEG(2, fs=250, hum=100).read(1000), 250, gaps)
    assert_same_bits(through(Chain(Convert(2)), damaged), damaged.data)


def test_a_prediction_stays_within_the_signal_so_that_no_chain_saturates(rng):
    clipped = np.clip(60_000 * np.sin(np.arange(5000) / 9 + [[0], [1]]), -32_000, 32_000)
    signals = np.vstack([clipped, np.full(5000, 0.1), rng.choice([-1e300, 1e300], 5000)])
    gaps = [Gap(at, 12) for at in range(100, 4900, 37)]
    fed = through(Chain(Convert(4)), with_gaps(signals, 250, gaps))
    assert (np.abs(fed).max(axis=1) == [32_000, 32_000, 0.1, 1e300]).all()
    assert (fed[2] == 0.1).all()


def test_the_error_does_not_grow_on_a_link_that_loses_one_packet_in_four(rng):
    signals = SyntheticEEG(4, fs=250, hum=250, blinks=0).read(250 * 120)
    lost = np.flatnonzero(rng.random(signals.shape[1] - 300) < 0.25) + 250
    damaged = with_gaps(signals, 250, [Gap(at, 1) for at in lost.tolist()])
    chain = Chain(BiquadCascade(design.mains_notch(50, fs=250), 4))
    truth = plainly(chain, signals)
    concealed, held = (
        (found - truth)[:, -5000:].std()
        for found in (through(chain, damaged), plainly(chain, damaged.data))
    )
    assert concealed < held / 10
