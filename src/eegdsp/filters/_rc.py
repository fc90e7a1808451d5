"""The one-pole RC high-pass."""

import math
from typing import Any, final

import numpy as np
from numpy.typing import DTypeLike, NDArray

from eegdsp._checks import frequency, positive
from eegdsp.filters._arguments import FLOAT_TYPES, dtype_name, stored
from eegdsp.filters._base import Stage
from eegdsp.filters._spec import Spec, State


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

    @property
    def coefficients(self) -> NDArray[Any]:
        """The one number that the C code holds, α, as an array of shape (1,)."""
        return self._spec.coefficients[0]

    def __repr__(self) -> str:
        return "RCHighpass({cutoff:g}, channels={0}, fs={fs:g}, dtype={dtype!r})".format(
            self.channels, **self._settings
        )
