"""The comb notch."""

import math
from typing import Any, final

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from eegdsp._checks import positive
from eegdsp.filters._arguments import FLOAT_TYPES, dtype_name, stored
from eegdsp.filters._base import Stage
from eegdsp.filters._spec import Spec, State

MAX_PERIOD = 65_536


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

    @property
    def coefficients(self) -> NDArray[Any]:
        """The two numbers that the C code holds, the gain and the feedback, as an array."""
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
