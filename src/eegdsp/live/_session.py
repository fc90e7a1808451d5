"""What becomes of a board's bytes: they are filtered, saved, and checked against the clock."""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from eegdsp._checks import warn
from eegdsp.devices import Device, no_packets_message
from eegdsp.io import CaptureWriter
from eegdsp.live._clock import SampleClock
from eegdsp.live._outputs import Backlog, CaptureThread
from eegdsp.live._port import STANDARD_INPUT, latency_remedy
from eegdsp.streaming import FULL, RESTARTED, BoardEngine

_MOST_BYTES_BEFORE_A_PACKET = 16_384  # More than any board sends.
_COUNTER_TURN = 256

# After a pause this long, samples that stay this far behind the clock have lost time.
_STALL_SECONDS = 0.5
_SETTLING_SECONDS = 0.6  # How long they get to gain on it: more than an adapter's burst.
_JITTER_SECONDS = 0.05

_RATE_TOLERANCE = 0.01  # A converter's own oscillator may be off by half of this.
_WORTH_QUOTING = 0.02  # While the stream runs, a rate with a wider margin is left to improve.
_FASTER_THAN_ANY_BOARD = 25  # Times the stated rate: a file is being piped in.
_RESTARTS_TO_WARN_OF = 3
_HOLES_TO_WARN_OF = 5


def why_no_packets(data: bytes, device: Device) -> str:
    if not data:
        return "nothing arrived: check that the board is on, and that this is its port"
    return no_packets_message(data, device)


class Notices:
    """Warnings that a stream's threads find, and the caller's thread issues.

    Each text begins with the fault, and goes on after a colon.
    """

    def __init__(self, port: str) -> None:
        self.port = port
        self.unissued: deque[str] = deque()
        self._texts: dict[str, str] = {}

    @property
    def texts(self) -> list[str]:
        return list(self._texts.values())

    def add(self, text: str, *, kind: str = "") -> None:
        """Only the first of a kind is kept."""
        if (kind or text) not in self._texts:
            self._texts[kind or text] = text
            self.unissued.append(text)

    def issue(self) -> None:
        while self.unissued:
            try:
                text = self.unissued.popleft()
            except IndexError:  # Another thread was quicker.
                return
            warn(text)

    def check(self, clock: SampleClock, fs: float, *, last: bool = False) -> None:
        piped, rate = self.port == STANDARD_INPUT, clock.measured
        if not piped and "bursts" not in self._texts and (seconds := clock.burst_seconds):
            self.add(
                f"samples arrive in bursts {seconds:.2f} s apart: events are still placed by the "
                f"sample count, but the signal is that late; {latency_remedy(self.port)}",
                kind="bursts",
            )
        if rate is None or (piped and rate.fs > _FASTER_THAN_ANY_BOARD * fs):
            return
        disagrees = abs(rate.fs - fs) > _RATE_TOLERANCE * fs + rate.margin
        if disagrees and (last or rate.margin < _WORTH_QUOTING * rate.fs):
            self.add(
                f"the board sends about {float(f'{rate.fs:.3g}'):g} samples/s, not the stated "
                f"{fs:g}: times and frequencies will be wrong; give its true rate with --fs, "
                "or as the device's fs",
                kind="rate",
            )


class _Read(NamedTuple):
    time: float
    data: bytes
    frames: int
    lag: float  # How far the newest sample so far is behind the clock.


class _Stall:
    """The reads since a pause, which are held until it is known whether samples were lost in it.

    A port that was not read keeps the oldest bytes, so they come first, and then the hole.
    """

    def __init__(self, ahead: BoardEngine, clock: SampleClock, usual: int) -> None:
        """`usual` is how many frames a read brought before the pause."""
        self.reads: list[_Read] = []
        self.lag = self._since = math.inf  # The least so far, and when it last fell.
        self._ahead, self._clock, self._usual = ahead, clock, usual

    def add(self, data: bytes, time: float) -> _Read:
        frames = self._ahead.skip(data)
        read = _Read(time, data, frames, time - self._clock.time_of(self._ahead.samples - 1))
        self.reads.append(read)
        if frames and read.lag < self.lag - _JITTER_SECONDS:
            self.lag, self._since = read.lag, time
        return read

    @property
    def has_settled(self) -> bool:
        return self.reads[-1].time - self._since >= _SETTLING_SECONDS

    def hole(self) -> tuple[int, float]:
        """How many of the reads are from before it, and the time of its last sample."""
        reads = [(i, read) for i, read in enumerate(self.reads) if read.frames]
        steady = [read for _, read in reads if read.time >= self._since]
        fs, least = self._clock.fs, min(read.lag for read in steady)
        # A read is stale if its first sample is older than those of a steady link are.
        oldest = max([least + self._usual / fs, *(r.lag + r.frames / fs for r in steady[1:])])
        stale = [i for i, read in reads if read.lag + read.frames / fs > oldest + _JITTER_SECONDS]
        count = stale[-1] + 1 if stale else 0
        fresh = next((read for i, read in reads if i >= count), None)
        if fresh is None:
            return count, self.reads[-1].time
        return count, fresh.time - (fresh.lag - least) - fresh.frames / fs


