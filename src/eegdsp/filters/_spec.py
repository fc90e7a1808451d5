"""What the C core needs to know of a filter."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegdsp._native.host import Kernel, Runner
from eegdsp.filters._arguments import read_only


class State(NamedTuple):
    """An array of state that the caller of the C core owns. A row has one element a channel."""

    rows: int
    dtype: np.dtype[Any]


# A size or shift, a coefficient, an array of coefficients, an eegdsp_type, or state.
Argument = int | np.generic | NDArray[Any] | np.dtype[Any] | State


@dataclass(frozen=True, eq=False)
class Spec:
    """A call of the C function `eegdsp_<name>_init`."""

    name: str
    header: str  # the core header that declares it
    channels: int
    input_dtype: np.dtype[Any]
    dtype: np.dtype[Any]
    # Those between `filter` and `channels`, in order, under the header's names.
    arguments: Mapping[str, Argument]
    # The largest input magnitude, where that is less than the type can hold.
    input_limit: int = 0

    @property
    def coefficients(self) -> tuple[NDArray[Any], ...]:
        """The arrays among the arguments. Those passed by value make one more, at the end."""
        arrays = [value for value in self.arguments.values() if isinstance(value, np.ndarray)]
        if scalars := [value for value in self.arguments.values() if isinstance(value, np.generic)]:
            arrays.append(read_only(np.array(scalars)))
        return tuple(arrays)

    @property
    def state(self) -> tuple[State, ...]:
        return tuple(value for value in self.arguments.values() if isinstance(value, State))

    @property
    def size(self) -> int:
        """The integer that is neither a shift nor a ratio: sections, window, taps and so on."""
        return self._integer(*(self.arguments.keys() - {"shift", "post_shift", "ratio"}))

    @property
    def shift(self) -> int:
        return self._integer("shift", "post_shift")

    @property
    def decimation(self) -> int:
        return self._integer("ratio") or 1

    def _integer(self, *names: str) -> int:
        given = (value for name, value in self.arguments.items() if name in names)
        return next((value for value in given if isinstance(value, int)), 0)


def runner(*specs: Spec) -> Runner:
    """Run specs as they are, with none of the constructors' checks."""
    result = Runner()
    result._attach(Kernel(spec) for spec in specs)
    return result
