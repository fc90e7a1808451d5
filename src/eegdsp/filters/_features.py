"""The stages that turn filtered signals into features."""

from __future__ import annotations

import math
from collections.abc import Sequence
from enum import IntEnum
from typing import Any, Literal, final

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from eegdsp._checks import integer, one_of, positive, real
from eegdsp.filters._arguments import FLOAT_TYPES, checked_state, dtype_name, finite, stored
from eegdsp.filters._base import Argument, Snapshot, Spec, Stage, State
from eegdsp.filters._sections import Factor

_TYPES = {**FLOAT_TYPES, "int32": "i32"}
_COPIED_TYPES = (*_TYPES, "int16", "uint16")
_MAX_RATIO = 65_535
_MAX_MIXED = 512  # The host's kernel takes up to EEGDSP_MAX_STRETCH outputs.
_MAX_SHIFT = 61
# In samples. Beyond these, an update would be lost in the rounding of the variance.
_MAX_TIME_CONSTANT = {"float64": 1e12, "float32": 1e6}


@final
class Mix(Stage):
    """A stage that computes ``matrix @ x``: a new reference, a spatial filter, or some channels.

    It may change the number of channels. A weight of zero is skipped, so a NaN reaches only the
    outputs that use its channel.

    Parameters
    ----------
    matrix : array_like, shape (output_channels, channels)
        A row of weights for each output, with up to 512 rows and 512 columns.
    names : sequence of str, optional
        What streams, files and sketches call the outputs. By default, the first row to use just one
        input keeps that input's name, and the others are "mix1", "mix2" and so on, by their row.
    dtype : {"float64", "float32", "int32"}, default "float64"
        The type to compute in. For "int32" the weights are rounded to fixed point, with 31 bits for
        the largest sum of a row's magnitudes. The sum is then exact, and is rounded to the nearest,
        halves upward, and held within the range of int32.

    Raises
    ------
    ValueError
        If `matrix` has the wrong shape, is not finite or does not fit `dtype`, or if `names` does
        not have a different name for each row.

    Examples
    --------
    >>> from eegdsp import Mix
    >>> Mix([[1, -0.5, -0.5], [0, 0, 1]]).step([10, 2, 4])
    array([7., 4.])
    """

    _file_version = 3

    def __init__(
        self, matrix: ArrayLike, *, names: Sequence[str] | None = None, dtype: DTypeLike = "float64"
    ) -> None:
        weights = _checked_matrix(matrix)
        self._build(
            weights.shape[1],
            matrix=weights.tolist(),
            names=_checked_names(names, len(weights)),
            dtype=dtype_name("dtype", dtype, _TYPES),
        )

    def _describe(
        self, channels: int, matrix: ArrayLike, names: Sequence[str] | None, dtype: str
    ) -> Spec:
        sample, exact = np.dtype(dtype_name("dtype", dtype, _TYPES)), _checked_matrix(matrix)
        _checked_names(names, len(exact))
        if channels != exact.shape[1]:
            raise ValueError(
                f"the matrix of a Mix is for {exact.shape[1]} input channels, and cannot take "
                f"{channels}; it needs a column for each"
            )
        scaling = {}
        if sample.kind != "f":
            scaling["shift"] = shift = _largest_shift(exact)
            exact = np.rint(np.ldexp(exact, shift))
        weights = stored("matrix", exact, sample)
        arguments: dict[str, Argument] = {"weights": weights, "outputs": len(weights), **scaling}
        arguments["copy"] = State(1, sample)
        name = f"mix_{_TYPES[sample.name]}"
        return Spec(name, "eegdsp_mix.h", channels, sample, sample, arguments, reach=weights != 0)

    @classmethod
    def _examples(cls, channels: int) -> dict[str, Stage]:
        matrix = np.resize([0.7, -1.3, 0, 1 / 3, 1], (channels + 1, channels))
        return {f"mix {dtype}": cls(matrix, dtype=dtype) for dtype in _TYPES}

    def _names(self, inputs: Sequence[str]) -> tuple[str, ...]:
        names = list(self._settings["names"] or ())
        for row in self.matrix[len(names) :]:
            used = np.flatnonzero(row)
            name = inputs[used[0]] if len(used) == 1 else None
            number = len(names)
            while name is None or name in names:
                number += 1
                name = None if f"mix{number}" in inputs else f"mix{number}"
            names.append(name)
        return tuple(names)

    def _transfer(self) -> list[Factor]:
        raise ValueError("it mixes channels")

    # The C keeps a copy of the frame, but never reads it again.
    def _state_from(self, snapshot: Snapshot) -> NDArray[Any]:
        return np.empty((self.channels, 0), self.dtype)

    def _snapshot_from(self, state: ArrayLike) -> Snapshot:
        checked_state(state, (self.channels, 0))
        return [], 0

    @property
    def matrix(self) -> NDArray[np.float64]:
        """The weights that really apply, after rounding, as float64."""
        return self._spec.coefficients[0].astype(np.float64) / 2.0**self._spec.shift

    def __repr__(self) -> str:
        names = f", names={self._settings['names']}" if self._settings["names"] else ""
        return f"Mix(<{self.output_channels} × {self.channels}>{names}, dtype='{self.dtype}')"


