"""Filters in series."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegdsp._checks import positive
from eegdsp._output import StrPath
from eegdsp.filters._arguments import read_only
from eegdsp.filters._base import Filter, Stage, check_state_size
from eegdsp.filters._chain_file import MAX_STAGES, read_chain, write_chain
from eegdsp.filters._convert import Convert
from eegdsp.filters._units import Units


@final
class Chain(Filter):
    """Filters in series, itself a filter.

    The chain runs the stages it is given, not copies. A float stage may follow any other, and an
    integer stage one whose every value it can hold; otherwise put a Convert between them. `fs`
    records the input rate that the chain was designed for, so that commands can check it. `units`
    records what its input and output stand for, so that commands can give it µV.
    """

    def __init__(
        self, *stages: Filter, fs: float | None = None, units: Units | None = None
    ) -> None:
        if not isinstance(units, Units | None):
            raise TypeError(f"units must be an eegdsp.Units, got {type(units).__name__}")
        self._units = units
        self._stages = _flattened(stages)
        self._fs = None if fs is None else positive("fs", fs)
        _check_rates(stages, self._fs)
        self._with_casts = [self._stages[0]]
        for number, (before, stage) in enumerate(pairwise(self._stages), 2):
            if stage.channels != before.channels:
                raise ValueError(
                    f"stage {number} has {stage.channels} channels, "
                    f"but the one before has {before.channels}"
                )
            if stage.input_dtype != before.dtype:
                self._with_casts.append(_cast(before.dtype, stage, number))
            self._with_casts.append(stage)
        self._specs = tuple(stage._spec for stage in self._with_casts)
        check_state_size(self._specs)
        self._attach(stage._kernels[0] for stage in self._with_casts)

    @property
    def stages(self) -> tuple[Stage, ...]:
        """The filters, in order. A chain within a chain is taken apart."""
        return self._stages

    @property
    def fs(self) -> float | None:
        """The input rate in Hz, if one was given."""
        return self._fs

    @property
    def units(self) -> Units | None:
        """What the input and output stand for, if that was given. No result depends on it."""
        return self._units

    @property
    def state(self) -> tuple[NDArray[Any], ...]:
        """A read-only copy of each stage's state. Assign it back to return to it."""
        snapshots = dict(zip(self._with_casts, self._snapshots(), strict=True))
        return tuple(read_only(stage._state_from(snapshots[stage])) for stage in self._stages)

    @state.setter
    def state(self, states: Sequence[ArrayLike]) -> None:
        if len(states) != len(self._stages):
            raise ValueError(f"state must have {len(self._stages)} parts, got {len(states)}")
        given = dict(zip(self._stages, states, strict=True))
        self._restore(
            [
                stage._snapshot_from(given[stage]) if stage in given else ([], 0)
                for stage in self._with_casts
            ]
        )

    def with_channels(self, channels: int) -> "Chain":
        """The same chain for this many channels, in zero state."""
        stages = (stage.with_channels(channels) for stage in self._stages)
        return Chain(*stages, fs=self._fs, units=self._units)

    def save(self, path: StrPath, *, overwrite: bool = False) -> None:
        """Write the chain as JSON, with exact coefficients and without its state."""
        write_chain(path, self._stages, self._fs, self._units, overwrite=overwrite)

    @staticmethod
    def load(path: StrPath, *, channels: int | None = None) -> "Chain":
        """Read a saved chain, for as many channels as it had or for `channels`."""
        try:
            stages, fs, units = read_chain(path, channels)
            return Chain(*stages, fs=fs, units=units)
        except (ValueError, TypeError) as error:
            raise ValueError(f"{path}: {error}") from None

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (self._stages, self._fs, self._units)

    def __repr__(self) -> str:
        lines = [*map(repr, self._stages), *([f"fs={self._fs:g}"] if self._fs else [])]
        lines += [f"units={self._units}"] if self._units else []
        return "Chain(\n" + "".join(f"    {line},\n" for line in lines) + ")"


def _rebuild(stages: Sequence[Stage], fs: float | None, units: Units | None = None) -> Chain:
    return Chain(*stages, fs=fs, units=units)


def _flattened(filters: Sequence[object]) -> tuple[Stage, ...]:
    stages: list[Stage] = []
    for item in filters:
        if not isinstance(item, Chain | Stage):
            raise TypeError(
                f"a Chain takes filters, such as BiquadCascade(sos, channels), as separate "
                f"arguments; got {type(item).__name__}"
            )
        stages += item.stages if isinstance(item, Chain) else [item]
    if not 1 <= len(stages) <= MAX_STAGES:
        raise ValueError(f"a Chain has 1 to {MAX_STAGES} stages, got {len(stages)}")
    if len(set(stages)) < len(stages):
        raise ValueError("one filter appears twice, and has but one state; use copy.copy of it")
    return tuple(stages)


def _check_rates(filters: Sequence[Filter], fs: float | None) -> None:
    for number, item in enumerate(filters, 1):
        own = item._settings.get("fs") if isinstance(item, Stage) else getattr(item, "fs", None)
        if own and fs and not math.isclose(own, fs):
            raise ValueError(f"stage {number} is designed for fs={own:g}, but would run at {fs:g}")
        rate = fs or own
        fs = rate and rate / item.decimation


def _cast(source: np.dtype[Any], stage: Stage, number: int) -> Stage:
    target = stage.input_dtype
    if target.kind != "f" and not np.can_cast(source, target):
        raise TypeError(
            f"stage {number} takes {target} but is given {source}; put "
            f"Convert({stage.channels}, scale=..., input_dtype='{source}', dtype='{target}') "
            "before it"
        )
    # Adding minus zero changes no value, not even minus zero: this is C's own cast.
    return Convert(stage.channels, offset=-0.0, input_dtype=source, dtype=target)
