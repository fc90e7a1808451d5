"""What the C core needs to know of a filter."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegdsp._native.filters import Kernel, Runner


@dataclass(frozen=True, eq=False)
class Spec:
    """The arguments of the C function `eegdsp_<name>_init`."""

    name: str
    channels: int
    input_dtype: np.dtype[Any]
    dtype: np.dtype[Any]
    coefficients: tuple[NDArray[Any], ...] = ()
    # The number of rows and the type of each state array. A row has one element a channel.
    state: tuple[tuple[int, np.dtype[Any]], ...] = ()
    # Sections, window, taps, period or order.
    size: int = 0
    shift: int = 0
    decimation: int = 1
    # The largest input magnitude, where that is less than the type can hold.
    input_limit: int = 0


def runner(*specs: Spec) -> Runner:
    """Run specs as they are, with none of the constructors' checks."""
    result = Runner()
    result._attach(Kernel(spec) for spec in specs)
    return result
