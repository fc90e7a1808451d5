"""The comb notch."""

import math
from typing import Any, final

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from eegdsp._checks import positive
from eegdsp.filters._arguments import FLOAT_TYPES, dtype_name, stored
from eegdsp.filters._base import Stage
from eegdsp.filters._spec import Spec

MAX_PERIOD = 65_536


@final
class CombNotch(Stage):
    """Removes `mains` Hz, all its harmonics, and DC, with two multiplies a sample.

    `fs` must be a whole multiple of `mains`. `width` is that of each notch at -3 dB, in Hz; the
    one at DC acts as a high-pass at half of it. `dtype` is float64 or float32.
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
        coefficients = stored("width", _design(mains, fs, width), name)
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
        period = _period(positive("mains", mains), positive("fs", fs))
        designed = _design(mains, fs, positive("width", width))
        values = stored("coefficients", coefficients, sample)
        # They are stored because tan() differs in its last bit between computers.
        if values.shape != (2,) or not np.allclose(values, designed, rtol=0, atol=1e-7):
            raise ValueError("the coefficients are not those of this mains, fs and width")
        name = f"comb_{FLOAT_TYPES[sample.name]}"
        return Spec(name, channels, sample, sample, (values,), ((period, sample),), size=period)

    @property
    def coefficients(self) -> NDArray[Any]:
        """The numbers that the C core holds: gain and feedback."""
        return self._spec.coefficients[0]

    def __repr__(self) -> str:
        text = "CombNotch({mains:g}, channels={0}, fs={fs:g}, width={width:g}, dtype={dtype!r})"
        return text.format(self.channels, **self._settings)


def _design(mains: float, fs: float, width: float) -> list[float]:
    """The gain and the feedback."""
    period = _period(mains, fs)
    if width >= mains / 2:
        raise ValueError(f"width must be below {mains / 2:g} Hz, half of mains; got {width:g}")
    beta = math.tan(math.pi * period * width / (2 * fs))
    return [1 / (1 + beta), (1 - beta) / (1 + beta)]


def _period(mains: float, fs: float) -> int:
    ratio = fs / mains
    if not 2 <= ratio <= MAX_PERIOD:
        raise ValueError(
            f"mains must be from fs / {MAX_PERIOD:,} up to the Nyquist frequency, {fs / 2:g} Hz; "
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
