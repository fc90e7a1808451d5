"""Bytes to filtered microvolts, paced by the clock."""

import hashlib
import math
import time

import numpy as np
import pytest
from scipy import signal

from eegdsp import BiquadCascade, Chain, Convert, Encoder, design, devices

SECONDS = 2
BLOCK_SECONDS = 0.02
WARM_UP = 8


def board(name, fs, channels, frames_a_call, calls):
    device = devices.get(name, fs=fs, channels=channels)
    packet = frames_a_call if name == "node" else None
    encoder = Encoder(device.protocol, channels=channels, samples_per_packet=packet)
    counts = np.random.default_rng(0).integers(1000, 3000, (channels, calls * frames_a_call))
    return device, counts, [encoder.encode(part) for part in np.split(counts, calls, axis=1)]


def spin_until(deadline):
    while time.perf_counter() < deadline:
        pass


def sleep_until(deadline):
    time.sleep(max(0, deadline - time.perf_counter()))


def measure(benchmark, smoke, fs, channels, mode, *, name="nctu16", wait_until=spin_until, note=""):
    frames = 1 if mode == "frame" else math.ceil(BLOCK_SECONDS * fs)
    period = frames / fs
    calls = WARM_UP + (2 if smoke else round(SECONDS / period))
    device, counts, chunks = board(name, fs, channels, frames, calls)
    sos = np.vstack([design.bandpass(1, 45, fs=fs, order=3), design.notch(50, fs=fs)])
    scale = Convert(
        channels, scale=device.scale, offset=-device.zero * device.scale, input_dtype="int32"
    )
    decoder, chain = device.decoder(), Chain(scale, BiquadCascade(sos, channels))
    # Nothing grows in the loop, so that no page fault is the benchmark's own.
    spans, sizes, digest = np.ones(calls), np.ones(calls), hashlib.sha256()

    def stream():
        start = time.perf_counter()
        for number, chunk in enumerate(chunks):
            if not smoke:
                wait_until(start + number * period)
            arrived = time.perf_counter()
            y = chain.process(decoder.feed(chunk).counts)
            spans[number] = time.perf_counter() - arrived
            sizes[number] = y.size
            digest.update(y.tobytes(order="F"))

    benchmark.group = "real time"
    benchmark.pedantic(stream, rounds=1)
    expected = chain.with_channels(channels).process(counts)
    np.testing.assert_allclose(
        expected, signal.sosfilt(sos, device.to_microvolts(counts)), atol=1e-6
    )
    assert digest.digest() == hashlib.sha256(expected.tobytes(order="F")).digest()
    assert sizes[WARM_UP:].all(), "a frame must come out of the call that brings its bytes"
    latency = spans[WARM_UP:]
    benchmark.extra_info.update(
        case=f"real time, {fs} × {channels}, by {mode} {note}".strip(),
        fs=fs,
        channels=channels,
        mode=mode,
        note=note,
        factor=period / latency.mean(),
        median=np.median(latency),
        p99=np.percentile(latency, 99),
        worst=latency.max(),
        load=latency.mean() / period,
        p99_in_periods=np.percentile(latency, 99) / period,
        limits={"load": 1},
    )


@pytest.mark.parametrize("mode", ["frame", "block"])
@pytest.mark.parametrize("channels", [1, 8, 16, 64, 256])
@pytest.mark.parametrize("fs", [125, 250, 500, 1000, 2000])
def test_real_time(benchmark, smoke, fs, channels, mode):
    measure(benchmark, smoke, fs, channels, mode)
    if (fs, channels, mode) == (2000, 16, "frame"):
        benchmark.extra_info["limits"]["p99_in_periods"] = 0.02


def test_sleeping_between_frames(benchmark, smoke):
    measure(
        benchmark, smoke, 2000, 16, "frame", wait_until=sleep_until, note="sleeping, not spinning"
    )


def test_a_packet_and_a_crc_for_each_channel(benchmark, smoke):
    measure(benchmark, smoke, 2000, 16, "frame", name="node", note="from 16 nodes, a packet each")


def test_frames_back_to_back(benchmark, smoke):
    """The cost with warm caches, which a shared machine takes away during each wait."""
    measure(benchmark, smoke, 2000, 16, "frame", wait_until=lambda _: None, note="with no wait")
