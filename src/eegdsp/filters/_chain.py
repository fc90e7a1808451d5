"""Filters in series, and the JSON file that holds them."""

from __future__ import annotations

import inspect
import json
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import asdict, fields
from itertools import pairwise
from pathlib import Path
from typing import Any, final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegdsp._checks import check_keys, check_version, one_of, positive, without_repeats
from eegdsp._output import StrPath, replacing
from eegdsp.filters._arguments import read_only
from eegdsp.filters._base import Filter, Stage, check_state_size, stage_classes
from eegdsp.filters._convert import Convert, Units

_FORMAT = "eegdsp-chain"
_UNITS_VERSION = 2  # The other versions each add kinds of stage.
_MAX_STAGES = 256
_MAX_FILE_BYTES = 64 << 20


@final
class Chain(Filter):
    """Several filters in series, used as one filter.

    A chain is also what is saved to a file, given to the ``eegdsp`` commands, and exported as C. It
    runs the very filters that it is given, not copies, so it shares their state.

    Parameters
    ----------
    *stages : filter
        From 1 to 256 filters, in the order that the signal passes them, each with the channels that
        the one before gives. A float stage may follow any other. An integer stage may follow one
        whose every value it can hold; otherwise put a `Convert` between them.
    fs : float, optional
        The input's sample rate in Hz that the filters were designed for. It is recorded so that
        commands can check a signal against it.
    units : Units, optional
        What the input and output numbers stand for. It is recorded so that commands can convert
        them from and to µV.

    Raises
    ------
    TypeError
        If a stage is not a filter, or cannot hold the type that the stage before it gives.
    ValueError
        If the stages disagree on channels or sample rate, or one filter appears twice.

    Examples
    --------
    >>> import numpy as np
    >>> from eegdsp import BiquadCascade, Chain, design
    >>> chain = Chain(
    ...     BiquadCascade(design.bandpass(1, 45, fs=250), channels=8),
    ...     BiquadCascade(design.notch(50, fs=250), channels=8),
    ...     fs=250,
    ... )
    >>> x = np.random.default_rng(0).normal(20_000, 20, (8, 2500))
    >>> chain.prime(x[:, 0])
    >>> chain.process(x).shape
    (8, 2500)
    >>> chain.save("chain.json")
    >>> Chain.load("chain.json", channels=16).channels
    16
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
            if stage.channels != before.output_channels:
                raise ValueError(
                    f"stage {number} has {stage.channels} channels, "
                    f"but the one before gives {before.output_channels}"
                )
            if stage.input_dtype != before.dtype:
                self._with_casts.append(_cast(before.dtype, stage, number))
            self._with_casts.append(stage)
        self._specs = tuple(stage._spec for stage in self._with_casts)
        check_state_size(self._specs)
        self._attach(stage._kernels[0] for stage in self._with_casts)

    @property
    def stages(self) -> tuple[Stage, ...]:
        """The filters, in order, as a tuple. A chain that was given as a stage is taken apart."""
        return self._stages

    @property
    def fs(self) -> float | None:
        """The input's sample rate in Hz, or None if none was given."""
        return self._fs

    @property
    def units(self) -> Units | None:
        """The `Units` of the input and output, or None. They change no result of the chain."""
        return self._units

    @property
    def state(self) -> tuple[NDArray[Any], ...]:
        """A tuple with a read-only copy of each stage's state. Assign it back to return to it."""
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

    @property
    def _degree(self) -> float:
        return math.prod(stage._degree for stage in self._stages)

    def _names(self, inputs: Sequence[str]) -> tuple[str, ...]:
        for stage in self._stages:
            inputs = stage._names(inputs)
        return tuple(inputs)

    def with_channels(self, channels: int) -> Chain:
        """Make the same chain for another number of channels.

        Parameters
        ----------
        channels : int
            The number of signals to filter side by side, from 1 to 65,536.

        Returns
        -------
        Chain
            A chain of new filters, in zero state, with the same `fs` and `units`.

        Raises
        ------
        ValueError
            If `channels` is out of range, or the chain fits only its own number: it has a `Mix`, or
            a `Convert` whose settings differ from channel to channel.
        """
        stages = []
        for stage in self._stages:
            stages.append(stage.with_channels(channels))
            channels = stages[-1].output_channels
        return Chain(*stages, fs=self._fs, units=self._units)

    def save(self, path: StrPath, *, overwrite: bool = False) -> None:
        """Write the chain to a JSON file, with its exact coefficients and without its state.

        Parameters
        ----------
        path : str or path-like
            The file to write.
        overwrite : bool, default False
            Whether a file that exists may be replaced.

        Raises
        ------
        FileExistsError
            If the file exists and `overwrite` is false.
        """
        _write_file(path, self._stages, self._fs, self._units, overwrite=overwrite)

    @staticmethod
    def load(path: StrPath, *, channels: int | None = None) -> Chain:
        """Read a chain from a file that `save` or ``eegdsp design`` wrote.

        Parameters
        ----------
        path : str or path-like
            The chain file.
        channels : int, optional
            The number of input channels to make it for. By default, as many as it was saved with.

        Returns
        -------
        Chain
            The chain, in zero state. It gives the same bits as the one that was saved.

        Raises
        ------
        OSError
            If the file cannot be read.
        ValueError
            If it is not a valid chain file, or is in a newer format than this release reads.
        """
        try:
            stages, fs, units = _read_file(path, channels)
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
    if not 1 <= len(stages) <= _MAX_STAGES:
        raise ValueError(f"a Chain has 1 to {_MAX_STAGES} stages, got {len(stages)}")
    if len(set(stages)) < len(stages):
        raise ValueError("one filter appears twice, and has but one state; use copy.copy of it")
    return tuple(stages)


