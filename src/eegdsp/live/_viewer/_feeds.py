"""Where the viewer's samples come from: a stream, or a recording played in real time."""

import time
from collections import deque

from eegdsp.live._stream import Stream
from eegdsp.live._viewer._scope import HISTORY_SECONDS, Scope
from eegdsp.recording import Recording
from eegdsp.streaming import Block


class LiveFeed:
    def __init__(self, stream: Stream, scope: Scope) -> None:
        self.scope, self._stream = scope, stream
        self.paused = False
        self._waiting: deque[Block] = deque()  # What comes while the picture is paused.
        self.error: Exception | None = None
        self._ended = self._skipped = False

    def advance(self) -> None:
        try:
            block = self._stream.read(timeout=0)
        except EOFError:
            self._ended = True
        except BufferError:
            self._skipped = True
        except (OSError, ValueError) as error:
            self.error = error
        else:
            if block is not None:
                self._waiting.append(block)
        history = HISTORY_SECONDS * self.scope.fs
        while len(self._waiting) > 1 and self._waiting[-1].start - self._waiting[1].start > history:
            self._waiting.popleft()
        while self._waiting and not self.paused:
            block = self._waiting.popleft()
            if block.start != self.scope.position:
                self.scope.restart(block.start)
            self.scope.add(block.raw, block.events, block.gaps)

    def status(self) -> str:
        notes = [f"{self._stream.stats['gap_samples']:,} samples lost"]
        if overruns := self._stream.stats.get("overruns"):
            notes.append(f"{overruns:,} overruns")
        notes += [text.partition(":")[0] for text in self._stream.warnings]
        if self._skipped:
            notes.append("the picture fell behind and skipped ahead")
        if self._ended:
            notes.append(f"STOPPED: {self.error or 'the input has ended'}")
        elif not self._stream.connected:
            notes.append("link down, reconnecting")
        return ", ".join(notes)


class FileFeed:
    def __init__(self, recording: Recording, scope: Scope) -> None:
        self.scope, self.recording = scope, recording
        self.paused = False
        self._seconds, self._clock = 0.0, time.monotonic()

    def advance(self) -> None:
        before, self._clock = self._clock, time.monotonic()
        if not self.paused:
            self._play_to(self._seconds + self._clock - before)

    def seek(self, seconds: float) -> None:
        start = min(seconds, self.recording.duration) - HISTORY_SECONDS
        self.scope.restart(max(round(start * self.recording.fs), 0))
        self.scope.gaps = [gap for gap in self.recording.gaps if gap.start < self.scope.position]
        self._play_to(seconds)

    def status(self) -> str:
        return f"{sum(gap.length for gap in self.recording.gaps):,} samples lost"

    def _play_to(self, seconds: float) -> None:
        self._seconds = min(seconds, self.recording.duration)
        first, end = self.scope.position, round(self._seconds * self.recording.fs)
        self.scope.add(
            self.recording.data[:, first:end],
            [event for event in self.recording.events if first <= event.sample < end],
            [gap for gap in self.recording.gaps if first <= gap.start < end],
        )
