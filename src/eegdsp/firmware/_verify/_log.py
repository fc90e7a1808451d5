"""Logged output, and how closely its digits let it be compared."""

from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegdsp.firmware._signals import unequal

_VALUES_TO_COUNT_DIGITS = 4096
_MOST_DECIMALS = 8


class Log:
    """`values` is (channels, n). Comparisons cover the samples that both sides have.

    An `exact` log lost nothing on its way here, so only the very same values agree with it.
    """

    def __init__(self, values: NDArray[Any], dtype: np.dtype[Any], *, exact: bool = False) -> None:
        self.values = values.astype(np.float64)
        self.dtype, self.exact = dtype, exact
        is_rounded = dtype.kind == "f" and not exact
        self.slack = _last_digit(self.values) if is_rounded else np.zeros(values.shape)

    def text(self, at: tuple[int, int]) -> str:
        value = self.values[at]
        if self.dtype.kind != "f":
            return f"{value:.17g}"
        with np.errstate(over="ignore"):
            return str(self.dtype.type(value))

    def equals(self, output: NDArray[Any]) -> NDArray[np.bool_]:
        """Where the bits are equal, given that the log agrees with `output`."""
        values, output = _overlap(self.values, output)
        with np.errstate(all="ignore"):
            return ~unequal(values.astype(output.dtype), np.ascontiguousarray(output))

    def agrees_with(
        self, output: NDArray[Any], channels: slice = slice(None), start: int = 0
    ) -> NDArray[np.bool_]:
        """Where these channels, from `start` on, could be `output` as printed or as float32."""
        values, output = _overlap(self.values[channels, start:], output)
        slack, _ = _overlap(self.slack[channels, start:], output)
        with np.errstate(all="ignore"):
            agrees: NDArray[np.bool_] = np.abs(values - output) <= slack
            agrees |= (values == output) | (np.isnan(values) & np.isnan(output))
            if output.dtype.kind == "f" and not self.exact:
                agrees |= (values.astype(output.dtype) == output) | (values == output.astype("f4"))
        return agrees


def _overlap(first: NDArray[Any], second: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    return first[:, : second.shape[1]], second[:, : first.shape[1]]


def _last_digit(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """The worth of each value's last digit, whether decimals or significant digits were fixed."""
    telling = values[np.isfinite(values) & (values != 0)]
    if telling.size == 0:
        return np.zeros(values.shape)
    telling = telling[:: -(-telling.size // _VALUES_TO_COUNT_DIGITS)]
    numbers = [Decimal(repr(value)).normalize().as_tuple() for value in telling.tolist()]
    digits = max(len(number.digits) for number in numbers)
    place = min(0, *(int(number.exponent) for number in numbers))
    if digits >= 17:  # Nothing was lost, unless they are large values with a few fixed decimals.
        return np.full(values.shape, 10.0**place if -_MOST_DECIMALS <= place < 0 else 0.0)
    with np.errstate(all="ignore"):
        places = np.fmax(place, np.floor(np.log10(np.abs(values))) + 1 - max(digits, 3))
        worth: NDArray[np.float64] = np.where(np.isfinite(values), 10.0**places, 0)
    return worth
