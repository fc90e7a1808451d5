"""Blocks on their way from the stream's thread to the consumer."""

import threading
from collections.abc import Callable

from eegdsp.streaming import Block, joined

# A long gap, or a piped file, comes faster than real time. A consumer gets this long to take it.
_GRACE_SECONDS = 0.5


class Backlog:
    """Holds up to `limit` samples. Past that it leaves samples out, and tells the consumer."""

    def __init__(self, limit: float) -> None:
        self._limit = limit
        # A condition's methods take longer than filtering a frame, so they serve only for waiting.
        self._lock = threading.RLock()
        self._changed, self._waiters = threading.Condition(self._lock), 0
        self._blocks: list[Block] = []
        self._held = self._left_out = 0
        self._ended = False
        self._error: Exception | None = None

    def put(self, block: Block) -> None:
        with self._lock:
            if not self._left_out and (
                self._held < self._limit or self._wait_for(self._has_room, _GRACE_SECONDS)
            ):
                self._blocks.append(block)
                self._held += block.data.shape[1]
            else:
                self._left_out += block.data.shape[1]
            if self._waiters:
                self._changed.notify_all()

    def end(self, error: Exception | None) -> None:
        with self._lock:
            self._ended, self._error = True, error
            self._changed.notify_all()

    def take(self, timeout: float | None) -> Block | None:
        with self._lock:
            if not self._blocks:
                self._wait_for(self._has_news, timeout)
            if not self._blocks:
                self._raise_if_anything_happened()
                return None
            blocks, self._blocks, self._held = self._blocks, [], 0
            if self._waiters:
                self._changed.notify_all()
        return joined(blocks)

    def raise_error(self) -> None:
        """Raise what ended the stream, if that was an error that has not been raised yet."""
        with self._lock:
            error, self._error = self._error, None
        if error is not None:
            raise error

    def _wait_for(self, condition: Callable[[], bool], timeout: float | None) -> bool:
        self._waiters += 1
        try:
            return self._changed.wait_for(condition, timeout)
        finally:
            self._waiters -= 1

    def _has_news(self) -> bool:
        return bool(self._blocks or self._left_out or self._ended)

    def _has_room(self) -> bool:
        return self._held < self._limit

    def _raise_if_anything_happened(self) -> None:
        if self._left_out:
            left_out, self._left_out = self._left_out, 0
            raise BufferError(
                f"the backlog was full, and {left_out:,} samples were not delivered: "
                "read more often, or allow a longer backlog"
            )
        self.raise_error()
        if self._ended:
            raise EOFError("the stream has ended")
