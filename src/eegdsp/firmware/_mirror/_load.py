"""The user's own filter function as a Python filter."""

import warnings
from typing import Any, final

import numpy as np
from numpy.typing import ArrayLike, NDArray
from tqdm import tqdm

from eegdsp._checks import integer, one_of, positive
from eegdsp._output import StrPath
from eegdsp.firmware._emulation._targets import TARGETS
from eegdsp.firmware._mirror._build import check_names
from eegdsp.firmware._mirror._program import TIMEOUT, Program, Recipe
from eegdsp.firmware._mirror._source import Source
from eegdsp.firmware._mirror._toolchain import include_folders
from eegdsp.firmware._signals import first_true

_MOST_CHANNELS = 1024
_LONGEST_TIMEOUT = 1e6
_QUIET_SECONDS = 2


def load(
    source: StrPath,
    function: str,
    *,
    target: str,
    channels: int = 1,
    init: str | None = None,
    cc: str | None = None,
    cflags: str = "",
    timeout: float | None = None,
) -> "EmulatedFilter":
    """Build a filter function of your own for a microcontroller, to run it on an emulated one.

    Args:
        source: A C or C++ file, or an Arduino sketch.
        function: Its name. It takes one sample and returns one. In C++ it may also be a global
            object that is called like a function, or a method, as in "notch.process".
        target: One of those in `eegdsp verify --help`.
        channels: Each has its own copy of all static and global variables.
        init: A function to run first. By default a sketch's setup(); "" runs none.
        cc: Your own compiler, which must take GCC's options.
        cflags: More options for the compiler, such as "-I libraries/Filters/src".
        timeout: Seconds after which the function counts as stuck, by default 20. It does not
            limit the length of a signal.

    Raises:
        ValueError: The code does not build, or has no such function.
        OSError: A tool is missing, or the code crashes, hangs or needs hardware.
    """
    chosen = TARGETS[one_of("target", target, TARGETS)]
    channels = integer("channels", channels, 1, _MOST_CHANNELS)
    program = Program(recipe_for(source, function, init, cc, cflags, timeout), chosen)
    for note in program.notes:
        warnings.warn(note, stacklevel=2)
    return EmulatedFilter(program, channels)


def recipe_for(
    path: StrPath,
    function: str,
    init: str | None,
    cc: str | None,
    cflags: str,
    timeout: float | None,
) -> Recipe:
    if not isinstance(cflags, str):
        raise TypeError(f"cflags must be one string, as in '-Os -g'; got {cflags!r}")
    seconds = TIMEOUT if timeout is None else min(positive("timeout", timeout), _LONGEST_TIMEOUT)
    source = Source(path, include_folders(cflags))
    check_names(source, function, init)
    return Recipe(source, function, init, cc, cflags, seconds)


@final
class EmulatedFilter:
    """What `load` returns. Any split of a signal into calls gives the same bits."""

    def __init__(self, program: Program, channels: int) -> None:
        self._program = program
        self._states = [program.start] * channels

    @property
    def channels(self) -> int:
        """The number of signals filtered side by side."""
        return len(self._states)

    @property
    def input_dtype(self) -> np.dtype[Any]:
        """The type of the function's parameter on this target."""
        return self._program.input_dtype

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of its result."""
        return self._program.dtype

    @property
    def compiler(self) -> str:
        """The compiler's name and version."""
        return self._program.compiler

    @property
    def flags(self) -> str:
        """The compiler's options that bear on the result."""
        return self._program.flags

    def process(self, x: ArrayLike, *, progress: bool = True) -> NDArray[Any]:
        """Filter (channels, n) samples, or (n,) for one channel, and keep the state.

        Long work shows a bar if `progress` is set and standard error is a terminal. A call that
        fails leaves the state as it was.
        """
        given = np.asarray(x)
        rows = given[np.newaxis] if given.ndim == 1 and self.channels == 1 else given
        if rows.ndim != 2 or len(rows) != self.channels:
            raise ValueError(f"x must have shape ({self.channels}, samples), got {given.shape}")
        samples = as_argument(rows, self._program)
        with progress_bar(samples.size, progress) as bar:
            y, self._states = self._program.run(self._states, samples, bar.update)
        return y.reshape(given.shape)

    def step(self, frame: ArrayLike) -> NDArray[Any]:
        """Filter one sample of each channel. Each call starts the emulator: prefer `process`."""
        values = np.atleast_1d(frame)
        if values.shape != (self.channels,):
            raise ValueError(f"frame must have shape ({self.channels},), got {values.shape}")
        return self.process(values[:, np.newaxis], progress=False)[:, 0]

    def reset(self) -> None:
        """Return to the state just after start-up and the init function."""
        self._states = [self._program.start] * self.channels

    def __repr__(self) -> str:
        recipe = self._program.recipe
        return (
            f"<{recipe.function} of {recipe.source.path.name} on {self._program.target.name}: "
            f"{self.input_dtype} to {self.dtype}, {self.channels} channel(s), "
            f"built by {self.compiler} with {self.flags}>"
        )


def progress_bar(values: int, shown: bool, name: str = "") -> "tqdm[Any]":
    hidden = None if shown else True
    return tqdm(
        desc=name, total=values, unit=" samples", delay=_QUIET_SECONDS, leave=False, disable=hidden
    )


def as_argument(x: NDArray[Any], program: Program) -> NDArray[Any]:
    """In the function's type. Floats are rounded as C rounds them; integers must fit."""
    dtype = program.input_dtype
    if x.dtype.kind not in "biuf":
        raise TypeError(f"the samples must be real numbers, not {x.dtype}")
    with np.errstate(all="ignore"):
        samples = x.astype(dtype)
    if dtype.kind != "f" and (changed := samples != x).any():
        channel, sample = at = first_true(changed)
        raise ValueError(
            f"{program.recipe.function} takes {dtype} on {program.target.name}, which cannot hold "
            f"{x[at]} (channel {channel}, sample {sample}): give it whole counts in its range"
        )
    return samples
