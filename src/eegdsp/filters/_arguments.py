"""Checks of the types, coefficients and state that filters are built from."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from eegdsp._checks import one_of, real_array

FLOAT_TYPES = {"float64": "f64", "float32": "f32"}


def dtype_name(name: str, value: DTypeLike, valid: Collection[str]) -> str:
    try:
        text = "None" if value is None else np.dtype(value).name
    except (TypeError, ValueError, SyntaxError, OverflowError):
        text = str(value)
    return one_of(name, text, valid)


def finite(name: str, values: ArrayLike) -> NDArray[np.float64]:
    try:
        array = real_array(name, values)
    except ValueError:
        raise ValueError(f"the rows of {name} differ in length") from None
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds NaN or infinity")
    return array.astype(np.float64)


def stored(name: str, values: ArrayLike, dtype: DTypeLike) -> NDArray[Any]:
    """A read-only copy in `dtype`. Floats are rounded; integers must fit as they are."""
    exact = finite(name, values)
    with np.errstate(all="ignore"):
        array: NDArray[Any] = exact.astype(dtype)
    wrong = ~np.isfinite(array) if array.dtype.kind == "f" else array != exact
    if wrong.any():
        raise ValueError(f"{name} must fit {array.dtype}, got {exact[wrong][0]:.12g}")
    return read_only(array)


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """So that writing to a copy fails, instead of silently changing nothing."""
    array.flags.writeable = False
    return array


def rows(name: str, array: NDArray[Any], columns: int, layout: str) -> NDArray[Any]:
    """Coefficients given as rows or flat, as rows."""
    is_flat = array.ndim == 1 and array.size % columns == 0
    if array.size == 0 or not (is_flat or array.shape[1:] == (columns,)):
        raise ValueError(
            f"{name} must have {columns} numbers a section ({layout}), got shape {array.shape}"
        )
    return array.reshape(-1, columns)


def checked_state(state: ArrayLike, shape: tuple[int, ...], name: str = "state") -> NDArray[Any]:
    array = real_array(name, state)
    if array.shape != shape:
        raise ValueError(f"{name} must have shape {shape}, got {array.shape}")
    return array


def state_words(values: NDArray[Any], dtype: np.dtype[Any]) -> NDArray[Any]:
    with np.errstate(all="ignore"):
        words = values.astype(dtype)
    if dtype.kind != "f" and (words != values).any():
        raise ValueError(f"state must hold integers that fit {dtype}")
    return words
