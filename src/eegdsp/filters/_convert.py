"""Scale, offset and change of number type, and the units at a chain's ends."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, final

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from eegdsp._checks import integer, real
from eegdsp.filters._arguments import FLOAT_TYPES, dtype_name, finite, stored
from eegdsp.filters._base import MAX_CHANNELS, Argument, Spec, Stage
from eegdsp.filters._sections import Factor

_TYPES = (*FLOAT_TYPES, "int32", "int16", "uint16")
_SCALE_BITS = 31
_OFFSET_BITS = 61


@final
class Convert(Stage):
    """A stage that computes ``x * scale + offset`` and changes the number type.

    Use it to turn a converter's counts into µV, or to enter an integer stage of a `Chain`. The work
    is done in the wider of the float types involved. Between two integer types it is done in fixed
    point, with 31 bits for the largest scale. An integer result is rounded to the nearest, halves
    upward, and held within the range of its type; a NaN becomes 0.

    Parameters
    ----------
    channels : int
        The number of signals to filter side by side, from 1 to 65,536.
    scale : float or array_like of shape (channels,), default 1.0
        The factor, for all channels or for each.
    offset : float or array_like of shape (channels,), default 0.0
        What is added after scaling, in the unit of the output.
    input_dtype, dtype : {"float64", "float32", "int32", "int16", "uint16"}, default "float64"
        The types of the input and of the output.

    Raises
    ------
    ValueError
        If `scale` or `offset` has the wrong shape, is not finite, or is too large for the types.

    Examples
    --------
    Turn 10-bit counts around 512 into µV, at 0.5 µV a count:

    >>> from eegdsp import Convert
    >>> Convert(1, scale=0.5, offset=-256, input_dtype="uint16").process([512, 514, 500])
    array([ 0.,  1., -6.])
    """

    def __init__(
        self,
        channels: int,
        *,
        scale: ArrayLike = 1.0,
        offset: ArrayLike = 0.0,
        input_dtype: DTypeLike = "float64",
        dtype: DTypeLike = "float64",
    ) -> None:
        channels = integer("channels", channels, 1, MAX_CHANNELS)
        self._build(
            channels,
            scale=_plain(_by_channel("scale", scale, channels)),
            offset=_plain(_by_channel("offset", offset, channels)),
            input_dtype=dtype_name("input_dtype", input_dtype, _TYPES),
            dtype=dtype_name("dtype", dtype, _TYPES),
        )

    def _describe(
        self, channels: int, scale: ArrayLike, offset: ArrayLike, input_dtype: str, dtype: str
    ) -> Spec:
        source = np.dtype(dtype_name("input_dtype", input_dtype, _TYPES))
        target = np.dtype(dtype_name("dtype", dtype, _TYPES))
        scales = _by_channel("scale", scale, channels)
        offsets = _by_channel("offset", offset, channels)
        arguments: dict[str, Argument]
        if working := next((name for name in FLOAT_TYPES if name in (source, target)), None):
            name = f"convert_{FLOAT_TYPES[working]}"
            arguments = {
                "scales": stored("scale", scales, working),
                "offsets": stored("offset", offsets, working),
            }
        else:
            name, shift = "convert_fixed", _largest_shift(scales, offsets)
            arguments = {
                "scales": stored("scale", np.rint(scales * 2.0**shift), np.int32),
                "offsets": stored("offset", np.rint(offsets * 2.0**shift), np.int64),
                "shift": shift,
            }
        arguments |= {"in_type": source, "out_type": target}
        return Spec(name, "eegdsp_convert.h", channels, source, target, arguments)

    @classmethod
    def _examples(cls, channels: int) -> dict[str, Stage]:
        scale = np.resize([0.0223517, -70001.3], channels)
        offset = np.resize([0.5, -512.25], channels)
        return {
            f"convert {source} to {target}": cls(
                channels, scale=scale, offset=offset, input_dtype=source, dtype=target
            )
            for source, target in [("float64", "int32"), ("int32", "float32"), ("int16", "int32")]
        }

    def _transfer(self) -> list[Factor]:
        if np.ptp(self.scale):
            raise ValueError("its scale differs from channel to channel")
        return [Factor(self.scale[:1])]

    @property
    def scale(self) -> NDArray[np.float64]:
        """The scale of each channel after rounding, as float64 of shape (channels,)."""
        return self._spec.coefficients[0].astype(np.float64) / 2.0**self._spec.shift

    @property
    def offset(self) -> NDArray[np.float64]:
        """The offset of each channel after rounding, as float64 of shape (channels,)."""
        return self._spec.coefficients[1].astype(np.float64) / 2.0**self._spec.shift

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in self._settings.items())
        return f"Convert(channels={self.channels}, {settings})"


def _plain(values: NDArray[np.float64]) -> Any:
    """One number if it serves every channel, so that the stage fits any number of them."""
    return float(values[0]) if (values == values[0]).all() else values.tolist()


def _by_channel(name: str, values: ArrayLike, channels: int) -> NDArray[np.float64]:
    array = finite(name, values)
    if array.shape not in ((), (channels,)):
        raise ValueError(
            f"{name} must be a number or have one for each of {channels} channels, "
            f"got shape {array.shape}"
        )
    return np.full(channels, array)


def _largest_shift(scales: NDArray[np.float64], offsets: NDArray[np.float64]) -> int:
    scale, offset = float(np.abs(scales).max()), float(np.abs(offsets).max())
    if scale >= 2**_SCALE_BITS - 1 or offset >= 2**_OFFSET_BITS:
        raise ValueError(
            f"between integers, scale must be below 2**{_SCALE_BITS} and offset below "
            f"2**{_OFFSET_BITS}; got {scale:g} and {offset:g}"
        )
    return next(
        shift
        for shift in range(_OFFSET_BITS, -1, -1)
        if round(math.ldexp(scale, shift)) < 2**_SCALE_BITS
        and math.ldexp(offset, shift) < 2**_OFFSET_BITS
    )


# So that each unit, and the ratio of any two, is a normal float32.
_MIN_UNIT, _MAX_UNIT = 1e-15, 1e15
_MAX_ZERO = 2**31


@dataclass(frozen=True, kw_only=True)
class Units:
    """What the numbers that enter and leave a `Chain` stand for.

    A number `n` stands for ``(n - zero) * unit`` µV. The same units hold for all channels. Each
    parameter is also a read-only attribute. If a chain squares its signal or makes a z-score of it,
    `output` is in µV² or in standard deviations.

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
            low, high = (-_MAX_ZERO, _MAX_ZERO) if is_zero else (_MIN_UNIT, _MAX_UNIT)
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
