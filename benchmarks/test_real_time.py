"""What `Stream` does with a read, from its bytes to the block that `read` returns.

One thread plays both the stream's worker and its user, so the operating system's part (the port,
and waking threads) is left out. An empty call, paced the same way, shows the machine's own pauses.
"""

import time

import numpy as np
import pytest

from eegdsp import Encoder, devices
from eegdsp.live import Stream
from eegdsp.live._port import POLL_SECONDS
from eegdsp.live._readers import Bytes

SECONDS = 1.5
TURNS = 3  # each, for the stream and for the empty call
WARM_UP = 8  # reads
FRAME_LIMIT = {"microseconds_a_frame": 10}  # 2 % of the period at 2000 samples/s


class HandFedStream(Stream):
    def _start(self, *_):
        """Opens no port and starts no thread."""

    def age(self, seconds):
        """Give the clock the history that it fits its line to in a long session."""
        for moment in np.arange(-seconds, 0, 0.05).tolist():
            self._session.clock.add(moment, round(moment * self.fs))

    def deliver(self, message):
        self._handle(message)
        return self.read(timeout=0)


def spin_until(moment):
    while time.perf_counter() < moment:
        pass


def sleep_until(moment):
    time.sleep(max(0, moment - time.perf_counter()))


def no_wait(_moment):
    pass


def paced(call, messages, period, wait_until, keep=lambda _: None):
    """For each call, the seconds it took, and whether it ended after the next read was due."""
    began, ended = np.ones((2, len(messages)))
    start = time.perf_counter() + period
    for number, message in enumerate(messages):
        wait_until(start + number * period)
        before = time.perf_counter()
        result = call(message)
        ended[number], began[number] = time.perf_counter(), before
        keep(result)
    return ended - began, ended > start + period * np.arange(1, len(messages) + 1)


def figures(turns):
    spans, missed = map(np.concatenate, zip(*turns, strict=True))
    ranks = zip(("median", "p99", "worst"), np.percentile(spans, [50, 99, 100]), strict=True)
    return {"mean": spans.mean(), "missed": int(missed.sum()), **dict(ranks)}


@pytest.fixture
def measure(benchmark, smoke):
    def run(fs, channels, note="", *, board="nctu16", frames=1, wait_until=spin_until, limits=()):
        period, wait_until = frames / fs, no_wait if smoke else wait_until
        turn = 2 if smoke else round(SECONDS / TURNS / period)
        reads = WARM_UP + TURNS * turn
        device = devices.get(board, fs=fs, channels=channels)
        packet = frames if board == "node" else None
        encoder = Encoder(device.protocol, channels=channels, samples_per_packet=packet)
        counts = np.random.default_rng(0).integers(1000, 3000, (channels, reads * frames))
        messages = [
            Bytes(number * period, encoder.encode(part), frames)
            for number, part in enumerate(np.split(counts, reads, axis=1), 1)
        ]
        # Most boards have this default. The NCTU board's own, a moving average, is cheaper.
        chain = devices.get("cyton", fs=fs).default_chain().with_channels(channels)
        stream = HandFedStream("none", device=device, chain=chain)
        stream.age(0 if smoke else 60)
        delivered, ours, empty = np.full(counts.shape, np.nan), [], []

        def keep(block):
            assert block.data.shape[1] == frames, "a frame comes out with the read that brings it"
            delivered[:, block.start : block.start + frames] = block.data

        def take_turns():
            paced(stream.deliver, messages[:WARM_UP], period, no_wait, keep)
            for first in range(WARM_UP, reads, turn):
                part = messages[first : first + turn]
                ours.append(paced(stream.deliver, part, period, wait_until, keep))
                empty.append(paced(lambda _: None, part, period, wait_until))

        benchmark.group = "real time"
        benchmark.pedantic(take_turns, rounds=1)
        microvolts = (counts - device.zero) * device.scale
        chain.prime(microvolts[:, 0])
        assert delivered.tobytes() == chain.process(microvolts).tobytes()
        work = figures(ours)
        benchmark.extra_info.update(
            case=f"real time, {channels} channels at {fs}, {note or 'a frame a read'}",
            fs=fs,
            channels=channels,
            note=note,
            reads=TURNS * turn,
            ours=work,
            empty=figures(empty),
            load=work["mean"] / period,
            microseconds_a_frame=1e6 * work["median"] / frames,
            limits={"load": 1, **dict(limits)},
        )

    return run


@pytest.mark.parametrize("channels", [8, 16, 64, 256])
@pytest.mark.parametrize("fs", [125, 250, 500, 1000, 2000])
def test_a_frame_a_read(measure, fs, channels):
    measure(fs, channels, limits=FRAME_LIMIT if (fs, channels) == (2000, 16) else {})


def test_reads_as_the_stream_makes_them(measure):
    frames, note = round(2000 * POLL_SECONDS), f"a read every {1000 * POLL_SECONDS:g} ms, sleeping"
    measure(2000, 16, note, frames=frames, wait_until=sleep_until, limits=FRAME_LIMIT)


def test_frames_back_to_back(measure):
    """The cost with warm caches, which a shared machine takes away during each wait."""
    measure(2000, 16, "with no wait", wait_until=no_wait, limits=FRAME_LIMIT)


def test_a_packet_and_a_crc_for_each_channel(measure):
    measure(2000, 16, "from 16 nodes", board="node")
