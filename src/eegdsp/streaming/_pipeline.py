"""From a board's bytes to filtered µV. Files and live ports share this path, and so its bits."""

import math
from collections.abc import Iterator

import numpy as np

from eegdsp import devices
from eegdsp.devices import Device, family_of, protocol_of
from eegdsp.filters import Chain
from eegdsp.protocols import Frames
from eegdsp.recording import Event
from eegdsp.streaming._blocks import Block
from eegdsp.streaming._clipping import RailCounter
from eegdsp.streaming._filtering import PrimedChain
from eegdsp.streaming._overruns import Overruns
from eegdsp.streaming._restarts import Restarts
from eegdsp.streaming._timeline import BREAK, Timeline


class Pipeline:
    """Decodes a byte stream, fills its gaps, scales it to µV and filters it.

    Any split of the bytes gives the same samples, events and gaps. `feed`, `flush` and
    `mark_break` are generators, which do nothing until they are run to their end: a long gap
    comes as many blocks of bounded size, and an unfinished packet as none.
    """

    def __init__(self, device: str | Device, chain: Chain | None = None) -> None:
        self.device = devices.get(device)
        channels, fs = self.device.channels, self.device.fs
        self._chain = None if chain is None else PrimedChain(chain, channels, fs, self.device)
        self.fs = self._chain.fs if self._chain else fs
        self._decoder = self.device.decoder()
        self._timeline = Timeline(channels, fs)
        self._rails = RailCounter(self.device, channels)
        self._family = family_of(self.device)
        self._restarts, self._waiting = Restarts(self.device), False
        self._has_wide_counter = protocol_of(self.device).has_wide_counter
        self._last_counter: int | None = None
        reports = Overruns.FIELD in protocol_of(self.device).other_names
        self._overruns = Overruns() if reports else None
        self._next_index: int | None = None
        self._events: list[Event] = []
        self._earlier_stats: dict[str, int] = {}
        self._not_lost = 0  # Packets that the decoder counts as lost, where the board restarted.

    @property
    def samples(self) -> int:
        """Samples so far at the device's rate, gaps included."""
        return self._timeline.samples + self._waiting

    @property
    def stats(self) -> dict[str, int]:
        """The decoder's statistics, summed over breaks."""
        packets, lost, repeated, rejected, skipped, decoded, _ = self._decoder._counters()
        stats = {
            "packets": packets,
            "lost": lost - self._not_lost,
            "repeated": repeated,
            "rejected": rejected,
            "skipped_bytes": skipped,
            "decoded_bytes": decoded,
        }
        for name, count in self._earlier_stats.items():
            stats[name] += count
        if self._overruns:
            stats["overruns"] = self._overruns.total
        return stats

    @property
    def clipped(self) -> list[int]:
        """For each channel, how many samples arrived at a rail."""
        return self._rails.totals()

    def feed(self, data: bytes) -> Iterator[Block]:
        return self._blocks(self._decoder.feed(data))

    def flush(self) -> Iterator[Block]:
        """End the stream: give up what the decoder holds back, and any last events."""
        yield from self._blocks(self._decoder.flush())
        if self._events:
            nothing = np.empty((self.device.channels, 0))
            yield self._finished(Block(self._timeline.samples, nothing, nothing))

    def mark_break(self, missing_samples: int | None = None) -> Iterator[Block]:
        """The next bytes do not continue the last, as after a reconnect. None: length unknown."""
        yield from self._blocks(self._decoder.flush())
        self._earlier_stats, self._not_lost = self.stats, 0
        self._earlier_stats.pop("overruns", None)
        self._decoder, self._next_index = self.device.decoder(), None
        self._restarts.interrupt()
        self._waiting, self._last_counter = False, None
        yield from map(self._finished, self._timeline.pause(missing_samples or BREAK))

    def mark_event(self, label: str, *, sample: int | None = None) -> None:
        """An event at `sample`, or else at the next one. It comes out with the next block."""
        self._events.append(Event(self.samples if sample is None else sample, label))

    def _blocks(self, frames: Frames) -> Iterator[Block]:
        index, counts = frames.index, frames.counts
        if not (count := len(index)):
            return
        first = index.item(0) if self._next_index is None else self._next_index
        self._next_index = index.item(-1) + 1
        self._rails.add(counts)
        if self._overruns:
            self._overruns.add(frames.aux[Overruns.FIELD])
        values = self.device.to_microvolts(counts)
        in_gap = self._family.invalid(frames)
        whole = self._next_index - first == count and in_gap is None and not self._waiting
        went_back = self._went_back(frames) if self._has_wide_counter else []
        if whole and not went_back and self._restarts.passes(counts):
            yield self._finished(self._timeline.advance(values))
            return
        lost = np.diff(index, prepend=first - 1) - 1
        counted = int(lost.sum())
        lost[went_back] = BREAK
        values[:, self._restarts.find(counts, frames.aux.get("counter"), lost)] = np.nan
        not_lost = counted - int(lost.clip(0).sum())
        self._not_lost += not_lost * self._family.packets_per_frame(self.device)
        if self._waiting:
            values, lost = np.insert(values, 0, np.nan, axis=1), np.insert(lost, 0, 0)
        # An invalid first frame has no earlier value to hold, so it waits for the next.
        self._waiting = not self._timeline.samples and len(lost) == 1 and math.isnan(values[0, 0])
        if not self._waiting:
            yield from map(self._finished, self._timeline.extend(values, lost, (), in_gap))

    def _went_back(self, frames: Frames) -> list[int]:
        """Where a wide counter began again, which the decoder's index does not show."""
        counter = frames.aux["counter"]
        before = counter.item(0) if self._last_counter is None else self._last_counter
        self._last_counter = last = counter.item(-1)
        if len(counter) == 1:  # NumPy would take longer over it than all the rest does.
            return [0] if (last - before) & 0x8000 else []
        return np.flatnonzero(np.diff(counter, prepend=before) & 0x8000).tolist()

    def _finished(self, block: Block) -> Block:
        if self._events:
            block, self._events = block._replace(events=tuple(self._events)), []
        return self._chain.apply(block) if self._chain else block