def _check_rates(filters: Sequence[Filter], fs: float | None) -> None:
    for number, item in enumerate(filters, 1):
        own = item._fs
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


def _oldest_version(stages: Iterable[Stage | type[Stage]], *, has_units: bool) -> int:
    return max(_UNITS_VERSION if has_units else 1, *(stage._file_version for stage in stages))


def _write_file(
    path: StrPath,
    stages: Sequence[Stage],
    fs: float | None,
    units: Units | None,
    *,
    overwrite: bool,
) -> None:
    document = {
        "format": _FORMAT,
        "version": _oldest_version(stages, has_units=units is not None),
        "channels": stages[0].channels,
        "fs": fs,
        **({"units": asdict(units)} if units else {}),
        "stages": [{"filter": type(stage).__name__, **stage._settings} for stage in stages],
    }
    # A row of numbers goes on one line. Python writes the shortest digits that read back exactly.
    text = re.sub(
        r"\[\n([^][{}]*)\n *\]",
        lambda row: "[" + " ".join(map(str.lstrip, row[1].split("\n"))) + "]",
        json.dumps(document, indent=2, allow_nan=False),
    )
    if len(text) >= _MAX_FILE_BYTES:
        raise ValueError(f"a chain file holds at most {_MAX_FILE_BYTES >> 20} MiB")
    with replacing(path, overwrite=overwrite) as partial:
        partial.write_text(text + "\n", encoding="utf-8")


def _read_file(
    path: StrPath, channels: int | None
) -> tuple[list[Stage], float | None, Units | None]:
    document = _read_document(path)
    optional = ["fs", "units"] if document["version"] >= _UNITS_VERSION else ["fs"]
    check_keys(document, ["format", "version", "channels", "stages"], optional)
    entries = document["stages"]
    if not isinstance(entries, list) or not 1 <= len(entries) <= _MAX_STAGES:
        raise ValueError(f"stages must be a list of 1 to {_MAX_STAGES} filters")
    stages: list[Stage] = []
    channels = document["channels"] if channels is None else channels
    for number, entry in enumerate(entries, 1):
        try:
            stages.append(_read_stage(entry, stages[-1].output_channels if stages else channels))
        except (ValueError, TypeError) as error:
            raise ValueError(f"stage {number}: {error}") from None
        check_state_size(stage._spec for stage in stages)
    return stages, document.get("fs"), _read_units(document.get("units"))


def _read_document(path: StrPath) -> dict[str, Any]:
    with Path(path).open("rb") as file:
        data = file.read(_MAX_FILE_BYTES + 1)
    if len(data) > _MAX_FILE_BYTES:
        raise ValueError(f"not a chain file, which holds at most {_MAX_FILE_BYTES >> 20} MiB")
    try:
        document = json.loads(data, object_pairs_hook=without_repeats)
    except (json.JSONDecodeError, UnicodeError, RecursionError) as error:
        where = f" at line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        fault = f"invalid JSON{where}" if data.strip() else "it is empty"
        raise ValueError(f"not a chain file, or a damaged one: {fault}") from None
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise ValueError("not a chain file; make one with Chain.save or eegdsp design")
    newest = _oldest_version(stage_classes().values(), has_units=True)
    check_version("this chain file", document.get("version"), newest)
    return document


def _read_units(entry: object) -> Units | None:
    if entry is None:
        return None
    try:
        if not isinstance(entry, dict):
            raise ValueError("must be an object with an 'input' and an 'output'")
        required = ["input", "output"]
        check_keys(entry, required, [f.name for f in fields(Units) if f.name not in required])
        return Units(**entry)
    except (ValueError, TypeError) as error:
        raise ValueError(f"units: {error}") from None


def _read_stage(entry: object, channels: int) -> Stage:
    if not isinstance(entry, dict):
        raise ValueError("must be an object with a 'filter'")
    settings = dict(entry)
    kinds = stage_classes()
    kind = kinds[one_of("filter", settings.pop("filter", None), kinds)]
    _self, _channels, *names = inspect.signature(kind._describe).parameters
    check_keys(settings, names)
    stage = kind._from_settings(channels, {name: settings[name] for name in names})
    stage._check_stability()
    return stage
