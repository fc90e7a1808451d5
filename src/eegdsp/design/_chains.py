"""A designed cascade with the conversions and units for where it is to run."""

from dataclasses import dataclass, replace

import numpy as np

from eegdsp.filters import BiquadCascade, Chain, Convert, Units


def microvolt_chain(
    cascade: BiquadCascade, scale: float | None, channels: int, fs: float | None
) -> Chain:
    """A fresh chain from µV to µV; `scale` is the µV a count of a fixed-point cascade."""
    cascade = cascade.with_channels(channels)
    if scale is None:
        return Chain(cascade, fs=fs)
    return Chain(
        Convert(channels, scale=1 / scale, input_dtype="float64", dtype=cascade.dtype),
        cascade,
        Convert(channels, scale=scale, input_dtype=cascade.dtype, dtype="float64"),
        fs=fs,
    )


@dataclass(frozen=True)
class Board:
    """Where a design gets its samples. Each method takes what `microvolt_chain` does."""

    fs: float
    channels: int
    count: float | None = None  # µV, if the board sends counts, of one size on every channel
    zero: float = 0.0
    largest_count: float = 0.0

    def in_microvolts(self, cascade: BiquadCascade, scale: float | None) -> Chain:
        units = None if self.count is None else self._units(1.0)
        chain = microvolt_chain(cascade, scale, self.channels, self.fs)
        return Chain(chain, fs=self.fs, units=units)

    def alone(self, cascade: BiquadCascade, scale: float | None) -> Chain:
        """With no conversion."""
        units = self._units(scale or 1.0)
        return Chain(cascade.with_channels(self.channels), fs=self.fs, units=units)

    def from_counts(self, cascade: BiquadCascade, scale: float | None) -> Chain:
        """With one conversion, straight from the board's counts to the cascade's numbers."""
        inner = self.alone(cascade, scale)
        if self.count is None:
            return inner
        units = self._units(scale or 1.0)
        factor, offset = units._from_counts()
        counts = "int16" if self.largest_count <= np.iinfo(np.int16).max else "int32"
        first = Convert(
            self.channels, scale=factor, offset=offset, input_dtype=counts, dtype=cascade.dtype
        )
        units = replace(units, input=self.count, input_zero=self.zero)
        return Chain(first, inner, fs=self.fs, units=units)

    def _units(self, unit: float) -> Units:
        return Units(input=unit, output=unit, count=self.count, count_zero=self.zero)
