"""The stream engine of csrc/host/stream, with its events and warnings.

Ports, captures and all other files pass through it, and so share its bits. The methods that return
blocks are generators, which do nothing until they are run to their end: a long gap comes as many
blocks of bounded size.
"""

import copy
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegdsp import devices
from eegdsp._checks import warn
from eegdsp._native import host
from eegdsp._native.host import BREAK, FULL
from eegdsp.devices import Device, family_of, protocol_of, scales_of
from eegdsp.filters import Chain
from eegdsp.protocols import Decoder, Protocol
from eegdsp.recording import Event, Gap
from eegdsp.streaming._blocks import Block, Signals, Source, block_length
from eegdsp.streaming._stages import Stages, stages_of

_LONGEST_GAP = 3600  # seconds; a longer one becomes a break
# The limits on filling in all. The lengths that a file or a reconnect states get more room.
_FREE_SAMPLES, _FILLED_PER_SAMPLE = 100_000, 10
_FREE_VALUES, _STATED_PER_SAMPLE = 1 << 25, 100
_MOST_RECONNECT_VALUES = 1 << 28
_CONCEALED_SECONDS = 1  # the longest gap that is predicted across
_HISTORY_SECONDS = 1
_MOST_HISTORY = 4096  # samples

Losses = NDArray[np.int64]  # Samples missing before each one, or BREAK.
_new = tuple.__new__  # A call to Block would take longer than filtering a frame.


class Scaling(NamedTuple):
    """What a stream's numbers stand for: ``(number - zero) * scale`` µV."""

    zero: float
    table: Signals  # For each channel, its scale and the range of numbers at each rail.


def in_counts(device: Device, channels: int) -> Scaling:
    table = np.tile([1, -math.inf, *device.rails, math.inf], (channels, 1))
    table[:, 0] = scales_of(device, channels)
    return Scaling(device.zero, table)


def in_microvolts(channels: int, device: Device | None = None) -> Scaling:
    """Only the device's rails themselves count as clipped, since the gain may have differed."""
    table = np.tile([1, *[math.nan] * 4], (channels, 1))
    if device is not None:
        scales = scales_of(device, channels)[:, None]
        levels = (np.repeat(device.rails, 2) - device.zero) * scales
        table[:, 1:] = levels + scales * [-0.5, 0.5, -0.5, 0.5]
    return Scaling(0, table)


