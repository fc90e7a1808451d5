"""Averaging the spectra of a recording's windows as its blocks go by, in flat memory."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from eegdsp.analysis._psd import METHODS, hop
from eegdsp.analysis._signals import (
    Floats,
    Span,
    flat_length,
    flat_spans,
    spans_between,
    window_starts,
)
from eegdsp.recording import Gap
from eegdsp.streaming import Block, Marks, Source

_CHUNK_VALUES = 1 << 20


class Average:
    """The mean density of one channel's windows, and where each of them starts."""

    def __init__(self, method: str, fs: float, length: int) -> None:
        self._estimate, self._fs, self._length = METHODS[method], fs, length
        self._hop = hop(method, length)
        self._sum = self._frequencies = np.zeros(1)
        self._starts: list[range] = []

    @property
    def next_start(self) -> int:
        """Where the window after the last one would start."""
        return self._starts[-1][-1] + self._hop if self._starts else 0

    def add(self, signal: Floats, origin: int, spans: Sequence[Span]) -> None:
        """Take the windows in `spans`, which count from `origin` samples before the signal."""
        if starts := self._windows(spans):
            within = [(start - origin, stop - origin) for start, stop in spans]
            self._frequencies, density = self._estimate(signal, self._fs, within, self._length)
            self._sum = self._sum + sum(map(len, starts)) * density
            self._starts += starts

    def is_of(self, spans: Sequence[Span], length: int) -> bool:
        """Whether it took all windows of that length in the spans, and no others."""
        taken = [start for starts in self._starts for start in starts]
        return length == self._length and taken == window_starts(spans, length, self._hop)

    def spectrum(self) -> tuple[Floats, Floats]:
        return self._frequencies, self._sum / sum(map(len, self._starts))

    def _windows(self, spans: Sequence[Span]) -> list[range]:
        starts = (range(start, stop - self._length + 1, self._hop) for start, stop in spans)
        return [each for each in starts if each]


class Scan(NamedTuple):
    fs: float
    channel_names: tuple[str, ...]
    samples: int
    gaps: list[Gap]
    flat: list[list[Span]]  # by channel
    averages: list[Average]


def scan(
    source: Source, method: str, length: int, spans: Sequence[Sequence[Span]] | None = None
) -> Scan:
    """Average each channel's windows in its `spans`, or else between gaps and flat stretches."""
    fs, marks = source.fs, Marks()
    averages = [Average(method, fs, length) for _ in source.channel_names]
    flat: list[list[Span]] = [[] for _ in averages]
    # Whether a sample is flat depends on so many others, before it and after it.
    reach, resume, done = flat_length(fs), [0] * len(averages), 0
    gaps: list[Span] = []
    for origin, data, blocks, last in _chunks(source, length + 2 * reach):
        for block in blocks:
            marks.add(block)
            gaps += [(start, start + lost) for start, lost in block.gaps]
        known = marks.samples if last else marks.samples - reach
        for row, (signal, average) in enumerate(zip(data, averages, strict=True)):
            stuck = [(origin + start, origin + stop) for start, stop in flat_spans(signal, fs)]
            flat[row] += _within(stuck, done, known)
            free = spans_between([*stuck, *gaps], known) if spans is None else spans[row]
            free = _within(free, resume[row], known)
            average.add(signal, origin, free)
            # A span that reaches the end of the chunk goes on with its next window.
            unfinished = free and free[-1][1] == known
            resume[row] = max(free[-1][0], average.next_start) if unfinished else known
        gaps, done = [gap for gap in gaps if gap[1] >= known - length], known
    all_gaps = [Gap(*gap) for gap in marks.gaps().tolist()]
    return Scan(fs, source.channel_names, marks.samples, all_gaps, flat, averages)


def _within(spans: Sequence[Span], low: int, high: int) -> list[Span]:
    return [
        (max(start, low), min(stop, high)) for start, stop in spans if start < high and stop > low
    ]


def _chunks(source: Source, overlap: int) -> Iterator[tuple[int, Floats, list[Block], bool]]:
    """Each chunk's first sample, its data, the blocks new in it, and whether it is the last."""
    held = np.empty((len(source.channel_names), 0))
    size = max(_CHUNK_VALUES // len(held), overlap)
    blocks, origin, fresh = [], 0, 0
    for block in source.blocks:
        blocks.append(block)
        fresh += block.data.shape[1]
        if fresh >= size:
            data = _side_by_side(held, blocks)
            yield origin, data, blocks, False
            held, blocks, fresh = data[:, -overlap:], [], 0
            origin += data.shape[1] - overlap
    yield origin, _side_by_side(held, blocks), blocks, True


def _side_by_side(held: Floats, blocks: Sequence[Block]) -> Floats:
    """With each channel's samples next to each other in memory, however the blocks have them."""
    parts = [held, *(block.data for block in blocks)]
    joined = np.empty((len(held), sum(part.shape[1] for part in parts)))
    return np.concatenate(parts, axis=1, out=joined)
