"""The user's own filter function as a Python filter."""

import warnings
from typing import Any, final

import numpy as np
from numpy.typing import ArrayLike, NDArray
from tqdm import tqdm

from eegdsp._checks import integer, one_of, positive
from eegdsp._output import StrPath
from eegdsp.firmware._emulate._targets import TARGETS
from eegdsp.firmware._signals import first_true
from eegdsp.firmware._user_code._build import check_names
from eegdsp.firmware._user_code._program import TIMEOUT, Program, Recipe
from eegdsp.firmware._user_code._source import Source
from eegdsp.firmware._user_code._toolchain import include_folders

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
    """Build a filter function of your own for a microcontroller, and run it on an emulated one.

    This shows what your firmware does to a signal, without a board. It needs the ``firmware``
    extra.

    Parameters
    ----------
    source : str or path-like
        A C or C++ file, or an Arduino sketch.
    function : str
        The name of a function that takes one sample and returns one. In C++ it may also be a global
        object that is called like a function, or a method, as in "notch.process".
    target : str
        The CPU, such as "cortex-m4f" or "avr"; ``eegdsp verify --help`` lists them.
    channels : int, default 1
        The number of signals to filter, up to 1,024. Each has its own copy of all static and global
        variables.
    init : str, optional
        A function to run first. By default it is a sketch's ``setup``; "" runs none.
    cc : str, optional
        A compiler of your own, which must take GCC's options.
    cflags : str, optional
        More options for the compiler, such as "-I libraries/Filters/src".
    timeout : float, optional
        The seconds after which the function counts as stuck; 20 by default. It does not limit the
        length of a signal.

    Returns
    -------
    EmulatedFilter
        The function, as a filter for arrays.

    Raises
    ------
    ValueError
        If the code does not build, or has no such function.
    OSError
        If a tool is missing, or the code crashes, hangs or needs hardware.
    ImportError
        If the ``firmware`` extra is not installed.

    Warns
    -----
    UserWarning
        If part of the code was left out, or your board's compiler may give other bits.

    Examples
    --------
    >>> from pathlib import Path
    >>> from eegdsp import firmware
    >>> code = "int change(int x) { static int last; int y = x - last; last = x; return y; }"
    >>> size = Path("change.c").write_text(code)
    >>> firmware.load("change.c", "change", target="cortex-m3").process([5, 7, 4]).tolist()
    [5, 2, -3]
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
    """A C function of your own on an emulated CPU. Get one from `load`; do not make it yourself.

    However a signal is split into calls, the output has the same bits.

    Parameters
    ----------
    program : object
        The code as `load` built it.
    channels : int
        The number of signals to filter side by side.
    """

    def __init__(self, program: Program, channels: int) -> None:
        self._program = program
        self._states = [program.start] * channels

    @property
    def channels(self) -> int:
        """The number of signals that are filtered side by side."""
        return len(self._states)

    @property
    def input_dtype(self) -> np.dtype[Any]:
        """The NumPy type of the function's parameter on this target."""
        return self._program.input_dtype

    @property
    def dtype(self) -> np.dtype[Any]:
        """The NumPy type of the function's result on this target."""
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
        """Call the function on each sample, and carry the state over to the next call.

        A call that fails leaves the state as it was.

        Parameters
        ----------
        x : array_like, shape (channels, samples)
            The signal, in the numbers that the function takes. With one channel it may be 1-D.
        progress : bool, default True
            Whether long work shows a progress bar, if standard error is a terminal.

        Returns
        -------
        ndarray
            The function's results, of type `dtype` and shaped like `x`.

        Raises
        ------
        ValueError
            If `x` has the wrong shape, or the function takes integers and cannot be given a value
            of `x` exactly.
        OSError
            If the code crashes, hangs or needs hardware.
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
        """Filter one sample of every channel. Each call starts the emulator, so prefer `process`.

        Parameters
        ----------
        frame : array_like, shape (channels,)
            The next sample of each channel. With one channel it may be a plain number.

        Returns
        -------
        ndarray, shape (channels,)
            The function's results, of type `dtype`.

        Raises
        ------
        ValueError, OSError
            As for `process`.
        """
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