def _checked_matrix(matrix: ArrayLike) -> NDArray[np.float64]:
    weights = finite("matrix", matrix)
    if weights.ndim != 2 or not weights.size or max(weights.shape) > _MAX_MIXED:
        raise ValueError(
            f"matrix must have a row for each output and a column for each input, from 1 to "
            f"{_MAX_MIXED} of each; got shape {weights.shape}"
        )
    return weights


def _checked_names(names: Sequence[str] | None, rows: int) -> list[str] | None:
    if names is None:
        return None
    if not isinstance(names, list | tuple | np.ndarray) or not all(
        isinstance(n, str) for n in names
    ):
        raise TypeError(f"names must be a list of strings, got {names!r:.80}")
    listed = [str(name) for name in names]
    if not rows == len(listed) == len({n for n in listed if n.strip() and n.isprintable()}):
        raise ValueError(f"names must be {rows} different, printable names, got {listed!r:.80}")
    return listed


def _largest_shift(weights: NDArray[np.float64]) -> int:
    capped = np.abs(weights).clip(max=2**31)
    for shift in range(_MAX_SHIFT, -1, -1):
        if np.rint(np.ldexp(capped, shift)).sum(axis=1).max() < 2**31:
            return shift
    raise ValueError("in int32, the magnitudes in a row of matrix must add up to less than 2**31")


class _Function(IntEnum):
    """As in eegdsp_pointwise.h."""

    ABS, SQUARE, SQRT = 0, 1, 2

    def __str__(self) -> str:
        return f"EEGDSP_{self.name}"


_DEGREES = {"abs": 1, "square": 2, "sqrt": 0.5}


@final
class Pointwise(Stage):
    """A stage that takes the magnitude, the square or the square root of each sample.

    Parameters
    ----------
    function : {"abs", "square", "sqrt"}
        The root is correctly rounded on every CPU. That of a negative number is 0, since a smoothed
        power can dip below zero.
    channels : int
        The number of signals side by side, from 1 to 65,536.
    dtype : {"float64", "float32", "int32"}, default "float64"
        The type to compute in. "int32" is only for "abs", and turns -2³¹ into 2³¹ - 1.

    Examples
    --------
    >>> from eegdsp import Pointwise
    >>> Pointwise("sqrt", channels=1).process([9, 0.25, -4])
    array([3. , 0.5, 0. ])
    """

    _file_version = 3
    _is_linear = False

    def __init__(
        self,
        function: Literal["abs", "square", "sqrt"],
        channels: int,
        *,
        dtype: DTypeLike = "float64",
    ) -> None:
        self._build(channels, function=function, dtype=dtype_name("dtype", dtype, _TYPES))

    def _describe(self, channels: int, function: str, dtype: str) -> Spec:
        chosen = _Function[one_of("function", function, _DEGREES).upper()]
        types = _TYPES if function == "abs" else FLOAT_TYPES
        sample = np.dtype(dtype_name(f"the dtype of {function}", dtype, types))
        name = f"pointwise_{_TYPES[sample.name]}"
        return Spec(name, "eegdsp_pointwise.h", channels, sample, sample, {"function": chosen})

    @classmethod
    def _examples(cls, channels: int) -> dict[str, Stage]:
        kinds = [("abs", "int32"), *((f, dtype) for f in _DEGREES for dtype in FLOAT_TYPES)]
        return {
            f"{function} {dtype}": cls._from_settings(
                channels, {"function": function, "dtype": dtype}
            )
            for function, dtype in kinds
        }

    @property
    def _degree(self) -> float:
        return _DEGREES[self._settings["function"]]

    def __repr__(self) -> str:
        text = "Pointwise({function!r}, channels={0}, dtype={dtype!r})"
        return text.format(self.channels, **self._settings)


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


