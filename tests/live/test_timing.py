"""Events, gaps and time stamps, from a session that is handed simulated arrival times."""

import threading
from functools import partial

import numpy as np
import pytest

from eegdsp import Chain, CICDecimator, Convert, devices, read
from eegdsp.live import _clock
from eegdsp.live._clock import SampleClock
from eegdsp.live._outputs import CaptureThread
from eegdsp.live._session import Notices, Session
from eegdsp.streaming import BoardEngine, Marks, joined
from support.makers import cyton_packet

FS = 250.1


def bursts(rng, began, seconds, lost=()):
    """A run of a Cyton behind a 4 KB buffer, which cuts packets where it fills."""
    stream = b"".join(map(cyton_packet, range(int(seconds * FS))))
    for index, start in enumerate(range(0, len(stream) - 3968, 3968)):
        time = began + (start + 3968) // 33 / FS + rng.uniform(0.001, 0.006)
        if index not in lost:
            yield time, stream[start : start + 3968]


class Played:
    """Each happening is a time with the bytes that came, an event's label, or None for a fault."""

    def __init__(self, happenings, path=None, chain=None, device="cyton"):
        engine, self.notices = BoardEngine(device, chain), Notices("COM3")
        capture = path and CaptureThread(path, engine.device, False, threading.Event())
        session = Session(engine, self.notices, capture, backlog=300)
        self.blocks, self.stamps, self.marks, self.clock = [], {}, Marks(), session.clock
        session.backlog.publish = partial(self._note, engine.decimation)
        for time, what in sorted(happenings, key=lambda timed: timed[0]):
            if isinstance(what, bytes):
                session.receive(what, time)
            elif what is None:
                session.link_down()
            else:
                session.markers.append((time, what))
        session.close(time, complete=True)

    def _note(self, decimation, block):
        self.blocks.append(block)
        self.marks.add(block)
        self.stamps[block.start] = self.clock.perf_counter_at(block.start * decimation)


def test_events_and_stamps_are_within_20_ms_through_bursts_loss_and_a_reconnect(rng, tmp_path):
    before, after = list(bursts(rng, 0, 20, lost=[9, 25])), list(bursts(rng, 30, 10))
    times = np.sort(np.append(rng.uniform(0, 39, 300), [21, 25, 29.9, 30.2]))
    down = [(before[-1][0] + 3, None), (27, None)]
    played = Played([*before, *after, *((time, "tone") for time in times), *down], tmp_path / "a")
    events = tuple(event for block in played.blocks for event in block.events)
    assert events == read(tmp_path / "a").events
    assert np.abs([event.sample / FS for event in events] - times).max() < 0.02
    assert max(abs(time - sample / FS) for sample, time in played.stamps.items()) < 0.02
    assert all(
        0 <= event.sample - block.start < block.data.shape[1]
        for block in played.blocks
        for event in block.events
    )


def test_events_and_stamps_follow_a_chain_that_decimates(rng):
    chain = Chain(
        Convert(8, dtype="int32"), CICDecimator(5, 8, order=1), Convert(8, input_dtype="int32")
    )
    played = Played([*bursts(rng, 0, 4), (2.01, "tone")], chain=chain)
    assert [event.sample for block in played.blocks for event in block.events] == [100]
    assert max(abs(time - 5 * sample / FS) for sample, time in played.stamps.items()) < 0.02


def numbered(name, seconds):
    """A packet for each sample, whose first two channels hold its number."""
    device = devices.get(name)
    numbers = np.arange(round(seconds * device.fs))
    counts = np.full((device.channels, len(numbers)), 500)
    counts[:2] = numbers % 1000 + 1, numbers // 1000 + 1
    encoder = device.encoder()
    return device, [encoder.encode(frame[:, None]) for frame in counts.T]


def stalled(packets, fs, *, pause, room, every=1):
    """The port is not read for `pause` seconds from the fifth, and keeps `room` bytes meanwhile."""
    first, last = round(5 * fs), round((5 + pause) * fs)
    for start, end in (0, first), (last, len(packets)):
        for at in range(start, end, every):
            group = packets[at : min(at + every, end)]
            yield (at + len(group)) / fs + 0.002, b"".join(group)
    kept = b"".join(packets[first:last])[:room]
    for at in range(0, len(kept), 4095):
        yield last / fs + at * 1e-9, kept[at : at + 4095]


