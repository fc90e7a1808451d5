"""Keeping time true: missing samples hold the last good value and are reported as gaps."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from eegdsp._checks import warn
from eegdsp.recording import Event, Gap
from eegdsp.streaming._blocks import Block, Signals, block_length, with_marks

# In place of a number of lost samples: a break whose length is not known.
BREAK = -1

# A wild counter or clock must not fill the disk.
MAX_GAP_SECONDS = 3600


class Timeline:
    """Turns the samples that did arrive into blocks of bounded size with no holes."""

    def __init__(self, channels: int, fs: float) -> None:
        self.samples = 0
        self._longest_gap = MAX_GAP_SECONDS * fs
        self._block_length = block_length(channels)
        self._held: Signals | None = None

    def advance(self, values: Signals) -> Block:
        """Take one or more finite samples that follow the last without loss."""
        start = self.samples
        self.samples += values.shape[1]
        self._held = values[:, -1:].copy()
        return Block(start, values, values)

    def pause(self, lost: int) -> Iterator[Block]:
        """Let samples go missing now. Before the first sample there is no time to keep."""
        if self._held is None:
            return
        lost = int(self._limited(np.array([lost]))[0])
        for done in range(0, max(lost, 1), self._block_length):
            length = max(min(self._block_length, lost - done), 0)
            start, values = self.samples, np.repeat(self._held, length, axis=1)
            self.samples += length
            yield Block(start, values, values, (), (Gap(start, length),))

    def extend(
        self,
        values: Signals,
        lost: NDArray[np.int64] | None = None,
        labels: Sequence[tuple[int, str]] = (),
        in_gap: NDArray[np.bool_] | None = None,
    ) -> Iterator[Block]:
        """Take samples that may be NaN, each after `lost` missing ones.

        `labels` pairs a column with an event. `in_gap` marks columns that were filled in already.
        """
        count = values.shape[1]
        if not count:
            return
        lost = np.zeros(count, np.int64) if lost is None else self._limited(lost)
        values, patched = self._patch(values)
        patched = patched if in_gap is None else patched | in_gap
        places = self.samples + np.cumsum(np.maximum(lost, 0) + 1) - 1
        events = [Event(int(places[column]), label) for column, label in labels]
        breaks = [Gap(place, 0) for place in places[lost == BREAK].tolist()]
        if places[-1] - self.samples + 1 == count and not patched.any():
            yield from with_marks([self.advance(values)], events, breaks)
        else:
            yield from with_marks(self._spread(values, places, patched), events, breaks)

    def _limited(self, lost: NDArray[np.int64]) -> NDArray[np.int64]:
        too_long = lost > self._longest_gap
        if too_long.any():
            warn(f"a gap of over {MAX_GAP_SECONDS} s is marked as a break and not filled")
        return np.where(too_long, BREAK, lost)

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
            yield self.advance(padded[:, latest])._replace(gaps=gaps)
