"""The stages that turn filtered signals into features."""

from __future__ import annotations

from typing import final

import numpy as np
from numpy.typing import DTypeLike

from eegdsp._checks import integer
from eegdsp.filters._arguments import FLOAT_TYPES, dtype_name
from eegdsp.filters._base import Spec, Stage
from eegdsp.filters._sections import Factor

_TYPES = {**FLOAT_TYPES, "int32": "i32"}
_COPIED_TYPES = (*_TYPES, "int16", "uint16")
_MAX_RATIO = 65_535


@final
class Downsample(Stage):
    """A stage that keeps the last sample of every `ratio`, as a `CICDecimator` does.

    It filters nothing. Put a low-pass before it, or what is above half the new rate will alias.

    Parameters
    ----------
    ratio : int
        The number of input samples for each output sample, from 1 to 65,535.
    channels : int
        The number of signals side by side, from 1 to 65,536.
    dtype : {"float64", "float32", "int32", "int16", "uint16"}, default "float64"
        The type of the input and output.

    Examples
    --------
    >>> from eegdsp import Downsample
    >>> Downsample(3, channels=1).process([1, 2, 3, 4, 5, 6, 7])
    array([3., 6.])
    """

    _file_version = 3

    def __init__(self, ratio: int, channels: int, *, dtype: DTypeLike = "float64") -> None:
        ratio = integer("ratio", ratio, 1, _MAX_RATIO)
        self._build(channels, ratio=ratio, dtype=dtype_name("dtype", dtype, _COPIED_TYPES))

    def _describe(self, channels: int, ratio: int, dtype: str) -> Spec:
        sample = np.dtype(dtype_name("dtype", dtype, _COPIED_TYPES))
        ratio = integer("ratio", ratio, 1, _MAX_RATIO)
        header = "eegdsp_downsample.h"
        return Spec(
            "downsample", header, channels, sample, sample, {"ratio": ratio, "type": sample}
        )

    @classmethod
    def _examples(cls, channels: int) -> dict[str, Stage]:
        return {f"downsample {t}": cls(3, channels, dtype=t) for t in ("float64", "int32", "int16")}

    def _transfer(self) -> list[Factor]:
        return [Factor(np.ones(1))]

    def __repr__(self) -> str:
        return f"Downsample({self.decimation}, channels={self.channels}, dtype='{self.dtype}')"
