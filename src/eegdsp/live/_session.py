"""What happens to each message from the ports: it is saved, filtered, published and queued."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterable
from functools import partial
from operator import methodcaller
from pathlib import Path

from eegdsp.devices import Device, no_packets_message
from eegdsp.io import CaptureWriter
from eegdsp.live._clock import SampleClock
from eegdsp.live._lsl import Outlets
from eegdsp.live._notices import Notices
from eegdsp.live._readers import Bytes, LinkDown, Marker, News, Reopened
from eegdsp.recording import Event
from eegdsp.streaming import Block, Pipeline, with_marks

# More than any board sends before its first packet.
_MOST_BYTES_BEFORE_A_PACKET = 16_384


def why_no_packets(data: bytes, device: Device) -> str:
    if not data:
        return "nothing arrived: check that the board is on, and that this is its port"
    return no_packets_message(data, device)


class Session:
    """Makes the same calls on the capture as on the pipeline, so the file replays what was live.

    The capture is created at the first good packet: a wrong port or device replaces no file.
    An event waits until its sample has arrived, and comes out in the same block.
    """

    def __init__(
        self,
        pipeline: Pipeline,
        deliver: Callable[[Block], None],
        notices: Notices,
        *,
        capture: Path | None,
        overwrite: bool,
        outlets: Outlets | None,
    ) -> None:
        self._pipeline, self._deliver, self._outlets = pipeline, deliver, outlets
        self._path, self._overwrite = capture, overwrite
        self._writer: CaptureWriter | None = None
        self._unsaved: list[Callable[[CaptureWriter], None]] = []
        self._first_bytes = b""
        self._down_since: float | None = None
        self._reopened = False
        self._notices = notices
        self._markers: deque[Marker] = deque()
        self.clock = SampleClock(pipeline.device.fs)
        self._decimation = round(pipeline.device.fs / pipeline.fs)
        self.started = False
        self.missing = self.reconnects = self.lost_at_end = 0
        self._lost_since_down = 0
        self.last_placed = -math.inf  # The time of the last marker that has its sample.

    @property
    def connected(self) -> bool:
        return self._down_since is None

    def handle(self, message: News) -> None:
        if isinstance(message, Bytes):
            if self._down_since is not None:
                self._resume(message.time - message.frames / self.clock.fs)
            self._take(message)
            return
        if isinstance(message, Marker):
            self._markers.append(message)
        elif isinstance(message, LinkDown):
            self._reopened = False
            if self.connected:
                self._down_since, self._lost_since_down = message.time, 0
                self._break(None)
        elif isinstance(message, Reopened):
            self._reopened = True
        else:
            self._notices.add(message.text)
        if not (self.connected or self._reopened):
            self._place_at_the_end(math.inf)

    def why_not_started(self) -> str:
        return why_no_packets(self._first_bytes, self._pipeline.device)

    def close(self, *, complete: bool) -> None:
        try:
            if complete:
                self._place_at_the_end(math.inf)
                self._report_the_end()
            self._emit(self._pipeline.flush())
            self._start_if_decoded()
        finally:
            self._outlets = None
            if self._writer is not None:
                self._writer.close(complete=complete)

    def _report_the_end(self) -> None:
        self._notices.check(self.clock, last=True)
        if self.started and not self.connected:
            self._fill_until(time.monotonic())
            self.lost_at_end = self._lost_since_down
            self._notices.add(
                f"the board sent nothing for the last {self.lost_at_end / self.clock.fs:,.1f} s: "
                "that time is a gap; check its battery, cable or radio range"
            )

    def _resume(self, since: float) -> None:
        self._place_at_the_end(since)
        self._fill_until(since)
        self._down_since, self.reconnects = None, self.reconnects + 1
        self.clock.restart()

    def _take(self, message: Bytes) -> None:
        first = self._pipeline.samples
        if blocks := list(self._pipeline.feed(message.data)):
            for block in blocks:
                if block.gaps and not all(gap.length for gap in block.gaps):
                    self.clock.restart()
                    self._notices.note_restart()
                    break
            self.clock.add(message.time, self._pipeline.samples)
            self._notices.check(self.clock)
            if self._markers and (events := self._place_by_the_clock(first)):
                blocks = list(with_marks(blocks, events, ()))
        # After the events, so that in a replay too none comes later than its sample.
        if self._writer is not None:
            self._writer.write(message.data)
        elif self._path is not None:
            self._unsaved.append(methodcaller("write", message.data))
        if not self.started:
            self._first_bytes += message.data
            self._start_if_decoded()
            if not self.started and len(self._first_bytes) > _MOST_BYTES_BEFORE_A_PACKET:
                raise ValueError(self.why_not_started())
        self._emit(blocks)

    def _place_by_the_clock(self, first: int) -> list[Event]:
        """The events whose samples have now arrived. Those before `first` have been delivered."""
        events = []
        while self._markers:
            sample = max(self.clock.sample_at(self._markers[0].time), first)
            if sample >= self._pipeline.samples:
                break
            self.last_placed, label = self._markers.popleft()
            self._save(partial(CaptureWriter.mark_event, label=label, sample=sample))
            events.append(Event(sample // self._decimation, label))
        return events

    def _place_at_the_end(self, until: float) -> None:
        """For events whose samples will never come: in the gap, or after the last sample."""
        while self._markers and self._markers[0].time < until:
            self.last_placed, label = self._markers.popleft()
            self._fill_until(self.last_placed)
            self._save(partial(CaptureWriter.mark_event, label=label))
            self._pipeline.mark_event(label)

    def _fill_until(self, now: float) -> None:
        """While the link is down, only the computer's clock knows how many samples are lost."""
        fs = self.clock.fs
        if self._down_since is not None and (lost := int((now - self._down_since) * fs)) > 0:
            self._down_since += lost / fs
            self._lost_since_down += lost
            self._break(lost)

    def _break(self, lost: int | None) -> None:
        self._save(lambda writer: writer.mark_break(lost))
        self._emit(self._pipeline.mark_break(lost))

    def _save(self, call: Callable[[CaptureWriter], None]) -> None:
        if self._writer is not None:
            call(self._writer)
        elif self._path is not None:
            self._unsaved.append(call)

    def _start_if_decoded(self) -> None:
        # Another board's bytes can pass for a packet now and then.
        mostly_junk = 2 * self._pipeline.stats["skipped_bytes"] > len(self._first_bytes)
        if self.started or not self._pipeline.samples or mostly_junk:
            return
        path, self._path = self._path, None
        if path is not None:
            self._writer = CaptureWriter(path, self._pipeline.device, overwrite=self._overwrite)
            for call in self._unsaved:
                call(self._writer)
        self.started = True

    def _emit(self, blocks: Iterable[Block]) -> None:
        for block in blocks:
            for gap in block.gaps:
                self.missing += gap.length
            if self._outlets is not None:
                self._outlets.publish(block, self._time_of)
            self._deliver(block)

    def _time_of(self, sample: int) -> float:
        """Of a sample after the chain."""
        return self.clock.time_of(sample * self._decimation)