@final
class Standardize(Stage):
    """A running z-score: each sample less the recent mean, in recent standard deviations.

    The mean and the variance are weighted exponentially, over the samples so far with the newest
    included. So the first output is 0, output `n` is within ``±sqrt(n)``, and a flat channel gives
    0. An electrode's offset costs no precision. Priming forgets the past, as `reset` does.

    Parameters
    ----------
    seconds : float
        The time constant of the weights. It may be from 1 to 10¹² samples, or to 10⁶ in float32.
    channels : int
        The number of signals side by side, from 1 to 65,536.
    fs : float
        The sample rate in Hz at this stage, after any `Downsample`.
    dtype : {"float64", "float32"}, default "float64"
        The type to compute in.

    Examples
    --------
    >>> from eegdsp import Standardize
    >>> Standardize(10, channels=1, fs=250).process([5000, 5002, 4998]).round(2)
    array([ 0.  ,  1.  , -1.22])
    """

    _file_version = 3
    _is_linear = False

    def __init__(
        self, seconds: float, channels: int, *, fs: float, dtype: DTypeLike = "float64"
    ) -> None:
        seconds, fs = positive("seconds", seconds), positive("fs", fs)
        name = dtype_name("dtype", dtype, FLOAT_TYPES)
        self._build(channels, seconds=seconds, fs=fs, dtype=name, alpha=_alpha(seconds, fs, name))

    def _describe(self, channels: int, seconds: float, fs: float, dtype: str, alpha: float) -> Spec:
        sample = np.dtype(dtype_name("dtype", dtype, FLOAT_TYPES))
        designed = _alpha(positive("seconds", seconds), positive("fs", fs), sample.name)
        # It is stored because expm1() differs in its last bit between computers.
        if not math.isclose(real("alpha", alpha), designed):
            raise ValueError("alpha is not that of these seconds and fs")
        arguments: dict[str, Argument] = {"alpha": sample.type(alpha), "state": State(4, sample)}
        name = f"standardize_{FLOAT_TYPES[sample.name]}"
        return Spec(name, "eegdsp_standardize.h", channels, sample, sample, arguments)

    @classmethod
    def _examples(cls, channels: int) -> dict[str, Stage]:
        return {f"standardize {t}": cls(0.1, channels, fs=250, dtype=t) for t in FLOAT_TYPES}

    @property
    def _degree(self) -> float:
        return 0

    def __repr__(self) -> str:
        text = "Standardize({seconds:g}, channels={0}, fs={fs:g}, dtype={dtype!r})"
        return text.format(self.channels, **self._settings)


def _alpha(seconds: float, fs: float, dtype: str) -> float:
    most = _MAX_TIME_CONSTANT[dtype]
    if not 1 <= seconds * fs <= most:
        raise ValueError(
            f"seconds must be from {1 / fs:g} to {most / fs:g} at fs={fs:g} in {dtype}, "
            f"got {seconds:g}"
        )
    return -math.expm1(-1 / (seconds * fs))
