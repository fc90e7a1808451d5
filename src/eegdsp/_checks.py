"""Argument checks whose errors give the bad value and the valid ones."""

import math
import numbers
import warnings
from collections.abc import Collection, Mapping, Sequence
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

T = TypeVar("T")

# "FILE: " while a file is read. Python shows a warning only once unless its text differs.
warning_prefix = ContextVar("warning_prefix", default="")


def warn(message: str) -> None:
    # Readers are generators, so no stack level would point at the caller's line.
    warnings.warn(warning_prefix.get() + message, stacklevel=2)


def one_of(name: str, value: T, valid: Collection[T]) -> T:
    if not any(value == choice for choice in valid):
        raise ValueError(f"{name} must be one of {', '.join(map(str, valid))}; got {value!r:.80}")
    return value


def integer(name: str, value: object, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, got {value!r}")
    if not low <= int(value) <= high:
        raise ValueError(f"{name} must be from {low:,} to {high:,}, got {value}")
    return int(value)


def real(name: str, value: object) -> float:
    """Any real number as a float; one too large for that counts as infinite."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, got {value!r}")
    try:
        return float(value)
    except OverflowError:
        return math.inf


def between(name: str, value: object, low: float, high: float) -> float:
    number = real(name, value)
    if not low <= number <= high:
        raise ValueError(f"{name} must be from {low:g} to {high:g}, got {value}")
    return number


def positive(name: str, value: object) -> float:
    number = real(name, value)
    if not 0 < number < math.inf:
        raise ValueError(f"{name} must be positive and finite, got {number:g}")
    return number


def real_array(name: str, values: ArrayLike) -> NDArray[Any]:
    array = np.asarray(values)
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} must hold real numbers, got {array.dtype}")
    return array


def frequency(name: str, value: object, fs: float) -> float:
    """A frequency in Hz that a signal sampled at `fs` can hold."""
    hertz, nyquist = positive(name, value), positive("fs", fs) / 2
    if hertz >= nyquist:
        raise ValueError(
            f"{name} must be below the Nyquist frequency, {nyquist:g} Hz at fs={fs:g}; "
            f"got {hertz:g} Hz"
        )
    return hertz


def check_version(what: str, version: object, newest: int) -> None:
    """Refuse a stored format that this release cannot read."""
    if isinstance(version, bool) or not isinstance(version, int) or version < 1:
        raise ValueError(f"{what} has no valid format version: {version!r:.80}")
    if version > newest:
        raise ValueError(
            f"{what} has format version {version}, and this eegdsp reads up to {newest}: "
            "upgrade eegdsp"
        )


def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """The `object_pairs_hook` for JSON that people edit."""
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            raise ValueError(f"{key!r} is given twice")
        result[key] = value
    return result


def check_keys(entry: Mapping[str, Any], required: list[str], optional: Sequence[str] = ()) -> None:
    for key in entry:
        one_of("each key", key, [*required, *optional])
    for key in required:
        if key not in entry:
            raise ValueError(f"{key!r} is missing")
