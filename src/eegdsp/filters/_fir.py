"""FIR filters."""

import warnings
from typing import Any, final

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from eegdsp.filters._arguments import FLOAT_TYPES, dtype_name, finite, stored
from eegdsp.filters._base import Stage
from eegdsp.filters._precision import PrecisionWarning
from eegdsp.filters._spec import Spec, State

MAX_TAPS = 65_536

_TYPES = {**FLOAT_TYPES, "int16": "q15"}
_Q15_ONE = 1 << 15
_MOST_RESPONSE_ERROR = 0.05


@final
class FIR(Stage):
    """A finite impulse response filter: each output is a weighted sum of the latest inputs.

    Parameters
    ----------
    taps : array_like, shape (length,)
        From 1 to 65,536 weights. The first weighs the newest sample, as in SciPy.
    channels : int
        The number of signals to filter side by side, from 1 to 65,536.
    dtype : {"float64", "float32", "int16"}, default "float64"
        The type to compute in. "int16" is Q15 fixed point, as in ``arm_fir_q15`` of CMSIS-DSP. Taps
        from -1 to 1 are then rounded to Q15, and an int16 array is taken to be in Q15 already.

    Raises
    ------
    ValueError
        If `taps` has the wrong shape, is not finite, or does not fit `dtype`.

    Warns
    -----
    PrecisionWarning
        If rounding to Q15 changes the response by more than 5 % of its peak.

    See Also
    --------
    eegdsp.design.fir : Designs the taps.

    Examples
    --------
    >>> from eegdsp import FIR
    >>> FIR([0.5, 0.25], channels=1).process([4, 0, 0])
    array([2., 1., 0.])
    """

    def __init__(self, taps: ArrayLike, channels: int, *, dtype: DTypeLike = "float64") -> None:
        name = dtype_name("dtype", dtype, _TYPES)
        values = _checked_length(finite("taps", taps))
        if name == "int16" and np.asarray(taps).dtype != np.int16:
            values = _to_q15(values)
        self._build(channels, dtype=name, coefficients=stored("taps", values, name).tolist())

    def _describe(self, channels: int, dtype: str, coefficients: ArrayLike) -> Spec:
        sample = np.dtype(dtype_name("dtype", dtype, _TYPES))
        taps = _checked_length(stored("coefficients", coefficients, sample))
        return Spec(
            f"fir_{_TYPES[sample.name]}",
            "eegdsp_fir.h",
            channels,
            sample,
            sample,
            {"taps": taps, "length": len(taps), "state": State(len(taps), sample)},
        )

    @classmethod
    def _examples(cls, channels: int) -> dict[str, Stage]:
        taps = np.array([-1201, 2903, 9001, 14_321, 8111, 1777, -2143], np.int16)
        return {
            f"fir {dtype}": cls(
                taps if dtype == "int16" else taps / taps.sum(), channels, dtype=dtype
            )
            for dtype in _TYPES
        }

    @property
    def coefficients(self) -> NDArray[Any]:
        """The taps as the C code holds them: a read-only array of type `dtype`, shape (length,)."""
        return self._spec.coefficients[0]

    @property
    def taps(self) -> NDArray[np.float64]:
        """The weights that really apply, after rounding, as float64 of shape (length,)."""
        return self.coefficients.astype(np.float64) / (1 if self.dtype.kind == "f" else _Q15_ONE)

    def __repr__(self) -> str:
        return f"FIR(<{self._spec.size} taps>, channels={self.channels}, dtype='{self.dtype}')"


def _checked_length(taps: NDArray[Any]) -> NDArray[Any]:
    if taps.ndim != 1 or not 1 <= len(taps) <= MAX_TAPS:
        raise ValueError(
            f"taps must be a list of 1 to {MAX_TAPS:,} numbers, got shape {taps.shape}"
        )
    return taps


def _to_q15(taps: NDArray[np.float64]) -> NDArray[np.float64]:
    largest = np.abs(taps).max()
    if largest > 1:
        raise ValueError(
            f"Q15 taps must lie from -1 to 1, got {largest:g}; scale them down, or pass an int16 "
            "array if they are in Q15 already"
        )
    rounded = np.minimum(np.rint(taps * _Q15_ONE), _Q15_ONE - 1)
    error, peak = np.abs(np.fft.rfft([rounded / _Q15_ONE - taps, taps], 4 * len(taps))).max(axis=1)
    if error > _MOST_RESPONSE_ERROR * peak:
        warnings.warn(
            f"in Q15, rounding changes the response by {error / peak:.0%} of its peak; use float32",
            PrecisionWarning,
            stacklevel=3,
        )
    return np.asarray(rounded)
