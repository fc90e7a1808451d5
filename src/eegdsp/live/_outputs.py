"""Where a live stream goes: its blocks to the program, and its bytes to the disk.

Neither a busy program nor a slow disk keeps the port's thread from the port.
"""

import threading
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from pathlib import Path

from eegdsp._text import plural
from eegdsp.devices import Device
from eegdsp.io import CaptureWriter
from eegdsp.streaming import Block, Engine, joined

# A long gap, or a piped file, comes faster than real time. A consumer gets this long to take it.
_GRACE_SECONDS = 0.5
_MOST_LOOSE_BLOCKS = 256  # More are joined, as a block of one frame is mostly overhead.
_WRITE_SECONDS = 0.02
_MOST_UNWRITTEN_BYTES = 1 << 26


class Backlog:
    """The samples that wait for the program: in the engine, and past its capacity in blocks.

    Past `limit` samples it leaves some out, and tells the program. `lock` guards the engine too.
    """

    def __init__(self, engine: Engine, limit: float) -> None:
        self.lock = threading.RLock()  # A signal handler may ask for the stream's counts.
        self.publish: Callable[[Block], None] | None = None  # Gets every block at once.
        self._engine, self._limit = engine, limit
        # A bare lock as a semaphore, since a Condition takes longer than filtering a frame.
        self._news = threading.Lock()
        self._news.acquire()
        self._taken = threading.Condition(self.lock)
        self._blocks: list[Block] = []
        self._held = self._loose = 0
        self._left_out: list[int] = []  # If any are: how many samples, and how many events.
        self._ended = False
        self._error: Exception | None = None

    def offer(self, *, is_full: bool = False, can_wait: bool = False) -> None:
        """Tell the program of what the engine has ready. The caller holds `lock`."""
        is_over = self._left_out or self._held + self._engine.ready >= self._limit
        if (is_full or is_over or self.publish) and (block := self._engine.read()) is not None:
            self._keep(block, can_wait or is_full)
        if self._news.locked():
            self._news.release()

    def end(self, error: Exception | None) -> None:
        with self.lock:
            self._ended, self._error = True, error
            self.publish = None
            self.offer()

    def take(self, timeout: float | None) -> Block | None:
        seconds = -1 if timeout is None else min(max(timeout, 0), threading.TIMEOUT_MAX)
        deadline = time.monotonic() + seconds if seconds > 0 else None
        while self._ended or self._news.acquire(True, seconds):
            with self.lock:
                block = self._engine.read()
                if self._blocks or self._left_out or self._ended:
                    return self._take_the_rest(block)
            if block is not None:
                return block
            seconds = seconds if deadline is None else max(deadline - time.monotonic(), 0)
        return None

    def raise_error(self) -> None:
        """Raise what ended the stream, if that was an error that has not been raised yet."""
        error, self._error = self._error, None
        if error is not None:
            raise error

    def _keep(self, block: Block, can_wait: bool) -> None:
        if self.publish:
            self.publish(block)
        grace = _GRACE_SECONDS if can_wait and not self._ended else 0
        if self._left_out or not self._taken.wait_for(lambda: self._held < self._limit, grace):
            samples, events = self._left_out or (0, 0)
            self._left_out = [samples + block.data.shape[1], events + len(block.events)]
            return
        self._blocks.append(block)
        self._held, self._loose = self._held + block.raw.shape[1], self._loose + 1
        if self._loose == _MOST_LOOSE_BLOCKS:
            self._blocks[-self._loose :], self._loose = [joined(self._blocks[-self._loose :])], 0

    def _take_the_rest(self, newest: Block | None) -> Block:
        blocks = self._blocks if newest is None else [*self._blocks, newest]
        self._blocks, self._held, self._loose = [], 0, 0
        self._taken.notify()
        if (self._ended or (blocks and self._left_out)) and self._news.locked():
            self._news.release()  # An error comes next, or another thread waits for the end.
        if blocks:
            return joined(blocks)
        if self._left_out:
            (samples, events), self._left_out = self._left_out, []
            also = f", nor {plural(events, 'event')} among them" if events else ""
            raise BufferError(
                f"the backlog was full, and {samples:,} samples were not delivered{also}: "
                "read more often, or allow a longer backlog"
            )
        self.raise_error()
        raise EOFError("the stream has ended")


class CaptureThread:
    """Makes calls on a `CaptureWriter` in a thread of its own. They wait until it is opened."""

    def __init__(self, path: Path, device: Device, overwrite: bool, stop: threading.Event) -> None:
        self._open = partial(CaptureWriter, path, device, overwrite=overwrite)
        self._stop = stop  # Set if writing fails.
        self._waiting: deque[bytes | Callable[[CaptureWriter], None]] = deque()
        self._queued = self._written = 0
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="eegdsp capture", daemon=True)
        self._writer: CaptureWriter | None = None
        self._error: Exception | None = None

    def open(self) -> None:
        self._writer = self._open()
        self._thread.start()

    def write(self, data: bytes) -> None:
        self._waiting.append(data)
        self._queued += len(data)
        while self._queued - self._written > _MOST_UNWRITTEN_BYTES and self._thread.is_alive():
            self._thread.join(_WRITE_SECONDS)

    def call(self, method: Callable[[CaptureWriter], None]) -> None:
        self._waiting.append(method)

    def close(self, *, complete: bool) -> None:
        if self._writer is not None:
            self._closing.set()
            self._thread.join()
            try:
                self._writer.close(complete=complete and self._error is None)
            finally:
                if self._error is not None:
                    raise self._error

    def _run(self) -> None:
        assert self._writer is not None
        try:
            while not self._closing.wait(_WRITE_SECONDS):
                self._catch_up(self._writer)
            self._catch_up(self._writer)
        except Exception as error:
            self._error = error
            self._stop.set()

    def _catch_up(self, writer: CaptureWriter) -> None:
        """Writing nothing still lets the writer sync."""
        pieces: list[bytes] = []
        while self._waiting:
            if isinstance(item := self._waiting.popleft(), bytes):
                pieces.append(item)
            else:
                writer.write(b"".join(pieces))
                pieces.clear()
                item(writer)
        writer.write(b"".join(pieces))
        self._written = writer.size
