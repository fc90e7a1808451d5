"""What all filters share: their description for the C core, their state, copies and pickles."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegdsp._checks import integer
from eegdsp._native.host import Kernel, Runner
from eegdsp.filters._arguments import checked_state, read_only, state_words
from eegdsp.filters._sections import Factor


class State(NamedTuple):
    """An array of state that the caller of the C core owns. A row has one element a channel."""

    rows: int
    dtype: np.dtype[Any]


# A size or shift, a coefficient, an array of coefficients, an eegdsp_type, or state.
Argument = int | np.generic | NDArray[Any] | np.dtype[Any] | State
_INTEGER_ROLES = {
    "shift": "shift",
    "post_shift": "shift",
    "ratio": "decimation",
    "outputs": "outputs",
}
_UNITS = {1.0: "µV", 2.0: "µV^2"}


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
    # If it mixes channels: for each output (rows), the inputs that it depends on.
    reach: NDArray[np.bool_] | None = None

    # The arguments by their role, which is how the host's C takes them.
    coefficients: tuple[NDArray[Any], ...] = field(init=False)  # Scalars make one array, the last.
    state: tuple[State, ...] = field(init=False)
    size: int = field(init=False, default=0)  # sections, window, taps, period, order or function
    shift: int = field(init=False, default=0)
    decimation: int = field(init=False, default=1)
    outputs: int = field(init=False)  # the channels that it gives

    def __post_init__(self) -> None:
        vars(self)["outputs"] = self.channels
        arrays, scalars, states = [], [], []
        for name, value in self.arguments.items():
            if isinstance(value, int):
                vars(self)[_INTEGER_ROLES.get(name, "size")] = value
            elif isinstance(value, State):
                states.append(value)
            elif isinstance(value, np.ndarray):
                arrays.append(value)
            elif isinstance(value, np.generic):
                scalars.append(value)
        if scalars:
            arrays.append(read_only(np.array(scalars)))
        vars(self).update(coefficients=tuple(arrays), state=tuple(states))


def runner(*specs: Spec) -> Runner:
    """Run specs as they are, with none of the constructors' checks."""
    result = Runner()
    result._attach(Kernel(spec) for spec in specs)
    return result


MAX_CHANNELS = 65_536
MAX_STATE_BYTES = 1 << 30

Snapshot = tuple[list[NDArray[Any]], int]
FilterT = TypeVar("FilterT", bound="Filter")
StageT = TypeVar("StageT", bound="Stage")


class Filter(Runner):
    """One stage, or a chain of them."""

    def __init_subclass__(cls) -> None:
        # Chains, copies and exported C run the kernels directly, and would skip an override.
        if not cls.__module__.startswith("eegdsp."):
            raise TypeError("filters cannot be subclassed; keep one as an attribute instead")

    # One for each kernel, in the order they run.
    _specs: tuple[Spec, ...]
    _fs: float | None  # the sample rate that it was designed for, if it knows

    @property
    def channels(self) -> int:
        """The number of signals that are filtered side by side."""
        return self._specs[0].channels

    @property
    def output_channels(self) -> int:
        """The number of signals that come out, which only a `Mix` makes other than `channels`."""
        return self._specs[-1].outputs

    @property
    def input_dtype(self) -> np.dtype[Any]:
        """The NumPy type that the input is converted to."""
        return self._specs[0].input_dtype

    @property
    def dtype(self) -> np.dtype[Any]:
        """The NumPy type of the output."""
        return self._specs[-1].dtype

    @property
    def decimation(self) -> int:
        """The number of input samples for each output sample; 1 if the rate is kept."""
        return math.prod(spec.decimation for spec in self._specs)

    @property
    def _dtype_names(self) -> set[str]:
        """Every number type that goes into or comes out of a stage."""
        return {dtype.name for spec in self._specs for dtype in (spec.input_dtype, spec.dtype)}

    @property
    def _mixes_channels(self) -> bool:
        return any(spec.reach is not None for spec in self._specs)

    @property
    def _unit(self) -> str:
        """Of the output, for an input in µV. A z-score, for one, is in arbitrary units."""
        return _UNITS.get(self._degree, "a.u.")

    @property
    def _degree(self) -> float:
        """An input that is k times as large gives an output that is k ** degree times as large."""
        return 1

    def _names(self, inputs: Sequence[str]) -> tuple[str, ...]:
        """Of the output channels."""
        return tuple(inputs)

    def with_channels(self: FilterT, channels: int) -> FilterT:
        """The same filter for this many channels, in zero state."""
        raise NotImplementedError

    def __copy__(self: FilterT) -> FilterT:
        duplicate = self.with_channels(self.channels)
        duplicate._restore(self._snapshots())
        for kernel, original in zip(duplicate._kernels, self._kernels, strict=True):
            kernel.waiting = original.waiting
        return duplicate


