"""Keeping time true: missing samples hold the last good value and are reported as gaps."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from eegdsp._checks import warn
from eegdsp.recording import Event, Gap
from eegdsp.streaming._blocks import Block, Signals, block_length, with_marks

# In place of a number of lost samples: a break whose length is not known.
BREAK = -1

# A wild counter or clock must not fill the disk. Past these limits, a gap becomes a break.
_LONGEST_GAP = 3600  # seconds
_FREE_FILLING = 100_000  # samples in all,
_FILLING_PER_SAMPLE = 10  # and so many more for each that was measured


class Timeline:
    """Turns the samples that did arrive into blocks of bounded size with no holes.

    With `stated_gaps`, their lengths are the file's own word, and only each one's is limited.
    """

    def __init__(self, channels: int, fs: float, *, stated_gaps: bool = False) -> None:
        self.samples = 0
        self._longest_gap = _LONGEST_GAP * fs
        self._credit = math.inf if stated_gaps else _FREE_FILLING
        self._block_length = block_length(channels)
        self._held: Signals | None = None
        self._warned = False

    def advance(self, values: Signals) -> Block:
        """Take one or more finite samples that follow the last without loss."""
        self._credit += _FILLING_PER_SAMPLE * values.shape[1]
        return self._next_block(values)

    def pause(self, lost: int) -> Iterator[Block]:
        """Let samples go missing now. Before the first sample there is no time to keep."""
        if self._held is None:
            return
        lost = self._too_long() if lost > self._longest_gap else lost
        for done in range(0, max(lost, 1), self._block_length):
            length = max(min(self._block_length, lost - done), 0)
            start, values = self.samples, np.repeat(self._held, length, axis=1)
            self.samples += length
            yield Block(start, values, values, (), (Gap(start, length),))

    def extend(
        self,
        values: Signals,
        lost: NDArray[np.int64] | None = None,
        events: Sequence[Event] = (),
        in_gap: NDArray[np.bool_] | None = None,
    ) -> Iterator[Block]:
        """Take samples that may be NaN, each after `lost` missing ones.

        `events` count in columns. `in_gap` marks columns that were filled in already.
        """
        count = values.shape[1]
        if not count:
            return
        lost = np.zeros(count, np.int64) if lost is None else self.limited(lost)
        values, patched = self._patch(values)
        patched = patched if in_gap is None else patched | in_gap
        places = self.samples + np.cumsum(np.maximum(lost, 0) + 1) - 1
        events = [event._replace(sample=int(places[event.sample])) for event in events]
        breaks = [Gap(place, 0) for place in places[lost == BREAK].tolist()]
        if places[-1] - self.samples + 1 == count and not patched.any():
            yield from with_marks([self.advance(values)], events, breaks)
        else:
            self._credit += _FILLING_PER_SAMPLE * count
            yield from with_marks(self._spread(values, places, patched), events, breaks)

    def _next_block(self, values: Signals) -> Block:
        start, count = self.samples, values.shape[1]
        self.samples += count
        self._held = (values if count == 1 else values[:, -1:]).copy()
        return Block(start, values, values)

    def limited(self, lost: NDArray[np.int64]) -> NDArray[np.int64]:
        """The losses, with a break for each that there is too little evidence to fill."""
        lost, at = lost.copy(), np.flatnonzero(lost > 0)
        lengths = lost[at]
        if lengths.max(initial=0) <= self._longest_gap and lengths.sum() <= self._credit:
            self._credit -= int(lengths.sum())
            return lost
        for column, length in zip(at.tolist(), lengths.tolist(), strict=True):
            if length <= min(self._longest_gap, self._credit + _FILLING_PER_SAMPLE * column):
                self._credit -= length
            else:
                lost[column] = self._too_long()
        return lost

    def _too_long(self) -> int:
        if not self._warned:
            warn(
                f"a pause is marked as a break and not filled: filling is limited to "
                f"{_LONGEST_GAP} s at a time, and in all to {_FREE_FILLING:,} samples and "
                f"{_FILLING_PER_SAMPLE} for each measured one"
            )
        self._warned = True
        return BREAK

    def _patch(self, values: Signals) -> tuple[Signals, NDArray[np.bool_]]:
        """Replace what is not finite, channel by channel, and say which samples were touched."""
        good = np.isfinite(values)
        patched = np.asarray(~good.all(axis=0))
        if not patched.any():
            return values, patched
        held = np.zeros((len(values), 1)) if self._held is None else self._held
        if self._held is None:
            # The first good value stands in for those before it, so that priming works.
            first = np.take_along_axis(values, good.argmax(axis=1)[:, None], axis=1)
            held = np.where(np.isfinite(first), first, 0.0)
        latest = np.maximum.accumulate(good * np.arange(1, good.shape[1] + 1), axis=1)
        return np.take_along_axis(np.hstack([held, values]), latest, axis=1), patched

    def _spread(
        self, values: Signals, places: NDArray[np.int64], patched: NDArray[np.bool_]
    ) -> Iterator[Block]:
        padded = np.hstack([values[:, :1] if self._held is None else self._held, values])
        measured_at = np.concatenate([[-1], np.where(patched, -1, places)])
        end = int(places[-1]) + 1
        for start in range(self.samples, end, self._block_length):
            wanted = np.arange(start, min(start + self._block_length, end))
            latest = np.searchsorted(places, wanted, side="right")
            missing = measured_at[latest] != wanted
            edges = start + np.flatnonzero(np.diff(missing, prepend=False, append=False))
            gaps = tuple(Gap(a, b - a) for a, b in edges.reshape(-1, 2).tolist())
            yield self._next_block(padded[:, latest])._replace(gaps=gaps)
