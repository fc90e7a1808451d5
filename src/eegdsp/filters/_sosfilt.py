"""Drop-in replacements for SciPy's sosfilt and sosfiltfilt.

Whatever is not an ordinary float32 or float64 call goes to SciPy, so rare types and every error are
SciPy's own.
"""

from __future__ import annotations

import numbers
from functools import lru_cache
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegdsp._native.host import Runner
from eegdsp.filters._arguments import read_only
from eegdsp.filters._base import runner
from eegdsp.filters._biquad import cascade_spec

_ARITHMETICS = {np.dtype(np.float64): "df2t-f64", np.dtype(np.float32): "df2t-f32"}
_COEFFICIENT_COLUMNS = np.array([0, 1, 2, 4, 5])
_MAX_CACHED_SECTIONS = 256


@overload
def sosfilt(sos: ArrayLike, x: ArrayLike, axis: int = -1, zi: None = None) -> NDArray[Any]: ...
@overload
def sosfilt(
    sos: ArrayLike, x: ArrayLike, axis: int = -1, *, zi: ArrayLike
) -> tuple[NDArray[Any], NDArray[Any]]: ...
@overload
def sosfilt(
    sos: ArrayLike, x: ArrayLike, axis: int, zi: ArrayLike
) -> tuple[NDArray[Any], NDArray[Any]]: ...
def sosfilt(sos: Any, x: Any, axis: int = -1, zi: Any = None) -> Any:
    """Filter a signal with second-order sections, as a faster ``scipy.signal.sosfilt``.

    The arguments are SciPy's, and the result has the bits that SciPy gives on x86-64. Calls that
    compute in neither float32 nor float64 are handed to SciPy.

    Parameters
    ----------
    sos : array_like, shape (sections, 6)
        A row ``b0 b1 b2 1 a1 a2`` for each section.
    x : array_like
        The signal, with any number of dimensions.
    axis : int, default -1
        The axis along which time runs.
    zi : array_like, shape (sections, ..., 2, ...), optional
        The state to start from; zero by default. After the first axis it is shaped like `x`, with 2
        in place of the number of samples.

    Returns
    -------
    y : ndarray
        The filtered signal, shaped like `x`.
    zf : ndarray
        The final state, shaped like `zi`. It is returned only if `zi` is given.

    Raises
    ------
    ValueError
        If a shape is wrong. Every error is SciPy's own.

    See Also
    --------
    eegdsp.BiquadCascade : Keeps the state itself, and is much faster on short blocks.

    Examples
    --------
    >>> from eegdsp import sosfilt
    >>> sosfilt([[1, 0, 0, 1, -0.5, 0]], [8.0, 0, 0, 0])
    array([8., 4., 2., 1.])
    """
    sections, signals = np.atleast_2d(sos), np.asarray(x)
    initial = None if zi is None else np.asarray(zi)
    dtype = _ordinary_type(sections, signals, axis, initial)
    if dtype is None:
        return _scipy_signal().sosfilt(sos, x, axis, zi)

    # Swapping an axis to the end, unlike moving it there, is its own inverse.
    lines = signals.swapaxes(axis, -1)
    matrix = lines.reshape(-1, lines.shape[-1])
    cascade, state = _cascade(sections, len(matrix), dtype)
    state = state.reshape(len(sections), 2, *lines.shape[:-1])
    state = state.transpose(0, *range(2, state.ndim), 1).swapaxes(axis % signals.ndim + 1, -1)
    if initial is not None:
        state[...] = initial
    y = cascade.process(matrix).reshape(lines.shape).swapaxes(axis, -1)
    return y if initial is None else (y, state.copy())


