"""Events, gaps and time stamps, from a session that is handed simulated arrival times."""

import numpy as np
import pytest

from eegdsp import Chain, CICDecimator, Convert, read
from eegdsp.live._clock import SampleClock
from eegdsp.live._notices import Notices
from eegdsp.live._readers import Bytes, LinkDown, Marker, Reopened
from eegdsp.live._session import Session
from eegdsp.streaming import Pipeline
from support.makers import cyton_packet

FS = 250.1


def bursts(rng, began, seconds, lost=()):
    """A run of a Cyton behind a 4 KB buffer, which cuts packets where it fills."""
    stream = b"".join(map(cyton_packet, range(int(seconds * FS))))
    for index, start in enumerate(range(0, len(stream) - 3968, 3968)):
        time = began + (start + 3968) // 33 / FS + rng.uniform(0.001, 0.006)
        if index not in lost:
            yield Bytes(time, stream[start : start + 3968], 120)


class Stamps:
    def __init__(self):
        self.times = {}

    def publish(self, block, time_of):
        self.times[block.start] = time_of(block.start)


def play(messages, path=None, chain=None, outlets=None):
    blocks, notices = [], Notices("COM3", 250)
    options = {"capture": path, "overwrite": False, "outlets": outlets}
    session = Session(Pipeline("cyton", chain), blocks.append, notices, **options)
    for _, message in sorted(messages, key=lambda timed: timed[0]):
        session.handle(message)
    session.close(complete=True)
    return blocks


def timed(messages):
    return [(message.time, message) for message in messages]


def test_events_and_stamps_are_within_20_ms_through_bursts_loss_and_a_reconnect(rng, tmp_path):
    before, after = list(bursts(rng, 0, 20, lost=[9, 25])), list(bursts(rng, 30, 10))
    times = np.sort(np.append(rng.uniform(0, 39, 300), [21, 25, 29.9, 30.2]))
    down = [(before[-1].time + 3, LinkDown(before[-1].time)), (29.8, Reopened())]
    messages = timed([*before, *after, *(Marker(time, "tone") for time in times)]) + down
    blocks = play(messages, tmp_path / "run.bin", outlets=(stamps := Stamps()))
    events = tuple(event for block in blocks for event in block.events)
    assert events == read(tmp_path / "run.bin").events
    assert np.abs([event.sample / FS for event in events] - times).max() < 0.02
    assert max(abs(time - sample / FS) for sample, time in stamps.times.items()) < 0.02
    assert all(
        0 <= event.sample - block.start < block.data.shape[1]
        for block in blocks
        for event in block.events
    )


def test_events_and_stamps_follow_a_chain_that_decimates(rng):
    chain = Chain(
        Convert(8, dtype="int32"), CICDecimator(5, 8, order=1), Convert(8, input_dtype="int32")
    )
    messages = timed([*bursts(rng, 0, 4), Marker(2.01, "tone")])
    blocks = play(messages, chain=chain, outlets=(stamps := Stamps()))
    assert [event.sample for block in blocks for event in block.events] == [100]
    assert max(abs(time - 5 * sample / FS) for sample, time in stamps.times.items()) < 0.02


@pytest.mark.parametrize(
    ("port", "stated", "true", "warning"),
    [
        ("COM3", 250, 251.2, None),
        ("COM3", 256, 250, "about 250 samples/s, not the stated 256"),
        ("-", 44100, 8000, "about 8000 samples/s, not the stated 44100"),
        ("-", 8000, 1e7, None),  # a file
    ],
)
def test_a_rate_is_questioned_only_past_what_an_oscillator_explains(port, stated, true, warning):
    clock, notices = SampleClock(stated), Notices(port, stated)
    for samples in np.arange(1, 500) * round(true / 50):
        clock.add(samples / true, samples)
        notices.check(clock)
    assert [warning in text for text in notices.texts] == [True] * bool(warning)
