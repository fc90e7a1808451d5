"""Running a chain over blocks."""

from dataclasses import replace

import numpy as np

from eegdsp._checks import warn
from eegdsp.devices import Device, scales_of
from eegdsp.filters import Chain, Convert
from eegdsp.recording import Event, Gap
from eegdsp.streaming._blocks import Block, Signals, Source
from eegdsp.streaming._saturation import WatchedChain


class PrimedChain:
    """A fresh copy of a chain, which starts in the steady state of the first sample it gets.

    It starts so again at the first measured sample after each break.
    """

    def __init__(self, chain: Chain, channels: int, fs: float, device: Device | None) -> None:
        if chain.fs is not None and abs(chain.fs - fs) > 1e-6 * fs:
            raise ValueError(
                f"the chain was designed for {chain.fs:g} samples/s, and the signal has {fs:g}"
            )
        chain = chain.with_channels(channels)
        self._chain = WatchedChain(_giving_microvolts(chain), _from_microvolts(chain, device))
        self._decimation = chain.decimation
        self.fs = fs / chain.decimation
        self._due: int | None = None  # The sample to prime at, unless it proves to be in a gap.
        self._gap_end = self._taken = self._samples = 0

    def saturated(self) -> list[int]:
        """For each channel, how many results within the chain did not fit their type."""
        return [int(count) for count in self._chain.saturated]

    def apply(self, block: Block) -> Block:
        if block.gaps or self._due is not None:
            data = self._process_in_stretches(block)
        else:
            data = self._process(block.data)
        if (ratio := self._decimation) == 1:
            return Block(block.start, data, block.raw, block.events, block.gaps)
        start, self._samples = self._samples, self._samples + data.shape[1]
        events = [Event(at // ratio, label, n // ratio) for at, label, n in block.events]
        ends = [(at // ratio, -(-(at + n) // ratio) if n else at // ratio) for at, n in block.gaps]
        return Block(start, data, block.raw, tuple(events), tuple(Gap(a, b - a) for a, b in ends))

    def _process(self, signals: Signals, *, afresh: bool = False) -> Signals:
        count = signals.shape[1]
        if count and (afresh or not self._taken):
            self._chain.prime(signals[:, 0])
            if phase := self._taken % self._decimation:  # Outputs keep their places in time.
                self._chain.process(signals[:, :1].repeat(phase, axis=1))
        self._taken += count
        return np.asarray(self._chain.process(signals), np.float64)

    def _process_in_stretches(self, block: Block) -> Signals:
        starts = []
        for start, length in sorted(block.gaps):
            if self._due is not None and self._due < start:
                starts.append(self._due)
                self._due = None
            self._gap_end = max(self._gap_end, start + length)
            if not length or self._due is not None:
                self._due = self._gap_end
        if self._due is not None and self._due < block.start + block.data.shape[1]:
            starts.append(self._due)
            self._due = None
        first, *others = np.hsplit(block.data, [max(at - block.start, 0) for at in starts])
        return np.hstack([self._process(first), *(self._process(x, afresh=True) for x in others)])


def filtered(source: Source, chain: Chain) -> Source:
    primed = PrimedChain(chain, len(source.channel_names), source.fs, source.device)
    samples = source.samples and source.samples // chain.decimation
    blocks = map(primed.apply, source.blocks)
    return replace(source, fs=primed.fs, blocks=blocks, samples=samples, saturated=primed.saturated)


def _giving_microvolts(chain: Chain) -> Chain:
    units = chain.units
    if units is None or (units.output, units.output_zero) == (1, 0):
        return chain
    return Chain(chain, units._to_microvolts(chain.channels, chain.dtype))


def _from_microvolts(chain: Chain, device: Device | None) -> Convert | None:
    """The conversion, if any, that lets a chain take µV."""
    takes, gives, channels = chain.input_dtype, chain.dtype, chain.channels
    if units := chain.units:
        if takes.kind == "f" and (units.input, units.input_zero) == (1, 0):
            return None
        if units.count and device and not np.allclose(device.scale, units.count, 1e-6, 0):
            warn(
                f"the chain was made for a board with {units.count:g} µV a count, and this "
                f"{device.name} has another scale; a chip would misread its counts"
            )
        return units._from_microvolts(channels, takes)
    if takes.kind == gives.kind == "f":
        return None
    if gives.kind == "f" and device is not None:  # Like firmware, it scales the counts itself.
        (low, high), limits = device.rails, np.iinfo(takes)
        if low < limits.min or high > limits.max:
            raise ValueError(
                f"the chain takes {takes}, and the counts of {device.name}, {low:,.0f} to "
                f"{high:,.0f}, do not fit that: begin it with a Convert stage that scales them"
            )
        per_microvolt = 1 / scales_of(device, channels)
        return Convert(channels, scale=per_microvolt, offset=device.zero, dtype=takes)
    raise ValueError(
        f"the chain takes {takes} and gives {gives}, but signals are in µV: "
        "state its units, or begin and end it with a Convert stage"
    )
