"""The one-pole RC high-pass."""

import math
from typing import Any, final

import numpy as np
from numpy.typing import DTypeLike, NDArray

from eegdsp._checks import frequency, positive
from eegdsp.filters._arguments import FLOAT_TYPES, dtype_name, stored
from eegdsp.filters._base import Stage
from eegdsp.filters._spec import Spec


@final
class RCHighpass(Stage):
    """y[n] = α (y[n-1] + x[n] - x[n-1]), with α = RC / (RC + 1/fs) and RC = 1 / (2π cutoff).

    `cutoff` is the analog circuit's; the digital response matches it well below fs / 10. `dtype`
    is float64 or float32.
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
        name = f"rc_{FLOAT_TYPES[sample.name]}"
        return Spec(name, channels, sample, sample, (alpha,), ((2, sample),))

    @property
    def coefficients(self) -> NDArray[Any]:
        """The number that the C core holds: α."""
        return self._spec.coefficients[0]

    def __repr__(self) -> str:
        return "RCHighpass({cutoff:g}, channels={0}, fs={fs:g}, dtype={dtype!r})".format(
            self.channels, **self._settings
        )