def sosfiltfilt(
    sos: ArrayLike,
    x: ArrayLike,
    axis: int = -1,
    padtype: str | None = "odd",
    padlen: int | None = None,
) -> NDArray[Any]:
    """Filter a signal forward and then backward, as a faster ``scipy.signal.sosfiltfilt``.

    The two passes cancel each other's delay, and apply the filter's gain twice. This needs the
    whole signal, so it cannot run live. The result has the bits that SciPy gives on x86-64.

    Parameters
    ----------
    sos : array_like, shape (sections, 6)
        A row ``b0 b1 b2 1 a1 a2`` for each section.
    x : array_like
        The signal, with any number of dimensions.
    axis : int, default -1
        The axis along which time runs.
    padtype : {"odd", "even", "constant", None}, default "odd"
        How the signal is extended at both ends, so that the filter has time to settle.
    padlen : int, optional
        The number of samples added at each end. By default it is about six for each section.

    Returns
    -------
    ndarray
        The filtered signal, shaped like `x`.

    Raises
    ------
    ValueError
        If a shape is wrong, or the signal is no longer than `padlen`. Every error is SciPy's own.
    """
    sections, signals = np.atleast_2d(sos), np.asarray(x)
    pad = None
    if _ordinary_type(sections, signals, axis, None) is not None:
        pad = _pad_length(sections, padtype, padlen)
    if pad is None or pad >= signals.shape[axis]:
        return np.asarray(_scipy_signal().sosfiltfilt(sos, x, axis, padtype, padlen))

    steady = _cached_zi if len(sections) <= _MAX_CACHED_SECTIONS else _cached_zi.__wrapped__
    unit_state = steady(sections.tobytes(), sections.dtype)
    padded = _padded(signals.swapaxes(axis, -1), padtype, pad)
    # Both passes work in place, so without padding the caller's array must be copied.
    y = padded.astype(np.result_type(padded, unit_state), order="C", copy=pad == 0)
    matrix = y.reshape(-1, y.shape[-1])
    cascade, state = _cascade(sections, len(matrix), y.dtype)
    for lines in (matrix, matrix[:, ::-1]):
        np.multiply(unit_state, lines[:, 0], out=state)
        cascade.process(lines, out=lines)
    return y[..., pad : y.shape[-1] - pad].swapaxes(axis, -1)


def _cascade(sos: NDArray[Any], channels: int, dtype: np.dtype[Any]) -> tuple[Runner, NDArray[Any]]:
    """A new filter, and the state that it works on, shaped (2 * sections, channels)."""
    coefficients = sos.take(_COEFFICIENT_COLUMNS, axis=1).astype(dtype)
    cascade = runner(cascade_spec(coefficients, channels, _ARITHMETICS[dtype]))
    return cascade, cascade._kernels[0].state[0]


@lru_cache(maxsize=64)
def _cached_zi(sos: bytes, dtype: np.dtype[Any]) -> NDArray[Any]:
    """SciPy's own, for its bits, as a column. It takes far longer than filtering a window."""
    zi = _scipy_signal().sosfilt_zi(np.frombuffer(sos, dtype).reshape(-1, 6))
    return read_only(zi.reshape(-1, 1))


def _scipy_signal() -> Any:
    import scipy.signal

    return scipy.signal


def _ordinary_type(
    sos: NDArray[Any], x: NDArray[Any], axis: object, zi: NDArray[Any] | None
) -> np.dtype[Any] | None:
    """The type to compute in, or None for a call that SciPy must take."""
    arrays = [sos, x] if zi is None else [sos, x, zi]
    if any(array.dtype.kind not in "biuf" or array.size == 0 for array in arrays):
        return None
    if sos.shape[1:] != (6,) or set(sos[:, 3].tolist()) != {1}:
        return None
    if not isinstance(axis, numbers.Integral) or not -x.ndim <= int(axis) < x.ndim:
        return None
    state_shape = list(x.shape)
    state_shape[axis] = 2
    if zi is not None and zi.shape != (len(sos), *state_shape):
        return None
    dtype = np.result_type(*arrays)
    return dtype if dtype in _ARITHMETICS else None


def _pad_length(sos: NDArray[Any], padtype: object, padlen: object) -> int | None:
    if padtype is None:
        return 0
    if padtype not in ("odd", "even", "constant"):
        return None
    if padlen is None:
        first_order = min(sos[:, column].tolist().count(0) for column in (2, 5))
        return 3 * (2 * len(sos) + 1 - int(first_order))
    return int(padlen) if isinstance(padlen, numbers.Integral) and int(padlen) >= 0 else None


def _padded(x: NDArray[Any], padtype: str | None, pad: int) -> NDArray[Any]:
    if pad == 0:
        return x
    first, last = x[..., :1], x[..., -1:]
    before, after = x[..., pad:0:-1], x[..., ::-1][..., 1 : pad + 1]
    if padtype == "odd":
        before, after = 2 * first - before, 2 * last - after
    elif padtype == "constant":
        before, after = first.repeat(pad, axis=-1), last.repeat(pad, axis=-1)
    return np.concatenate([before, x, after], axis=-1)
