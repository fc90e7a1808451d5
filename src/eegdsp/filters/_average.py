"""The moving average."""

from typing import final

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from eegdsp._checks import integer
from eegdsp.filters._arguments import FLOAT_TYPES, dtype_name
from eegdsp.filters._base import Snapshot, Stage
from eegdsp.filters._spec import Spec

_TYPES = {**FLOAT_TYPES, "int32": "i32", "uint16": "u16"}
_SUM_TYPES = {"int32": "int64", "uint16": "uint32"}


@final
class MovingAverage(Stage):
    """The mean of the last `window` samples, those before the first counting as zero.

    `dtype` is float64, float32, int32 or uint16. Integer means round toward minus infinity. Float
    means do not drift, and recover as soon as a NaN or infinity has left the window.
    """

    def __init__(self, window: int, channels: int, *, dtype: DTypeLike = "float64") -> None:
        name = dtype_name("dtype", dtype, _TYPES)
        self._build(channels, window=_checked_window(window, name), dtype=name)

    def _describe(self, channels: int, window: int, dtype: str) -> Spec:
        sample = np.dtype(dtype_name("dtype", dtype, _TYPES))
        window = _checked_window(window, sample.name)
        state = (
            ((2 + window // 2 * 2, sample),)
            if sample.kind == "f"
            else ((window, sample), (1, np.dtype(_SUM_TYPES[sample.name])))
        )
        name = f"average_{_TYPES[sample.name]}"
        return Spec(name, channels, sample, sample, state=state, size=window)

    def _snapshot_from(self, state: ArrayLike) -> Snapshot:
        arrays, position = super()._snapshot_from(state)
        if self.dtype.kind != "f" and (arrays[0].sum(axis=0, dtype=np.int64) != arrays[1]).any():
            raise ValueError("in state, the column after the samples must hold their sum")
        return arrays, position

    @property
    def window(self) -> int:
        """The number of samples averaged."""
        return self._spec.size

    def __repr__(self) -> str:
        return f"MovingAverage({self.window}, channels={self.channels}, dtype='{self.dtype}')"


def _checked_window(window: int, dtype: str) -> int:
    return integer("window", window, 1, 1 << (16 if dtype == "uint16" else 24))