class Session:
    """Makes the same calls on the capture as on the engine, so the file replays what was live.

    One thread calls it, but any may add to `markers`. The capture is created at the first good
    packet, so a wrong port or device replaces no file. An event waits until its sample has arrived,
    and comes out in the same block. All times are by the clock's stopwatch.
    """

    def __init__(
        self,
        engine: BoardEngine,
        notices: Notices,
        capture: CaptureThread | None,
        *,
        backlog: float,
        duration: float = math.inf,
    ) -> None:
        fs = engine.device.fs
        self.clock, self.backlog = SampleClock(fs), Backlog(engine, backlog * fs)
        self.started, self.connected, self.is_complete = False, True, False
        self.reconnects = self.lost_at_end = 0
        self.last_frame = math.inf  # When it arrived.
        self.markers: deque[tuple[float, str]] = deque()  # Times and labels, not yet placed.
        self._engine, self._notices, self._capture = engine, notices, capture
        self._most_samples = max(math.ceil(round(min(duration * fs, 2**62), 6)), 1)
        self._piped = notices.port == STANDARD_INPUT
        self._longest_pause = math.inf if self._piped else _STALL_SECONDS + 2 / fs
        self._first_bytes = b""
        self._stall: _Stall | None = None
        self._filled_until: float | None = None  # While samples are missing: the last one's time.
        self._filled = self._restarts = self._holes = self._last_count = 0

    def receive(self, data: bytes, time: float) -> None:
        after_pause = time - self.last_frame > self._longest_pause
        if after_pause and self.connected and self._stall and self._stall.lag < math.inf:
            self._end_stall()  # Or a link that keeps pausing would be held for ever.
        if after_pause or self._stall or not self.connected:
            self._hold(data, time)
        else:
            self._feed(data, time)

    def link_down(self) -> None:
        """Also for each attempt to reconnect that fails."""
        if self.connected:
            self._end_stall()
            self._begin_hole()
            self.connected = False
        self._stall = None
        self._place_in_the_hole(math.inf)

    def close(self, time: float, *, complete: bool) -> None:
        try:
            if complete:
                self._close_the_time_line(time)
            elif self._stall and self._capture:
                self._capture.write(b"".join(read.data for read in self._stall.reads))
            self._run(partial(self._engine.push, b"", True))
            self._run(self._engine.end)
            if complete:
                self._start_if_decoded(b"")
        finally:
            if self._capture:
                self._capture.close(complete=complete)

    def why_not_started(self) -> str:
        return why_no_packets(self._first_bytes, self._engine.device)

    def _feed(self, data: bytes, time: float | None) -> None:
        """`time` is None for bytes that waited in the port."""
        engine, first = self._engine, self._engine.samples
        if first + len(data) + _COUNTER_TURN >= self._most_samples:
            data = self._within_the_duration(data)
        with self.backlog.lock:
            if status := engine.push(data):
                status = self._follow_up(status)
            if (samples := engine.samples) > first:
                if status & RESTARTED:
                    self._note_restart()
                if time is not None:
                    self.last_frame, self._last_count = time, samples - first
                    if self.clock.add(time, samples):
                        self._notices.check(self.clock, engine.device.fs)
                if self.markers:
                    self._place_by_the_clock(max(first, engine.position), samples)
                self.backlog.offer(can_wait=self._piped)
        self.is_complete = samples >= self._most_samples
        # After the events, so that in a replay too none comes later than its sample.
        if self._capture:
            self._capture.write(data)
        if not self.started:
            self._start_if_decoded(data)

    def _follow_up(self, status: int) -> int:
        """Let the engine use up its input. Returns all the flags that it gave."""
        seen = status
        self._engine.report(status)
        while status & FULL:
            self.backlog.offer(is_full=True)
            status = self._engine.resume()
            self._engine.report(status)
            seen |= status
        return seen

    def _run(self, step: Callable[[], int]) -> None:
        with self.backlog.lock:
            self._follow_up(step())
            self.backlog.offer(can_wait=True)

    def _within_the_duration(self, data: bytes) -> bytes:
        """Up to the end of the packet that brings the last sample."""

        def is_enough(size: int) -> bool:
            lookahead = self._engine.lookahead()
            lookahead.skip(data[:size])
            return lookahead.samples >= self._most_samples

        if not is_enough(len(data)):
            return data
        return data[: bisect_left(range(len(data)), True, key=is_enough)]

    def _start_if_decoded(self, data: bytes) -> None:
        if self.started:
            return
        self._first_bytes += data
        # Another board's bytes can pass for a packet now and then.
        mostly_junk = 2 * self._engine.stats()["skipped_bytes"] > len(self._first_bytes)
        if self._engine.samples and not mostly_junk:
            if self._capture:
                self._capture.open()
            self.started = True
        elif data and len(self._first_bytes) > _MOST_BYTES_BEFORE_A_PACKET:
            raise ValueError(self.why_not_started())

    def _note_restart(self) -> None:
        self.clock.restart()
        self._restarts += 1
        if self._restarts == _RESTARTS_TO_WARN_OF:
            self._notices.add(
                "the packet counter keeps starting again: each time is a break, where the filters "
                "start afresh; check the board's power, or if a counter of your own does not use "
                "its type's whole range, skip it in the device file"
            )

    def _hold(self, data: bytes, time: float) -> None:
        stall = self._stall or _Stall(self._engine.lookahead(), self.clock, self._last_count)
        self._stall, read = stall, stall.add(data, time)
        if not read.frames:
            return
        self.last_frame = time
        if not self.connected:
            self._stall, self.reconnects = None, self.reconnects + 1
            self._end_hole(time - read.frames / self.clock.fs)
            self._feed(b"".join(read.data for read in stall.reads), time)
            self.connected = True
        elif read.lag <= self._longest_pause or stall.has_settled:
            self._end_stall()

    def _end_stall(self) -> None:
        stall, self._stall, last_frame = self._stall, None, self.last_frame
        if stall is None:
            return
        reads = stall.reads
        if self._longest_pause < min(stall.lag, reads[-1].lag) and stall.lag < math.inf:
            stale, time = stall.hole()
            self._feed(b"".join(read.data for read in reads[:stale]), None)
            self._begin_hole()
            self._end_hole(time)
            reads = reads[stale:]
            self._holes += 1
            self._notices.add(
                f"{self._filled / self.clock.fs:,.1f} s of signal did not arrive: that time is a "
                "gap; the computer slept, this program was suspended, or the link dropped out",
                kind=f"hole {min(self._holes, _HOLES_TO_WARN_OF)}",
            )
        for read in reads:
            self._feed(read.data, read.time)
        self.last_frame = last_frame

    def _begin_hole(self) -> None:
        self._break(None)
        self._filled_until, self._filled = self.clock.time_of(self._engine.samples - 1), 0

    def _end_hole(self, time: float) -> None:
        self._place_in_the_hole(time)
        self._fill_until(time)
        self._filled_until = None
        self.clock.restart()

    def _fill_until(self, time: float) -> None:
        """In a hole, only the computer's clock knows how many samples are lost."""
        if self._filled_until is not None:
            due = round((time - self._filled_until) * self.clock.fs)
            if (lost := min(due, self._most_samples - self._engine.samples)) > 0:
                self._filled_until += lost / self.clock.fs
                self._filled += lost
                self._break(lost)

    def _break(self, lost: int | None) -> None:
        if self._capture:
            self._capture.call(partial(CaptureWriter.mark_break, missing_samples=lost))
        self._run(partial(self._engine.push, b"", True))
        self._run(partial(self._engine.interrupt, lost))

    def _close_the_time_line(self, time: float) -> None:
        if self.connected:
            self._end_stall()
        self._place_in_the_hole(math.inf)
        self._notices.check(self.clock, self._engine.device.fs, last=True)
        if self.started and not self.connected:
            self._fill_until(time)
            self.lost_at_end = self._filled
            self._notices.add(
                f"the board sent nothing for the last {self._filled / self.clock.fs:,.1f} s: "
                "that time is a gap; check its battery, cable or radio range"
            )

    def _place_by_the_clock(self, first: int, end: int) -> None:
        """The events whose samples have now arrived. Those before `first` are delivered."""
        while self.markers and (at := max(self.clock.sample_at(self.markers[0][0]), first)) < end:
            self._place(at)

    def _place_in_the_hole(self, until: float) -> None:
        """For events whose samples will never come: in the gap, or after the last sample."""
        while self.markers and self.markers[0][0] < until:
            self._fill_until(self.markers[0][0])
            with self.backlog.lock:
                self._place(None)

    def _place(self, sample: int | None) -> None:
        _, label = self.markers.popleft()
        self._engine.mark_event(label, sample=sample)
        if self._capture:
            self._capture.call(partial(CaptureWriter.mark_event, label=label, sample=sample))