class Stage(Filter):
    """One filter of the C core.

    `_settings` is plain data from which `_describe` rebuilds the filter bit for bit. Copies,
    pickles and chain files all go that way, so a design is never rounded twice.
    """

    _spec: Spec
    _settings: dict[str, Any]
    _file_version = 1  # the first version of the chain file that holds it
    _is_linear = True

    def _describe(self, channels: int, *args: Any, **kwargs: Any) -> Spec:
        """Check the settings, which come as keywords."""
        raise NotImplementedError

    @classmethod
    def _examples(cls, channels: int) -> dict[str, Stage]:
        """Named filters that run each kernel of the class, for `eegdsp verify` and the tests."""
        raise NotImplementedError

    def _transfer(self) -> list[Factor]:
        """The transfer function that every channel has, as factors, before any decimation."""
        raise ValueError("it is not linear")

    def _check_stability(self) -> None:
        """Refuse stored coefficients that could not have come from the constructor."""

    def _build(self, channels: int, **settings: Any) -> None:
        spec = self._describe(integer("channels", channels, 1, MAX_CHANNELS), **settings)
        check_state_size([spec])
        self._attach([Kernel(spec)])
        self._spec, self._specs, self._settings = spec, (spec,), settings
        self._fs = settings.get("fs")

    @classmethod
    def _from_settings(cls: type[StageT], channels: int, settings: dict[str, Any]) -> StageT:
        stage = cls.__new__(cls)
        stage._build(channels, **settings)
        return stage

    def with_channels(self: StageT, channels: int) -> StageT:
        """Make the same filter for another number of channels.

        Parameters
        ----------
        channels : int
            The number of signals to filter side by side, from 1 to 65,536.

        Returns
        -------
        filter
            A new filter of the same class, in zero state.

        Raises
        ------
        ValueError
            If `channels` is out of range, or the filter is a `Mix` or has settings that differ from
            channel to channel, and so fits only its own number.
        """
        return self._from_settings(channels, self._settings)

    def __reduce__(self) -> tuple[Any, ...]:
        state = [*self._snapshots(), self._kernels[0].waiting]
        return self._from_settings, (self.channels, self._settings), state

    def __setstate__(self, state: list[Any]) -> None:
        self._restore(state[:1])
        if len(state) > 1:  # Releases up to 0.2 stored the snapshot alone.
            self._kernels[0].waiting = state[1]

    @property
    def state(self) -> NDArray[Any]:
        """What the filter remembers of past input, as a read-only copy.

        Assign a copy back to return to that moment. The array is shaped (channels, words), or
        (sections, channels, words) for a `BiquadCascade`, where the number of words depends on the
        filter. Assigning an array of another shape raises ValueError.
        """
        return read_only(self._state_from(self._snapshots()[0]))

    @state.setter
    def state(self, state: ArrayLike) -> None:
        self._restore([self._snapshot_from(state)])

    def _state_from(self, snapshot: Snapshot) -> NDArray[Any]:
        arrays, position = snapshot
        words = np.concatenate(arrays or [np.empty((0, self.channels), self.dtype)])
        if self._kernels[0].period:
            words = words.astype(words.dtype if words.dtype.kind == "f" else np.int64)
            words = np.concatenate([words, np.full((1, self.channels), position, words.dtype)])
        return np.ascontiguousarray(words.T)

    def _snapshot_from(self, state: ArrayLike) -> Snapshot:
        period = self._kernels[0].period
        words = sum(rows for rows, _ in self._spec.state) + bool(period)
        remaining = checked_state(state, (self.channels, words)).T
        arrays = []
        for rows, dtype in self._spec.state:
            arrays.append(state_words(remaining[:rows], dtype))
            remaining = remaining[rows:]
        if not period:
            return arrays, 0
        position = remaining[0, 0]
        if not (0 <= position < period and (remaining == int(position)).all()):
            raise ValueError(f"the last column of state must be one position below {period}")
        return arrays, int(position)


def stage_classes() -> dict[str, type[Stage]]:
    """Every kind of stage, under the name that chain files give it."""
    return dict(sorted((kind.__name__, kind) for kind in Stage.__subclasses__()))


def stage_examples(channels: int) -> dict[str, Stage]:
    """The examples of every kind of stage."""
    examples = (kind._examples(channels) for kind in stage_classes().values())
    return {name: stage for named in examples for name, stage in named.items()}


def check_state_size(specs: Iterable[Spec]) -> None:
    size = sum(
        spec.channels * rows * dtype.itemsize for spec in specs for rows, dtype in spec.state
    )
    if size > MAX_STATE_BYTES:
        raise ValueError(
            f"the filter needs {size / 2**30:.1f} GiB of state and the limit is 1 GiB; "
            "use fewer channels or a shorter filter"
        )
