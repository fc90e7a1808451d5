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
    """What a chain's numbers stand for: a value is (value - zero) * unit µV.

    Attributes:
        input: Microvolts in one unit of the chain's input.
        output: Microvolts in one unit of its output.
        count: Microvolts in one count of the board that it is meant for, if that is known.
        input_zero: The input that stands for 0 µV. So too `output_zero` and `count_zero`.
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
