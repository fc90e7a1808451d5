"""A recording as a stream of blocks: what every reader gives and every writer takes."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegdsp._checks import warn
from eegdsp.recording import Event, Gap, Recording

if TYPE_CHECKING:
    from eegdsp.devices import Device

Signals = NDArray[np.float64]

BLOCK_VALUES = 1 << 17


class Block(NamedTuple):
    """Consecutive samples of a stream, as `Stream.read` returns them.

    All positions count samples from the start of the stream, not of the block.

    Attributes
    ----------
    start : int
        The position of the block's first sample.
    data : ndarray, shape (channels, samples)
        The filtered signal, with the stream's `channel_names` and in its `unit`.
    raw : ndarray, shape (channels, samples)
        The signal before filtering, in µV. It has the board's channels and rate, which differ from
        those of `data` if the chain mixes or decimates.
    events : tuple of Event
        The events that came with these samples.
    gaps : tuple of Gap
        The stretches that were lost and filled in. One that spans several blocks is reported in
        pieces.
    """

    start: int
    data: Signals
    raw: Signals
    events: tuple[Event, ...] = ()
    gaps: tuple[Gap, ...] = ()


@dataclass
class Source:
    """An open recording. `blocks` can be run through once; `stats` and `clipped` grow with it.

    If it has fewer channels than `device`, they are the device's first. Filtering can change the
    channels and the unit, but `clipped` stays with the channels that were read.
    """

    format: str
    fs: float
    channel_names: tuple[str, ...]
    blocks: Iterator[Block]
    device: Device | None = None
    stats: Callable[[], dict[str, int]] = dict
    clipped: Callable[[], Sequence[int]] = tuple
    saturated: Callable[[], Sequence[int]] = tuple  # Within the chain, if it has been filtered.
    unit: str = "µV"
    samples: int | None = None  # If known in advance.
    start_time: datetime | None = None
    lasting_events: bool = False  # Whether any event has a length.
    decisions: dict[str, Any] = field(default_factory=dict)  # The reader's, for the report.

    def warn_of_unit(self, format: str) -> None:
        """For a format that is always read as µV."""
        if self.unit != "µV":
            warn(
                f"the chain gives {self.unit}, but {format} has no place for a unit, so the file "
                "will be read as µV; EDF and BDF state theirs"
            )


class Marks:
    """The length, events and gaps of the blocks seen so far, with touching gaps joined."""

    def __init__(self) -> None:
        self.samples = 0
        self._events: list[Event] = []
        self._edges = array("q")  # A bad link can leave millions of gaps.
        self._breaks = array("q")

    def add(self, block: Block) -> None:
        self.samples += block.data.shape[1]
        self._events += block.events
        for start, length in block.gaps:
            if not length:
                self._breaks.append(start)
            elif self._edges and start <= self._edges[-1]:
                self._edges[-1] = max(self._edges[-1], start + length)
            else:
                self._edges.extend((start, start + length))

    def events(self) -> list[Event]:
        end = self.samples
        return [
            Event(min(sample, end), label, min(length, max(end - sample, 0)))
            for sample, label, length in self._events
        ]

    def gaps(self) -> NDArray[np.int64]:
        """Rows of start and length. A break stays one, even beside a gap."""
        edges = np.concatenate([np.repeat(np.unique(self._breaks), 2), self._edges])
        gaps = np.minimum(edges.astype(np.int64).reshape(-1, 2), self.samples)
        gaps[:, 1] -= gaps[:, 0]
        return gaps[np.argsort(gaps[:, 0], kind="stable")]


def block_length(channels: int) -> int:
    return max(1, BLOCK_VALUES // channels)


def with_marks(
    pieces: Iterable[Block], events: Iterable[Event], gaps: Iterable[Gap]
) -> Iterator[Block]:
    """Hand each event and gap, known in advance, to the block it starts in."""
    later_events, later_gaps = sorted(events, key=lambda e: e.sample)[::-1], sorted(gaps)[::-1]
    block = None
    for block in pieces:
        stop = block.start + block.data.shape[1]
        own_events, own_gaps = list(block.events), list(block.gaps)
        while later_events and later_events[-1].sample < stop:
            own_events.append(later_events.pop())
        while later_gaps and later_gaps[-1].start < stop:
            own_gaps.append(later_gaps.pop())
        yield block._replace(events=tuple(own_events), gaps=tuple(sorted(own_gaps)))
    if block is not None and (later_events or later_gaps):
        nothing = block.data[:, :0]
        yield Block(stop, nothing, nothing, tuple(later_events[::-1]), tuple(later_gaps[::-1]))


def from_recording(recording: Recording) -> Source:
    samples, step = recording.data.shape[1], block_length(recording.channels)
    pieces = ((start, recording.data[:, start : start + step]) for start in range(0, samples, step))
    blocks = (Block(start, data, data) for start, data in pieces)
    marked = with_marks(blocks, recording.events, recording.gaps)
    source = Source("memory", recording.fs, recording.channel_names, marked, samples=samples)
    source.start_time = recording.start_time
    source.lasting_events = any(event.length for event in recording.events)
    return source


def collect(source: Source, *, limit: int, remedy: str) -> Recording:
    """The whole source in memory, unless it has more than `limit` values."""
    channels = len(source.channel_names)
    marks, pieces = Marks(), [np.empty((channels, 0))]
    for block in source.blocks:
        marks.add(block)
        if max(marks.samples, source.samples or 0) * channels > limit:
            raise ValueError(f"more than {limit:,} values (channels × samples): {remedy}")
        pieces.append(block.data)
    data = np.concatenate(pieces, axis=1, out=np.empty((channels, marks.samples)))
    names, gaps = source.channel_names, marks.gaps().tolist()
    return Recording(data, source.fs, names, marks.events(), gaps, start_time=source.start_time)


def joined(blocks: list[Block]) -> Block:
    if len(blocks) == 1:
        return blocks[0]
    return Block(
        blocks[0].start,
        np.hstack([block.data for block in blocks]),
        np.hstack([block.raw for block in blocks]),
        tuple(event for block in blocks for event in block.events),
        tuple(gap for block in blocks for gap in block.gaps),
    )