class Engine(host.StreamEngine):
    """Turns the samples that did arrive into blocks in µV with no holes, and may filter them.

    The rules for restarts are those of `device`; `starts_blank` adds that a run may begin with a
    frame of zeros. With `stated_gaps`, their lengths are the file's own word, and more may be
    filled. Only an engine that `filters` can be given stages, which must give `outputs` channels;
    by default, as many as they take.
    """

    def __init__(
        self,
        scaling: Scaling,
        fs: float,
        device: Device | None = None,
        *,
        starts_blank: bool = False,
        stated_gaps: bool = False,
        filters: bool = False,
        outputs: int | None = None,
        warn: Callable[[str], None] = warn,
        protocol: type[Protocol] | Protocol = Protocol,
        patience: int | None = None,
    ) -> None:
        family, channels = device and family_of(device), len(scaling.table)
        history = min(max(round(_HISTORY_SECONDS * fs), host.MIN_HISTORY), _MOST_HISTORY)
        self._first_counters = family.first_counters if family else (0,)
        self._starts_blank = starts_blank or bool(family and family.starts_blank)
        stated = {"free": _FREE_VALUES / channels, "per_frame": _STATED_PER_SAMPLE}
        inferred = {"free": min(_FREE_SAMPLES, stated["free"]), "per_frame": _FILLED_PER_SAMPLE}
        an_hour = min(_LONGEST_GAP * fs, _MOST_RECONNECT_VALUES / channels)
        self._outputs = outputs or channels
        capacity = block_length(max(channels, self._outputs))
        rules = {
            "channels": channels,
            "filtered_channels": self._outputs,
            "zero": scaling.zero,
            "starts_blank": self._starts_blank,
            "starts_stale": bool(device and family and family.starts_stale(device)),
            "longest_gap": _LONGEST_GAP * fs,
            "losses": stated if stated_gaps else inferred,
            "breaks": stated | {"free": max(stated["free"], an_hour)},
            "capacity": capacity,
            "patience": capacity if patience is None else patience,
            "history": history if filters else 0,
            "longest_concealed": min(round(_CONCEALED_SECONDS * fs), history),
            "packets": {
                "counter": protocol.counter._asdict(),
                "first_counters": sum(1 << first for first in self._first_counters),
                "overruns": protocol.overruns._asdict(),
                "has_node_words": protocol.has_node_words,
                "has_float_counts": protocol.float_counts,
            },
        }
        super().__init__(rules, scaling.table)
        self.decimation = 1
        self._channels, self._warn, self._stages = channels, warn, Stages()
        self._events: list[Event] = []  # Each waits for its sample.
        self._gaps: list[Gap] = []  # Those given to `refeed` that are not over yet.
        self._earlier_overflows = 0  # In the stages before the present ones.
        self._has_ended = self._has_warned_of_filling = False

    def clipped(self) -> list[int]:
        """For each channel, how many samples arrived at a rail."""
        return self._counters()[2]

    def saturated(self) -> list[int]:
        """For each output, how many of the results that it is made from did not fit their type."""
        counts = np.zeros(self._channels, np.int64)
        for stage, spec in enumerate(self._stages.specs):
            counts = counts if spec.reach is None else spec.reach @ counts
            counts += self._overflows(stage)
        return [int(count) for count in counts]

    def overflows(self) -> int:
        """How many results did not fit their type, in all the stages that it has had."""
        present = (sum(self._overflows(stage)) for stage in range(len(self._stages.specs)))
        return self._earlier_overflows + sum(present)

    def set_stages(self, stages: Stages) -> None:
        """They filter every sample that is not ready yet."""
        overflows = self.overflows()
        self._set_chain(stages.kernels, [bool(watched) for watched in stages.watched])
        self._earlier_overflows = overflows
        self._stages, self.decimation = stages, stages.decimation
        if stages.warning:
            self._warn(stages.warning)

    def mark_event(self, label: str, *, sample: int | None = None) -> None:
        """An event at `sample`, or else at the next one."""
        self._events.append(Event(self.samples if sample is None else sample, label))

    def extend(
        self,
        numbers: Signals,
        lost: Losses | None = None,
        events: Sequence[Event] = (),
        *,
        in_gap: NDArray[np.bool_] | None = None,
        counter: NDArray[Any] | None = None,
        unscaled: Signals | None = None,
    ) -> Iterator[Block]:
        """Take samples that may be NaN, each after `lost` missing ones.

        `events` count in columns, and `in_gap` marks those that were filled in already. `unscaled`
        are the numbers as the board sent them, if `numbers` are not.
        """
        if not (count := numbers.shape[1]):
            return
        lost = np.zeros(count, np.int64) if lost is None else lost.astype(np.int64)
        flags = np.full(count, host.UNCOUNTED if counter is None else 0, np.uint8)
        if counter is not None:
            flags[np.isin(counter, self._first_counters)] |= host.FIRST
        if self._starts_blank:
            flags[~(numbers if unscaled is None else unscaled).any(axis=0)] |= host.BLANK
        if in_gap is not None:
            flags[in_gap] |= host.FILLED
        first = self.samples
        status = self._feed_values(np.require(numbers, np.float64, "A"), lost, flags)
        if events:
            places = first + np.cumsum(lost.clip(0) + 1) - 1
            self._events += [event._replace(sample=int(places[event.sample])) for event in events]
        yield from self._blocks(status)

    def refeed(self, block: Block) -> Iterator[Block]:
        """Take the data of another stream's block, whose gaps may reach into later ones."""
        count, shift = block.data.shape[1], self.samples - block.start
        self._events += [event._replace(sample=event.sample + shift) for event in block.events]
        gaps, self._gaps = [*self._gaps, *block.gaps], []
        lost, in_gap = np.zeros(count, np.int64), np.zeros(count, bool)
        for gap in gaps:
            at = gap.start - block.start
            if gap.length:
                in_gap[max(at, 0) : max(at + gap.length, 0)] = True
            elif (at := max(at, 0)) < count:
                lost[at] = BREAK
            if at + max(gap.length, 1) > count:
                self._gaps.append(gap)
        yield from self.extend(block.data, lost, in_gap=in_gap)

    def limited(self, lost: Losses, run: int = 1) -> Losses:
        """The losses, each before `run` samples, with a break for any that is past the limits."""
        lost = lost.astype(np.int64)
        self.report(self._limit(lost, run))
        return lost

    def finish(self) -> Iterator[Block]:
        """End the stream: give up the samples and events that still wait."""
        if any(not gap.length for gap in self._gaps):
            yield from self._blocks(self._break(BREAK))
        yield from self._blocks(self.end())

    def end(self) -> int:
        self._has_ended = True
        return self._end()

    def report(self, status: int) -> None:
        if status & host.OVERFLOWED:
            self._warn(self._stages.overflow_warning(*self._first_overflow()))
        if status & host.NOT_FILLED and not self._has_warned_of_filling:
            self._has_warned_of_filling = True
            self._warn(
                f"a pause is marked as a break and not filled: filling is limited to "
                f"{_LONGEST_GAP} s at a time, and in all by the number of measured samples"
            )

    def read(self) -> Block | None:
        """Take all that is ready."""
        if (found := self._read()) is None:
            if not (self._has_ended and self._events):
                return None
            found = self.samples, np.empty((self._outputs, 0)), np.empty((self._channels, 0)), ()
        start, data, raw, gaps = found
        ratio = self.decimation
        if not gaps and not self._events:
            return _new(Block, (start // ratio, data, raw, (), ()))
        end = math.inf if self._has_ended else start + raw.shape[1]
        due = [Event(at // ratio, text, n // ratio) for at, text, n in self._events if at < end]
        self._events = [event for event in self._events if event.sample >= end]
        # After decimation, a gap has every sample that it had a part in.
        gaps = [Gap(at // ratio, n and -(-(at + n) // ratio) - at // ratio) for at, n in gaps]
        return Block(start // ratio, data, raw, tuple(due), tuple(gaps))

    def _blocks(self, status: int) -> Iterator[Block]:
        while True:
            self.report(status)
            if (block := self.read()) is not None:
                yield block
            if not status & FULL:
                return
            status = self.resume()


class BoardEngine(Engine):
    """An engine that takes a board's bytes. Any split of them gives the same result.

    `push` and `interrupt` return the C's flags, for a caller that reads in its own time.
    """

    _bulk: host.BulkDecoder | None
    _next_line: int | None

    def __init__(
        self,
        device: str | Device,
        chain: Chain | None = None,
        *,
        filters: bool = False,
        warn: Callable[[str], None] = warn,
    ) -> None:
        self.device = device = devices.get(device)
        stages = stages_of(chain, device.channels, device.fs, device)
        super().__init__(
            in_counts(device, device.channels),
            device.fs,
            device,
            filters=filters or chain is not None,
            outputs=stages.specs[-1].outputs if stages.specs else None,
            warn=warn,
            protocol=protocol_of(device),
            patience=min(round(device.fs), _MOST_HISTORY) + 1,
        )
        self.set_stages(stages)
        self.fs = device.fs / self.decimation
        self._earlier_stats = [0] * 6  # Of the decoders before the last break.
        self._use(self.device.decoder())

    def stats(self) -> dict[str, int]:
        """The decoder's statistics, summed over breaks."""
        names = "packets", "lost", "repeated", "rejected", "skipped_bytes", "decoded_bytes"
        stats = dict(zip(names, self._decoder_stats(), strict=True))
        false_losses, overruns, _ = self._counters()
        stats["lost"] -= false_losses * family_of(self.device).packets_per_frame(self.device)
        if protocol_of(self.device).overruns.size:
            stats["overruns"] = overruns
        return stats

    def feed(self, data: bytes) -> Iterator[Block]:
        yield from self._blocks(self.push(data))

    def mark_break(self, missing_samples: int | None = None) -> Iterator[Block]:
        """The next bytes do not continue the last, as after a reconnect. None: length unknown."""
        yield from self._blocks(self.push(b"", last=True))
        yield from self._blocks(self.interrupt(missing_samples))

    def finish(self) -> Iterator[Block]:
        yield from self._blocks(self.push(b"", last=True))
        yield from super().finish()

    def push(self, data: bytes, last: bool = False) -> int:
        """With `last`, the decoder gives up what it holds back."""
        if self._bulk is not None:
            return self._feed_bytes(self._bulk, data, last)
        frames = self._decoder.flush() if last else self._decoder.feed(data)
        if not len(frames):
            return 0
        first = frames.index[0] if self._next_line is None else self._next_line
        self._next_line = int(frames.index[-1]) + 1
        lost = np.diff(frames.index, prepend=first - 1) - 1
        flags = np.full(len(lost), host.UNCOUNTED, np.uint8)
        return self._feed_values(np.asarray(frames.counts, np.float64), lost, flags)

    def interrupt(self, missing_samples: int | None) -> int:
        """Follows a `push` with `last`."""
        self._earlier_stats = self._decoder_stats()
        self._use(self.device.decoder())
        return self._break(missing_samples or BREAK)

    def lookahead(self) -> "BoardEngine":
        """An engine whose `samples` tell where further bytes would bring this one."""
        ahead = BoardEngine(self.device, warn=lambda _: None)
        ahead._follow(self)
        ahead._use(copy.copy(self._decoder), self._next_line)
        return ahead

    def skip(self, data: bytes) -> int:
        """Feed bytes and drop their blocks. Returns how many frames they brought."""
        before = self.measured
        deque(self.feed(data), maxlen=0)
        return self.measured - before

    def _use(self, decoder: Decoder, next_line: int | None = None) -> None:
        self._decoder, self._next_line = decoder, next_line
        # Printed lines are parsed in Python.
        self._bulk = decoder._native if isinstance(decoder._native, host.BulkDecoder) else None

    def _decoder_stats(self) -> list[int]:
        return [
            a + b for a, b in zip(self._earlier_stats, self._decoder._native.stats(), strict=False)
        ]


def placed(engine: Engine, pieces: Iterable[tuple[Signals, Losses | None]]) -> Iterator[Block]:
    """A whole stream of numbers, each piece with its losses."""
    for numbers, lost in pieces:
        yield from engine.extend(numbers, lost)
    yield from engine.finish()


def filtering(chain: Chain, channels: int, fs: float, device: Device | None) -> Engine:
    """An engine to `refeed` with the blocks of a stream that is not filtered yet."""
    stages = stages_of(chain, channels, fs, device)
    engine = Engine(in_microvolts(channels), fs, filters=True, outputs=stages.specs[-1].outputs)
    engine.set_stages(stages)
    return engine


def filtered(source: Source, chain: Chain) -> Source:
    engine = filtering(chain, len(source.channel_names), source.fs, source.device)

    def blocks() -> Iterator[Block]:
        for block in source.blocks:
            yield from engine.refeed(block)
        yield from engine.finish()

    fs, samples = (
        source.fs / chain.decimation,
        source.samples and source.samples // chain.decimation,
    )
    source = replace(source, channel_names=chain._names(source.channel_names), unit=chain._unit)
    return replace(source, fs=fs, blocks=blocks(), samples=samples, saturated=engine.saturated)
