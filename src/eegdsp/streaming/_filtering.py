"""Running a chain over blocks."""

from dataclasses import replace

import numpy as np

from eegdsp.devices import Device
from eegdsp.filters import Chain, Convert
from eegdsp.recording import Event, Gap
from eegdsp.streaming._blocks import Block, Source


class PrimedChain:
    """A fresh copy of a chain, which starts in the steady state of the first sample it gets."""

    def __init__(self, chain: Chain, channels: int, fs: float, device: Device | None) -> None:
        if chain.fs is not None and abs(chain.fs - fs) > 1e-6 * fs:
            raise ValueError(
                f"the chain was designed for {chain.fs:g} samples/s, and the signal has {fs:g}"
            )
        self._chain = _in_microvolts(chain.with_channels(channels), device)
        self._decimation = chain.decimation
        self.fs = fs / chain.decimation
        self._primed = False
        self._samples = 0

    def apply(self, block: Block) -> Block:
        if not self._primed and block.data.shape[1]:
            self._chain.prime(block.data[:, 0])
            self._primed = True
        data = self._chain.process(block.data).astype(np.float64, copy=False)
        if (ratio := self._decimation) == 1:
            return Block(block.start, data, block.raw, block.events, block.gaps)
        start, self._samples = self._samples, self._samples + data.shape[1]
        events = [Event(at // ratio, label, n // ratio) for at, label, n in block.events]
        ends = [(at // ratio, -(-(at + n) // ratio) if n else at // ratio) for at, n in block.gaps]
        return Block(start, data, block.raw, tuple(events), tuple(Gap(a, b - a) for a, b in ends))


def filtered(source: Source, chain: Chain) -> Source:
    primed = PrimedChain(chain, len(source.channel_names), source.fs, source.device)
    samples = source.samples and source.samples // chain.decimation
    return replace(source, fs=primed.fs, blocks=map(primed.apply, source.blocks), samples=samples)


def _in_microvolts(chain: Chain, device: Device | None) -> Chain:
    """The chain with whatever conversions let it take and give µV."""
    takes, gives, channels = chain.input_dtype, chain.dtype, chain.channels
    if takes.kind == gives.kind == "f":
        return chain
    if gives.kind == "f" and device is not None:  # Like firmware, it scales the counts itself.
        per_microvolt = 1 / np.array(device.scale)
        return Chain(Convert(channels, scale=per_microvolt, offset=device.zero, dtype=takes), chain)
    raise ValueError(
        f"the chain takes {takes} and gives {gives}, but signals are in µV: "
        "begin and end it with a Convert stage"
    )
