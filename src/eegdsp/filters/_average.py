"""The moving average."""

from typing import final

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from eegdsp._checks import integer
from eegdsp.filters._arguments import FLOAT_TYPES, dtype_name
from eegdsp.filters._base import Snapshot, Stage
from eegdsp.filters._spec import Spec, State

_TYPES = {**FLOAT_TYPES, "int32": "i32", "uint16": "u16"}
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
        name = dtype_name("dtype", dtype, _TYPES)
        self._build(channels, window=_checked_window(window, name), dtype=name)

    def _describe(self, channels: int, window: int, dtype: str) -> Spec:
        sample = np.dtype(dtype_name("dtype", dtype, _TYPES))
        window = _checked_window(window, sample.name)
        if sample.kind == "f":
            state = {"state": State(2 + window // 2 * 2, sample)}
        else:
            sums = State(1, np.dtype(_SUM_TYPES[sample.name]))
            state = {"history": State(window, sample), "sums": sums}
        name = f"average_{_TYPES[sample.name]}"
        return Spec(name, "eegdsp_average.h", channels, sample, sample, {"window": window, **state})

    @classmethod
    def _examples(cls, channels: int) -> dict[str, Stage]:
        return {f"average {dtype}": cls(5, channels, dtype=dtype) for dtype in _TYPES}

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
