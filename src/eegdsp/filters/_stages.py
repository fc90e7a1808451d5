"""The small filters: moving average, FIR, comb notch, RC high-pass and CIC decimator."""

from __future__ import annotations

import math
import warnings
from typing import Any, final

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from eegdsp._checks import frequency, integer, positive
from eegdsp.filters._arguments import FLOAT_TYPES, dtype_name, finite, stored
from eegdsp.filters._base import Snapshot, Spec, Stage, State
from eegdsp.filters._quantise import MAX_RESPONSE_ERROR, PrecisionWarning
from eegdsp.filters._sections import Factor

_AVERAGE_TYPES = {**FLOAT_TYPES, "int32": "i32", "uint16": "u16"}
_SUM_TYPES = {"int32": "int64", "uint16": "uint32"}


@final
class MovingAverage(Stage):
    """A filter that gives the mean of the last `window` samples.

    Samples before the first count as zero. The cost does not depend on the window.

    Parameters
    ----------
    window : int
        The number of samples to average, from 1 to 16,777,216, or to 65,536 for uint16.
    channels : int
        The number of signals to filter side by side, from 1 to 65,536.
    dtype : {"float64", "float32", "int32", "uint16"}, default "float64"
        The type of the input and output. Integer means are rounded toward minus infinity. Float
        means do not drift, and recover as soon as a NaN or infinity has left the window.

    Raises
    ------
    ValueError
        If an argument is out of range, or the state would take more than 1 GiB.

    See Also
    --------
    eegdsp.design.mains_window : The window that cancels mains hum.

    Examples
    --------
    >>> from eegdsp import MovingAverage
    >>> MovingAverage(3, channels=1).process([3, 6, 9, 12])
    array([1., 3., 6., 9.])
    """

    def __init__(self, window: int, channels: int, *, dtype: DTypeLike = "float64") -> None:
        name = dtype_name("dtype", dtype, _AVERAGE_TYPES)
        self._build(channels, window=_checked_window(window, name), dtype=name)

    def _describe(self, channels: int, window: int, dtype: str) -> Spec:
        sample = np.dtype(dtype_name("dtype", dtype, _AVERAGE_TYPES))
        window = _checked_window(window, sample.name)
        if sample.kind == "f":
            state = {"state": State(2 + window // 2 * 2, sample)}
        else:
            sums = State(1, np.dtype(_SUM_TYPES[sample.name]))
            state = {"history": State(window, sample), "sums": sums}
        name = f"average_{_AVERAGE_TYPES[sample.name]}"
        return Spec(name, "eegdsp_average.h", channels, sample, sample, {"window": window, **state})

    @classmethod
    def _examples(cls, channels: int) -> dict[str, Stage]:
        return {f"average {dtype}": cls(5, channels, dtype=dtype) for dtype in _AVERAGE_TYPES}

    def _transfer(self) -> list[Factor]:
        return [Factor(np.broadcast_to(1 / self.window, self.window))]

    def _snapshot_from(self, state: ArrayLike) -> Snapshot:
        arrays, position = super()._snapshot_from(state)
        if self.dtype.kind != "f" and (arrays[0].sum(axis=0, dtype=np.int64) != arrays[1]).any():
            raise ValueError("in state, the column after the samples must hold their sum")
        return arrays, position

    @property
    def window(self) -> int:
        """The number of samples that are averaged."""
        return self._spec.size

    def __repr__(self) -> str:
        return f"MovingAverage({self.window}, channels={self.channels}, dtype='{self.dtype}')"


def _checked_window(window: int, dtype: str) -> int:
    return integer("window", window, 1, 1 << (16 if dtype == "uint16" else 24))


_MAX_TAPS = 65_536

_FIR_TYPES = {**FLOAT_TYPES, "int16": "q15"}
_Q15_ONE = 1 << 15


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
        name = dtype_name("dtype", dtype, _FIR_TYPES)
        values = _checked_length(finite("taps", taps))
        if name == "int16" and np.asarray(taps).dtype != np.int16:
            values = _to_q15(values)
        self._build(channels, dtype=name, coefficients=stored("taps", values, name).tolist())

    def _describe(self, channels: int, dtype: str, coefficients: ArrayLike) -> Spec:
        sample = np.dtype(dtype_name("dtype", dtype, _FIR_TYPES))
        taps = _checked_length(stored("coefficients", coefficients, sample))
        return Spec(
            f"fir_{_FIR_TYPES[sample.name]}",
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
            for dtype in _FIR_TYPES
        }

    def _transfer(self) -> list[Factor]:
        return [Factor(self.taps)]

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
    if taps.ndim != 1 or not 1 <= len(taps) <= _MAX_TAPS:
        raise ValueError(
            f"taps must be a list of 1 to {_MAX_TAPS:,} numbers, got shape {taps.shape}"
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
    if error > MAX_RESPONSE_ERROR * peak:
        warnings.warn(
            f"in Q15, rounding changes the response by {error / peak:.0%} of its peak; use float32",
            PrecisionWarning,
            stacklevel=3,
        )
    return np.asarray(rounded)


_MAX_PERIOD = 65_536


@final
class CombNotch(Stage):
    """A filter that removes mains hum, all its harmonics and any constant offset.

    It takes only two multiplications a sample, but works only if the sample rate is a whole
    multiple of the mains frequency. At other rates, use `eegdsp.design.notch`.

    Parameters
    ----------
    mains : float
        The mains frequency in Hz, usually 50 or 60.
    channels : int
        The number of signals to filter side by side, from 1 to 65,536.
    fs : float
        The sample rate in Hz, from 2 to 65,536 times `mains`.
    width : float, default 1.0
        The width of each notch in Hz, between its -3 dB points. It must be less than half of
        `mains`. The notch at 0 Hz acts as a high-pass at half this width.
    dtype : {"float64", "float32"}, default "float64"
        The type to compute in.

    Raises
    ------
    ValueError
        If `fs` is not a whole multiple of `mains`, or `width` is too wide, or too narrow for the
        filter to be stable in `dtype`.

    Examples
    --------
    >>> import numpy as np
    >>> from eegdsp import CombNotch
    >>> hum = 100 * np.sin(2 * np.pi * 50 * np.arange(2500) / 250)
    >>> y = CombNotch(50, channels=1, fs=250).process(hum)
    >>> bool(np.abs(y[-250:]).max() < 0.001)
    True
    """

    def __init__(
        self,
        mains: float,
        channels: int,
        *,
        fs: float,
        width: float = 1.0,
        dtype: DTypeLike = "float64",
    ) -> None:
        mains, fs, width = positive("mains", mains), positive("fs", fs), positive("width", width)
        name = dtype_name("dtype", dtype, FLOAT_TYPES)
        coefficients = stored("width", _comb_coefficients(mains, fs, width), name)
        if coefficients[1] >= 1:
            raise ValueError(f"a width of {width:g} Hz is too narrow to be stable in {name}")
        self._build(
            channels,
            mains=mains,
            fs=fs,
            width=width,
            dtype=name,
            coefficients=coefficients.tolist(),
        )

    def _describe(
        self,
        channels: int,
        mains: float,
        fs: float,
        width: float,
        dtype: str,
        coefficients: ArrayLike,
    ) -> Spec:
        sample = np.dtype(dtype_name("dtype", dtype, FLOAT_TYPES))
        period = _comb_period(positive("mains", mains), positive("fs", fs))
        designed = _comb_coefficients(mains, fs, positive("width", width))
        values = stored("coefficients", coefficients, sample)
        # They are stored because tan() differs in its last bit between computers.
        if values.shape != (2,) or not np.allclose(values, designed, rtol=0, atol=1e-7):
            raise ValueError("the coefficients are not those of this mains, fs and width")
        gain, feedback = values
        return Spec(
            f"comb_{FLOAT_TYPES[sample.name]}",
            "eegdsp_comb.h",
            channels,
            sample,
            sample,
            {"gain": gain, "feedback": feedback, "period": period, "state": State(period, sample)},
        )

    @classmethod
    def _examples(cls, channels: int) -> dict[str, Stage]:
        return {f"comb {dtype}": cls(50, channels, fs=250, dtype=dtype) for dtype in FLOAT_TYPES}

    def _transfer(self) -> list[Factor]:
        gain, feedback = self.coefficients.tolist()
        return [Factor(np.array([gain, -gain]), np.array([1, -feedback]), self._spec.size)]

    @property
    def coefficients(self) -> NDArray[Any]:
        """The two numbers that the C code holds, the gain and the feedback, as an array."""
        return self._spec.coefficients[0]

    def __repr__(self) -> str:
        text = "CombNotch({mains:g}, channels={0}, fs={fs:g}, width={width:g}, dtype={dtype!r})"
        return text.format(self.channels, **self._settings)


def _comb_coefficients(mains: float, fs: float, width: float) -> list[float]:
    """The gain and the feedback."""
    period = _comb_period(mains, fs)
    if width >= mains / 2:
        raise ValueError(f"width must be below {mains / 2:g} Hz, half of mains; got {width:g}")
    beta = math.tan(math.pi * period * width / (2 * fs))
    return [1 / (1 + beta), (1 - beta) / (1 + beta)]


def _comb_period(mains: float, fs: float) -> int:
    ratio = fs / mains
    if not 2 <= ratio <= _MAX_PERIOD:
        raise ValueError(
            f"mains must be from fs / {_MAX_PERIOD:,} up to the Nyquist frequency, {fs / 2:g} Hz; "
            f"got {mains:g} Hz"
        )
    period = round(ratio)
    if not math.isclose(ratio, period, rel_tol=1e-9):
        raise ValueError(
            f"a comb needs fs to be a whole multiple of the mains, but {fs:g} / {mains:g} = "
            f"{ratio:.4g}, and its notch would fall at {fs / period:.4g} Hz; use "
            f"design.notch({mains:g}, fs={fs:g}, harmonics=...), or sample at {period * mains:g} Hz"
        )
    return period


@final
class RCHighpass(Stage):
    """A first-order high-pass that imitates a resistor and a capacitor.

    It computes ``y[n] = α (y[n-1] + x[n] - x[n-1])``, where ``α = RC / (RC + 1/fs)`` and ``RC = 1 /
    (2π cutoff)``.

    Parameters
    ----------
    cutoff : float
        The -3 dB frequency of the analog circuit, in Hz. The digital filter matches the circuit if
        this is well below a tenth of `fs`.
    channels : int
        The number of signals to filter side by side, from 1 to 65,536.
    fs : float
        The sample rate in Hz.
    dtype : {"float64", "float32"}, default "float64"
        The type to compute in.

    Raises
    ------
    ValueError
        If `cutoff` is not below half of `fs`, or is so low that α rounds to 1 in `dtype`.
    """

    def __init__(
        self, cutoff: float, channels: int, *, fs: float, dtype: DTypeLike = "float64"
    ) -> None:
        self._build(
            channels,
            cutoff=positive("cutoff", cutoff),
            fs=positive("fs", fs),
            dtype=dtype_name("dtype", dtype, FLOAT_TYPES),
        )

    def _describe(self, channels: int, cutoff: float, fs: float, dtype: str) -> Spec:
        sample = np.dtype(dtype_name("dtype", dtype, FLOAT_TYPES))
        rc = 1 / (2 * math.pi * frequency("cutoff", cutoff, fs))
        alpha = stored("cutoff", [rc / (rc + 1 / fs)], sample)
        if alpha[0] >= 1:
            raise ValueError(f"a cutoff of {cutoff:g} Hz at fs={fs:g} is too low for {sample}")
        return Spec(
            f"rc_{FLOAT_TYPES[sample.name]}",
            "eegdsp_rc.h",
            channels,
            sample,
            sample,
            {"alpha": alpha[0], "state": State(2, sample)},
        )

    @classmethod
    def _examples(cls, channels: int) -> dict[str, Stage]:
        return {f"rc {dtype}": cls(1, channels, fs=250, dtype=dtype) for dtype in FLOAT_TYPES}

    def _transfer(self) -> list[Factor]:
        (alpha,) = self.coefficients.tolist()
        return [Factor(np.array([alpha, -alpha]), np.array([1, -alpha]))]

    @property
    def coefficients(self) -> NDArray[Any]:
        """The one number that the C code holds, α, as an array of shape (1,)."""
        return self._spec.coefficients[0]

    def __repr__(self) -> str:
        return "RCHighpass({cutoff:g}, channels={0}, fs={fs:g}, dtype={dtype!r})".format(
            self.channels, **self._settings
        )


_MAX_ORDER = 8
_MAX_RATIO = 65_535

_INT32_MAX = 2**31 - 1


@final
class CICDecimator(Stage):
    """A filter that turns the bit stream of a sigma-delta converter into int32 samples.

    A cascaded integrator-comb (CIC) filter passes its input through `order` running sums of `ratio`
    samples each, and keeps one output for every `ratio` inputs. Its gain is therefore ``ratio **
    order``. Give it the bits as 0 and 1, or as -1 and 1.

    The input times the gain must fit 32 bits. Larger input is refused, but if it comes from an
    earlier stage of a `Chain` it wraps around, as it would on the chip.

    Parameters
    ----------
    ratio : int
        The number of input samples for each output sample, from 1 to 65,535.
    channels : int
        The number of signals to filter side by side, from 1 to 65,536.
    order : int, default 4
        The number of running sums, from 1 to 8.

    Raises
    ------
    ValueError
        If an argument is out of range, or the gain does not fit 32 bits.

    Examples
    --------
    >>> from eegdsp import CICDecimator
    >>> CICDecimator(4, channels=1, order=1).process([1, 1, 1, 1, 1, 0, 1, 0]).tolist()
    [4, 2]
    """

    def __init__(self, ratio: int, channels: int, *, order: int = 4) -> None:
        ratio, order = _checked_ratio_and_order(ratio, order)
        self._build(channels, ratio=ratio, order=order)

    def _describe(self, channels: int, ratio: int, order: int) -> Spec:
        ratio, order = _checked_ratio_and_order(ratio, order)
        return Spec(
            "cic",
            "eegdsp_cic.h",
            channels,
            np.dtype(np.int32),
            np.dtype(np.int32),
            {"ratio": ratio, "order": order, "state": State(2 * order, np.dtype(np.uint32))},
            input_limit=_INT32_MAX // ratio**order,
        )

    @classmethod
    def _examples(cls, channels: int) -> dict[str, Stage]:
        return {"cic": cls(4, channels, order=3)}

    def _transfer(self) -> list[Factor]:
        return [Factor(np.ones(self.decimation))] * self.order

    @property
    def order(self) -> int:
        """The number of running sums."""
        return self._spec.size

    def __repr__(self) -> str:
        return f"CICDecimator({self.decimation}, channels={self.channels}, order={self.order})"


def _checked_ratio_and_order(ratio: int, order: int) -> tuple[int, int]:
    ratio, order = integer("ratio", ratio, 1, _MAX_RATIO), integer("order", order, 1, _MAX_ORDER)
    if ratio**order > _INT32_MAX:
        raise ValueError(f"the gain, {ratio}**{order}, does not fit 32 bits; lower ratio or order")
    return ratio, order
