"""What happens to each message from the ports: it is saved, filtered, published and queued."""

import time
from collections.abc import Callable, Iterable
from pathlib import Path

from eegdsp.devices import no_packets_message
from eegdsp.io import CaptureWriter
from eegdsp.live._lsl import Outlets
from eegdsp.live._readers import Bytes, LinkDown, Marker
from eegdsp.streaming import Block, Pipeline

# More than any board sends before its first packet.
_MOST_BYTES_BEFORE_A_PACKET = 16_384


class Session:
    """Makes the same calls on the capture as on the pipeline, so the file replays what was live.

    The capture is created at the first good packet: a wrong port or device replaces no file.
    """

    def __init__(
        self,
        pipeline: Pipeline,
        deliver: Callable[[Block], None],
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
        self._next_time = time.monotonic()
        self.started = False
        self.missing = self.reconnects = 0

    @property
    def connected(self) -> bool:
        return self._down_since is None

    def handle(self, message: Bytes | Marker | LinkDown) -> None:
        if isinstance(message, Bytes):
            if not self.connected:
                self._fill_until(message.time)
                self._down_since, self.reconnects = None, self.reconnects + 1
            self._take(message)
        elif isinstance(message, Marker):
            self._fill_until(message.time)
            self._save(lambda writer: writer.mark_event(message.label))
            self._pipeline.mark_event(message.label)
        elif self.connected:
            self._down_since = message.time
            self._break(None)

    def why_not_started(self) -> str:
        if not self._first_bytes:
            return "nothing arrived: check that the board is on, and that this is its port"
        return no_packets_message(self._first_bytes, self._pipeline.device)

    def close(self, *, complete: bool) -> None:
        try:
            self._emit(self._pipeline.flush())
            self._start_if_decoded()
        finally:
            self._outlets = None
            if self._writer is not None:
                self._writer.close(complete=complete)

    def _take(self, message: Bytes) -> None:
        self._save(lambda writer: writer.write(message.data))
        blocks = list(self._pipeline.feed(message.data))
        if blocks:
            samples = sum(block.data.shape[1] for block in blocks)
            self._next_time = message.time - (samples - 1) / self._pipeline.fs
        if not self.started:
            self._first_bytes += message.data
            self._start_if_decoded()
        if not self.started and len(self._first_bytes) > _MOST_BYTES_BEFORE_A_PACKET:
            raise ValueError(self.why_not_started())
        self._emit(blocks)

    def _fill_until(self, now: float) -> None:
        """While the link is down, only the computer's clock knows how many samples are lost."""
        fs = self._pipeline.device.fs
        if self._down_since is not None and (lost := int((now - self._down_since) * fs)) > 0:
            self._down_since += lost / fs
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
            self.missing += sum(gap.length for gap in block.gaps)
            if self._outlets is not None:
                self._outlets.publish(block, self._next_time)
            self._next_time += block.data.shape[1] / self._pipeline.fs
            self._deliver(block)
