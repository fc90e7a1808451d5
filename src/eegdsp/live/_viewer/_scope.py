"""What the viewer shows, worked out without Qt, and the feeds that bring it samples."""

import time
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from eegdsp import design
from eegdsp._names import some
from eegdsp.devices import Device
from eegdsp.filters import BiquadCascade, Chain
from eegdsp.live._stream import Stream
from eegdsp.recording import Event, Gap, Recording
from eegdsp.streaming import Block, Signals, filtering

LONGEST_SPAN = 30
# Filters that are switched run again from this far back, so their start-up is off the screen.
HISTORY_SECONDS = LONGEST_SPAN + 10
BANDS = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 45)}
_SPECTRUM_SECONDS = 4


class Switch(NamedTuple):
    chain: Chain
    on: bool


def standard_switches(fs: float, *, on: bool, extra: Chain | None = None) -> dict[str, Switch]:
    """The usual filters that fit under Nyquist, after a switch for the user's own."""
    if extra is not None and extra.decimation > 1:
        raise ValueError("the viewer cannot run a chain that decimates: view its processed file")
    switches = {} if extra is None else {"Your filters": Switch(extra, True)}
    usual = {"High-pass 1 Hz": design.highpass(1, fs=fs)} if fs > 4 else {}
    if fs > 90:
        usual["Low-pass 45 Hz"] = design.lowpass(45, fs=fs)
    usual |= {f"Notch {hz} Hz": design.mains_notch(hz, fs=fs) for hz in (50, 60) if hz + 1 < fs / 2}
    switches |= {name: Switch(Chain(BiquadCascade(sos, 1)), on) for name, sos in usual.items()}
    return switches


class Scope:
    """The last seconds of a signal, before and after the filters that are switched on."""

    def __init__(
        self,
        channel_names: tuple[str, ...],
        fs: float,
        switches: Mapping[str, Switch],
        device: Device | None = None,
    ) -> None:
        for chain, _ in switches.values():
            if (chain._names(channel_names), chain._unit) != (channel_names, "µV"):
                raise ValueError(
                    "the viewer shows the input's own channels in µV, and this chain gives "
                    f"{some(chain._names(channel_names))} in {chain._unit}; to see that, use "
                    "eegdsp process, or eegdsp record --lsl"
                )
        self.channel_names, self.fs, self.switches = channel_names, fs, dict(switches)
        self._device = device
        self._history = max(round(HISTORY_SECONDS * fs), 1)
        # Twice the history, so that old samples are moved out only now and then.
        self._raw, self._filtered = np.empty((2, len(channel_names), 2 * self._history))
        self.restart(0)

    def restart(self, position: int, gaps: Iterable[Gap] = ()) -> None:
        """Forget everything. The next sample has this number, and `gaps` began before it."""
        self.position, self._held = position, 0
        self.events: list[Event] = []
        self.gaps: list[Gap] = list(gaps)
        self._refilter()

    def add(self, raw: Signals, events: Iterable[Event] = (), gaps: Iterable[Gap] = ()) -> None:
        if raw.shape[1] > self._history:
            self.restart(self.position + raw.shape[1] - self._history, self.gaps)
            raw = raw[:, -self._history :]
        samples = raw.shape[1]
        if self._held + samples > 2 * self._history:
            for signals in self._raw, self._filtered:
                signals[:, : self._history] = signals[:, self._held - self._history : self._held]
            self._held = self._history
        self._raw[:, self._held : self._held + samples] = raw
        self.position, self._held = self.position + samples, self._held + samples
        gaps = tuple(gaps)
        self._filter_from(self._held - samples, gaps)
        oldest = self.position - self._history
        self.events = [event for event in (*self.events, *events) if event.sample >= oldest]
        self.gaps = list(_gaps_since(oldest, sorted((*self.gaps, *gaps))))

    def switch(self, name: str, on: bool) -> None:
        self.switches[name] = self.switches[name]._replace(on=on)
        self._refilter()

    def latest(self, seconds: float) -> Signals:
        return self._filtered[:, max(self._held - round(seconds * self.fs), 0) : self._held]

    def traces(self, seconds: float, columns: int) -> tuple[Signals, Signals]:
        """Times and values to draw: the lowest and highest in each column, so no peak is lost."""
        signals = self.latest(seconds)
        numbers = np.arange(self.position - signals.shape[1], self.position)
        width = round(seconds * self.fs) // columns
        if width <= 2 or not numbers.size:
            return numbers / self.fs, signals
        # Columns are tied to sample numbers, or the picture would shimmer as it scrolls.
        starts = np.union1d([0], np.flatnonzero(numbers % width == 0))
        ends = [extreme.reduceat(signals, starts, axis=1) for extreme in (np.minimum, np.maximum)]
        return np.repeat(numbers[starts] / self.fs, 2), np.stack(ends, -1).reshape(len(signals), -1)

    def spectrum(self) -> tuple[Signals, Signals] | None:
        """Frequencies, and each channel's µV²/Hz. None until there is a second of signal."""
        from scipy.signal import welch

        signals = self.latest(_SPECTRUM_SECONDS)
        if signals.shape[1] < self.fs:
            return None
        return welch(signals, self.fs, nperseg=min(round(2 * self.fs), signals.shape[1]))

    def _refilter(self) -> None:
        self._running = [
            filtering(chain, len(self.channel_names), self.fs, self._device)
            for chain, on in self.switches.values()
            if on
        ]
        self._unfiltered = 0
        self._filter_from(0, tuple(self.gaps))

    def _filter_from(self, first: int, gaps: tuple[Gap, ...]) -> None:
        raw = self._raw[:, first : self._held]
        blocks = [Block(self.position - raw.shape[1], raw, raw, (), gaps)]
        for engine in self._running:
            blocks = [done for block in blocks for done in engine.refeed(block)]
        end = first - self._unfiltered
        for block in blocks:
            start, end = end, end + block.data.shape[1]
            self._filtered[:, start:end] = block.data
        # A gap at the end is filtered when the next sample comes. Until then it is drawn flat.
        self._unfiltered = self._held - end
        self._filtered[:, end : self._held] = self._filtered[:, end - 1, None] if end else 0


def _gaps_since(oldest: int, gaps: list[Gap]) -> Iterator[Gap]:
    """A break moves up with the gaps that follow it, as the filters start afresh after them."""
    broken_until = None
    for gap in gaps:
        if gap.start + gap.length >= oldest:
            yield from (Gap(gap.start, 0), gap) if gap.start == broken_until else (gap,)
        elif not gap.length or gap.start == broken_until:
            broken_until = gap.start + gap.length


def band_powers(frequencies: Signals, density: Signals) -> list[float]:
    """µV² in each of BANDS, from one spectrum."""
    step = frequencies[1] - frequencies[0]
    return [
        float(density[(frequencies >= low) & (frequencies < high)].sum() * step)
        for low, high in BANDS.values()
    ]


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
        first = max(round(start * self.recording.fs), 0)
        self.scope.restart(first, (gap for gap in self.recording.gaps if gap.start < first))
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