@pytest.mark.parametrize("name", ["modulareeg", "cyton", "nctu16"])
@pytest.mark.parametrize(
    ("pause", "room", "every"), [(30, 20_000, 1), (30, 20_000, 50), (2.2, 0, 1), (3, 4000, 3)]
)
def test_time_lost_in_a_stall_is_a_break_a_gap_and_a_warning(name, pause, room, every, tmp_path):
    device, packets = numbered(name, pause + 9)
    happenings = stalled(packets, device.fs, pause=pause, room=room, every=every)
    played = Played([*happenings, (pause + 4.8, "in it")], tmp_path / "a", device=device)
    recording = read(tmp_path / "a")
    (restart, _), (start, length) = recording.gaps
    assert played.marks.gaps().tolist() == [[restart, 0], [start, length]]
    assert restart == start == 5 * device.fs + room // len(packets[0])
    assert recording.events[0].sample == pytest.approx((pause + 4.8) * device.fs, abs=2)
    counts = np.delete(device.to_counts(recording.data), np.s_[start : start + length], axis=1)
    places = np.delete(np.arange(recording.data.shape[1]), np.s_[start : start + length])
    assert np.abs(counts[0] - 1 + 1000 * (counts[1] - 1) - places).max() <= 1
    (warning,) = played.notices.texts[-1:]
    assert warning.startswith(f"{length / device.fs:.1f} s of signal did not arrive")


@pytest.mark.parametrize(("pause", "room", "gaps"), [(30, 10**6, []), (0.8, 0, [[1250, 200]])])
def test_a_stall_that_the_port_or_the_counter_bridges_is_no_break(pause, room, gaps):
    device, packets = numbered("cyton", pause + 7)
    played = Played(stalled(packets, device.fs, pause=pause, room=room))
    assert (played.marks.gaps().tolist(), played.marks.samples) == (gaps, len(packets))
    assert not played.notices.texts


@pytest.mark.parametrize("name", ["modulareeg", "nctu16"])
@pytest.mark.parametrize(
    ("dropouts", "every"),
    [([(5, 7), (7.4, 9.4), (9.8, 11.8)], 0.004), ([(0.6, 2.1)], 0.004), ([(6, 8.4)], 0.6)],
    ids=["flapping", "before the rate is measured", "in slow bursts"],
)
def test_every_sample_keeps_its_time_through_dropouts(name, dropouts, every):
    device, packets = numbered(name, 18)
    fs, size = device.fs, max(round(every * device.fs), 1)
    kept = [
        n for n in range(0, len(packets), size) if not any(a <= n / fs < b for a, b in dropouts)
    ]
    played = Played(
        [((n + size) / fs, b"".join(packets[n : n + size])) for n in kept], device=device
    )
    counts = device.to_counts(joined(played.blocks).raw)
    error = counts[0] - 1 + 1000 * (counts[1] - 1) - np.arange(counts.shape[1])
    for start, length in played.marks.gaps():
        error[start : start + length] = 0
    assert np.abs(error).max() <= 2
    assert sum("did not arrive" in text for text in played.notices.texts) == len(dropouts)
    assert len(played.blocks) > 0.9 * len(kept)


def test_a_board_that_resets_in_a_pause_loses_no_time():
    _, packets = numbered("cyton", 5.1)
    first = [((n + 1) / 250, packet) for n, packet in enumerate(packets)]
    played = Played([*first, *((time + 6, packet) for time, packet in first)])
    assert played.marks.gaps().tolist() == [[1275, 0], [1275, 225]]


def test_a_link_that_goes_down_after_a_stall_loses_no_time_either():
    device, packets = numbered("cyton", 40)
    happenings = list(stalled(packets, device.fs, pause=30, room=33 * 100))
    played = Played([*(h for h in happenings if not 35.001 < h[0] < 37), (35.002, None)])
    assert played.marks.samples == pytest.approx(len(packets), abs=2)


def test_the_stopwatch_counts_the_time_that_the_computer_sleeps(monkeypatch):
    asleep, real = [0], _clock._clock_with_sleep
    monkeypatch.setattr(_clock, "_clock_with_sleep", lambda: real() + asleep[0])
    clock = SampleClock(250)
    clock.add(before := clock.stopwatch.now(), 1)
    asleep[0] = 3600
    clock.restart()
    clock.add(after := clock.stopwatch.now(), 2)
    assert after - before == pytest.approx(3600, abs=60)
    assert clock.perf_counter_at(0) == pytest.approx(before, abs=1e-6)
    assert clock.perf_counter_at(1) == pytest.approx(after - 3600, abs=0.1)


def test_an_old_sample_keeps_its_time_though_the_oscillator_is_off():
    clock = SampleClock(250)
    for samples in range(1, 150_000, 25):
        clock.add((samples - 1) / 250.02, samples)
    for sample in 0, 70_000, 149_000:
        assert clock.perf_counter_at(sample) == pytest.approx(sample / 250.02, abs=0.001)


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
    clock, notices = SampleClock(stated), Notices(port)
    for samples in np.arange(1, 500) * round(true / 50):
        clock.add(samples / true, samples)
        notices.check(clock, stated)
    assert [warning in text for text in notices.texts] == [True] * bool(warning)
