"""What the numbers at a chain's ends stand for."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from eegdsp._checks import real
from eegdsp.filters._convert import Convert

# So that each unit, and the ratio of any two, is a normal float32.
_LEAST_UNIT, _LARGEST_UNIT = 1e-15, 1e15
_LARGEST_ZERO = 2**31


@dataclass(frozen=True, kw_only=True)
class Units:
    """What the numbers that enter and leave a `Chain` stand for.

    A number `n` stands for ``(n - zero) * unit`` µV. The same units hold for all channels. Each
    parameter is also a read-only attribute.

    Parameters
    ----------
    input, output : float
        The µV in one unit of the chain's input, and in one unit of its output.
    count : float, optional
        The µV in one count of the board that the chain is meant for, if that is known.
    input_zero, output_zero, count_zero : float, default 0
        The input, the output and the count that stand for 0 µV.

    Raises
    ------
    ValueError
        If a unit is not from 1e-15 to 1e15, if a zero is beyond ±2³¹, or if `count_zero` is given
        without `count`.
    """

    input: float
    output: float
    count: float | None = None
    input_zero: float = 0.0
    output_zero: float = 0.0
    count_zero: float = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name == "count" and value is None:
                continue
            number, is_zero = real(name, value), name.endswith("_zero")
            low, high = (-_LARGEST_ZERO, _LARGEST_ZERO) if is_zero else (_LEAST_UNIT, _LARGEST_UNIT)
            if not low <= number <= high:
                raise ValueError(f"{name} must be from {low:g} to {high:g}, got {number:g}")
            object.__setattr__(self, name, number)
        if self.count is None and self.count_zero:
            raise ValueError("count_zero needs count, the µV in one count of the board")

    def _from_microvolts(self, channels: int, dtype: np.dtype[Any]) -> Convert:
        # Adding minus zero changes no value.
        return Convert(channels, scale=1 / self.input, offset=self.input_zero or -0.0, dtype=dtype)

    def _to_microvolts(self, channels: int, dtype: np.dtype[Any]) -> Convert:
        offset = -self.output_zero * self.output
        return Convert(channels, scale=self.output, offset=offset, input_dtype=dtype)

    def _from_counts(self) -> tuple[float, float]:
        """The scale and offset from the board's counts to the input."""
        assert self.count is not None
        scale = self.count / self.input
        return scale, self.input_zero - self.count_zero * scale
