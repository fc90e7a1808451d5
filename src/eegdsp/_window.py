"""Sliding windows and epochs, cut from a signal that comes in blocks."""

from __future__ import annotations

import warnings
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from operator import attrgetter

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegdsp._checks import integer, real_array
from eegdsp.filters import Floats
from eegdsp.recording import Event, Gap
from eegdsp.streaming import Block

_MAX_CHANNELS = 65_536
_MAX_KEPT_VALUES = 1 << 26  # The buffer is twice this: 1 GiB.
_MAX_POSITION = 1 << 56
_LATE_SAMPLES = 16_384  # How long after the end of its epoch an event may come.
_FLOAT64 = np.dtype(np.float64)
_SAMPLE = attrgetter("sample")


class Window:
    """Cut a signal that comes in blocks into sliding windows, or into epochs around events.

    Give either `step` or `before`. All lengths and positions are in samples, counted from the start
    of the signal. Any split into blocks gives the same windows.

    Parameters
    ----------
    channels : int
        The number of channels, from 1 to 65,536.
    length : int
        The number of samples in a window. ``channels * length`` may be up to 67,108,864, where
        epochs count as 16,384 samples longer.
    step : int, optional
        The distance from one sliding window to the next, which may exceed `length`. The first
        starts at sample 0.
    before : int, optional
        Cut an epoch for each event, which starts this many samples before it; after it, if
        negative. The event may come early, or up to 16,384 samples after its epoch has ended.

    Attributes
    ----------
    events : tuple of Event
        The event of each epoch that the last `feed` returned. It is empty for sliding windows.

    Raises
    ------
    ValueError
        If an argument is out of range, or not exactly one of `step` and `before` is given.

    Examples
    --------
    >>> from eegdsp import Window
    >>> window = Window(1, 4, step=2)
    >>> window.feed([0, 1, 2]).shape
    (0, 1, 4)
    >>> window.feed([3, 4, 5, 6]).tolist(), window.starts.tolist()
    ([[[0.0, 1.0, 2.0, 3.0]], [[2.0, 3.0, 4.0, 5.0]]], [0, 2])

    An epoch comes out once it is complete:

    >>> epochs = Window(1, 3, before=1)
    >>> len(epochs.feed([0, 1, 2], events=[(2, "flash")]))
    0
    >>> epochs.feed([3, 4]).tolist(), epochs.events[0].label
    ([[[1.0, 2.0, 3.0]]], 'flash')
    """

    def __init__(
        self, channels: int, length: int, *, step: int | None = None, before: int | None = None
    ) -> None:
        if (step is None) == (before is None):
            raise ValueError("give either step, for sliding windows, or before, for epochs")
        self._channels = integer("channels", channels, 1, _MAX_CHANNELS)
        self._length = integer("length", length, 1, _MAX_KEPT_VALUES)
        self._step = 0 if step is None else integer("step", step, 1, _MAX_POSITION)
        self._before = 0 if before is None else _position("before", before)
        self._kept = self._length + (0 if self._step else _LATE_SAMPLES)
        if self._channels * self._kept > _MAX_KEPT_VALUES:
            raise ValueError(
                f"{channels:,} channels of {self._kept:,} samples are over the limit of "
                f"{_MAX_KEPT_VALUES:,} values; use fewer channels or a shorter window"
            )
        self._no_windows = np.empty((0, self._channels, self._length))
        self.reset()

    def __repr__(self) -> str:
        cut = f"step={self._step}" if self._step else f"before={self._before}"
        return f"Window({self._channels}, {self._length}, {cut})"

    def __getstate__(self) -> dict[str, object]:
        # With no room left, a copy moves to a buffer of its own before it writes.
        return vars(self) | {"_room_until": -1, "_every_window": self._no_windows}

    def reset(self) -> None:
        """Forget all samples, events and gaps, and count from sample 0 again."""
        # Samples are only ever appended to a buffer, so the views of it that went out stay true.
        self._buffer = np.empty((self._channels, 0))
        self._every_window = self._no_windows
        self._origin = self._end = self._room_until = 0  # the positions that the buffer spans
        self._next_start = 0
        self._waiting: list[Event] = []
        self._gaps: list[Gap] = []
        self._starts: Sequence[int] = ()
        self.events: tuple[Event, ...] = ()

    def feed(
        self,
        block: ArrayLike | Block,
        *,
        events: Iterable[tuple[int, str] | tuple[int, str, int]] | None = None,
        gaps: Iterable[tuple[int, int]] | None = None,
    ) -> Floats:
        """Take the next samples, and give the windows that they complete.

        Parameters
        ----------
        block : array_like of shape (channels, samples), or Block
            The next samples, of any number. One channel may be 1-D. A `Block` brings its position,
            events and gaps. If it skips samples, the windows that needed them are left out.
        events : iterable of tuple, optional
            Further events to cut epochs at, each an `Event` or ``(sample, label)``. Give each once.
        gaps : iterable of tuple, optional
            Further gaps, each a `Gap` or ``(start, length)``, no later than with their samples.

        Returns
        -------
        ndarray of float64, shape (windows, channels, length)
            The windows in order of time; often there are none. They are read-only, since they may
            share memory with each other, and later calls do not change them.

        Raises
        ------
        TypeError
            If `block` does not hold real numbers, or a position is not an integer.
        ValueError
            If `block` has the wrong shape or starts before the end of the last, or if sliding
            windows are given `events`. A call that is refused changes nothing.

        Warns
        -----
        UserWarning
            If an event has no epoch, because its samples never came or are no longer kept.
        """
        start = self._end
        if events is not None and self._step:
            raise ValueError("events need epochs: make the Window with before, not step")
        if isinstance(block, Block):
            if block.start < start:
                raise ValueError(
                    f"the block starts at sample {block.start:,}, but {start:,} have passed; "
                    "call reset() before a new stream"
                )
            if block.events and not self._step:
                events = block.events if events is None else (*block.events, *events)
            if block.gaps:
                gaps = block.gaps if gaps is None else (*block.gaps, *gaps)
            start, block = block.start, block.data
        is_ready = type(block) is np.ndarray and block.dtype is _FLOAT64 and block.ndim == 2
        x: Floats = block if is_ready else _as_rows(block, self._channels)  # type: ignore[assignment]
        if len(x) != self._channels:
            raise ValueError(f"expected shape ({self._channels}, samples), got {np.shape(block)}")
        if events is not None or gaps is not None:
            self._add_marks(() if events is None else events, () if gaps is None else gaps)

        end = start + x.shape[1]
        if end > self._room_until or start != self._end:
            self._renew_buffer(start, end)
        self._buffer[:, start - self._origin : end - self._origin] = x
        self._end = end
        if not self._step:
            return self._epochs(max(self._origin, start - self._kept))
        first, length, step = self._next_start, self._length, self._step
        if first + length > end:
            self._starts = ()
            return self._no_windows
        self._starts = starts = range(first, end - length + 1, step)
        self._next_start = starts[-1] + step
        return self._every_window[first - self._origin : end - length + 1 - self._origin : step]

    @property
    def starts(self) -> NDArray[np.int64]:
        """The position of the first sample of each window that the last `feed` returned."""
        return np.array(self._starts, np.int64)

    @property
    def has_gap(self) -> NDArray[np.bool_]:
        """Whether each window that the last `feed` returned holds part of a `Gap`, or a break."""
        if not (self._gaps and self._starts):
            return np.zeros(len(self._starts), bool)
        begins, lengths = np.array(self._gaps).T
        starts = self.starts
        begun = np.searchsorted(np.sort(begins), starts + self._length)
        return np.asarray(begun > np.searchsorted(np.sort(begins + lengths), starts, "right"))

    def latest(self, n: int) -> Floats:
        """Give the newest samples, whether or not they complete a window.

        Parameters
        ----------
        n : int
            How many, from 1 to the length of a window.

        Returns
        -------
        ndarray of float64, shape (channels, n)
            A read-only array. It is shorter while fewer have come since the start, or since a
            `Block` skipped samples.
        """
        if type(n) is not int or not 0 < n <= self._length:
            n = integer("n", n, 1, self._length)
        filled = self._end - self._origin
        newest = self._buffer[:, filled - n if filled > n else 0 : filled]
        newest.setflags(write=False)
        return newest

    def _add_marks(
        self,
        events: Iterable[tuple[int, str] | tuple[int, str, int]],
        gaps: Iterable[tuple[int, int]],
    ) -> None:
        new_events = [Event(_position("an event's sample", at), *rest) for at, *rest in events]
        new_gaps = [
            Gap(_position("a gap's start", at), integer("a gap's length", n, 0, _MAX_POSITION))
            for at, n in gaps
        ]
        self._waiting = sorted(self._waiting + new_events, key=_SAMPLE)
        oldest = self._end - self._kept
        self._gaps = [gap for gap in self._gaps if gap.start + gap.length > oldest] + new_gaps

    def _renew_buffer(self, start: int, end: int) -> None:
        """Make room for the samples from `start` to `end`, behind those that are still needed."""
        origin = max(self._origin, start - self._kept) if start == self._end else start
        buffer = np.zeros((self._channels, end - origin + self._kept))
        buffer[:, : start - origin] = self._buffer[:, origin - self._origin :][:, : start - origin]
        self._buffer, self._origin, self._room_until = buffer, origin, end + self._kept
        shape = (buffer.shape[1] - self._length + 1, self._channels, self._length)
        self._every_window = np.ndarray(shape, _FLOAT64, buffer, 0, (8, *buffer.strides))
        self._every_window.setflags(write=False)
        if self._step and self._next_start < origin:
            self._next_start = origin + -origin % self._step

    def _epochs(self, oldest: int) -> Floats:
        """Those that are complete. `oldest` is the first sample that is sure to be kept."""
        newest = self._end - self._length + self._before
        if not self._waiting or self._waiting[0].sample > newest:
            self._starts = self.events = ()
            return self._no_windows
        lost = bisect_right(self._waiting, min(oldest + self._before - 1, newest), key=_SAMPLE)
        due = bisect_right(self._waiting, newest, key=_SAMPLE)
        missed, self.events = self._waiting[:lost], tuple(self._waiting[lost:due])
        self._waiting = self._waiting[due:]
        self._starts = [event.sample - self._before for event in self.events]
        epochs = np.empty((len(self._starts), self._channels, self._length))
        for epoch, start in zip(epochs, self._starts, strict=True):
            epoch[...] = self._buffer[:, start - self._origin :][:, : self._length]
        epochs.setflags(write=False)
        for event in missed:
            warnings.warn(
                f"the event {event.label!r} at sample {event.sample:,} has no epoch, since the "
                f"samples before {oldest:,} never came or are no longer kept",
                stacklevel=3,
            )
        return epochs


def _as_rows(block: ArrayLike, channels: int) -> Floats:
    if np.ma.is_masked(block):
        raise ValueError("the block has masked samples; fill them first")
    array = real_array("block", block)
    if array.ndim not in (1, 2):
        raise ValueError(f"a block must be shaped (channels, samples), got {array.shape}")
    # An empty list is what readers of a stream return when nothing has come.
    return np.empty((channels, 0)) if array.shape == (0,) else np.atleast_2d(array)


def _position(name: str, value: object) -> int:
    return integer(name, value, -_MAX_POSITION, _MAX_POSITION)
