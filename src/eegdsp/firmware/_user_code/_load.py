"""The user's own function on an emulated CPU, as a Python filter."""

import shutil
import struct
import tempfile
import time
import warnings
import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any, final

import numpy as np
from numpy.typing import ArrayLike, NDArray
from tqdm import tqdm

from eegdsp._checks import integer, one_of
from eegdsp._output import StrPath
from eegdsp.firmware._emulate._build import Builder
from eegdsp.firmware._emulate._run import Run, emulate
from eegdsp.firmware._emulate._targets import TARGETS, Target
from eegdsp.firmware._emulate._tools import Hung, ToolFailure, Unsupported, checked_timeout
from eegdsp.firmware._report import Cost
from eegdsp.firmware._signals import first_true
from eegdsp.firmware._user_code._build import Build, BuildError, check_names, include_folders
from eegdsp.firmware._user_code._source import Source

_TIMEOUT = 20.0
# Work is cut into runs of about this share of the timeout, so that only an endless loop meets it.
_RUN_SHARE = 1 / 60
_FIRST_RUN, _LONGEST_RUN = 256, 1 << 16  # values
_TIMED_SAMPLES = 16
_SIZE = struct.Struct("<I")

_MOST_CHANNELS = 1024
_QUIET_SECONDS = 2


@dataclass(frozen=True)
class BuildConfig:
    """All that decides a build, but for the target."""

    source: Source
    function: str
    init: str | None
    cc: str | None
    cflags: str
    timeout: float


class Program:
    """The function, built around function_main.c. `notes` are warnings about the build.

    The emulator keeps nothing between runs, so each run loads the function's RAM and dumps it.
    """

    def __init__(self, config: BuildConfig, target: Target) -> None:
        self.config, self.target = config, target
        folder = Path(tempfile.mkdtemp(prefix="eegdsp-"))
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        cc = config.cc or (target.fusing_compiler and shutil.which(target.fusing_compiler)) or None
        builder = Builder(target, folder, cc=cc, cflags=config.cflags)
        self._build = build = Build(builder, config.source, config.function)
        self._run_size = _FIRST_RUN
        self.notes: list[str] = []

        runs_setup = config.init is None and config.source.is_arduino
        if runs_setup and config.source.defines("setup"):
            try:
                self._begin("setup")
            except (BuildError, ToolFailure, Unsupported) as error:
                cause = error.cause if isinstance(error, BuildError) else str(error)
                cause = build.why_left_out("setup") or cause
                self._begin("")
                self.notes.append(
                    f"setup() was not run ({cause}); if it prepares the "
                    "filter, move that part to a function and give it as init"
                )
        else:
            self._begin(config.init or "")
        self.notes += filter(None, [build.omissions()])
        may_fuse = config.source.has_floats and "-ffp-contract=off" not in config.cflags
        if target.fusing_compiler and may_fuse and not cc:
            self.notes.append(
                "your board's GCC may fuse multiplies and adds where this compiler does not: "
                f"install {target.fusing_compiler}, or give yours as --cc (cc=)"
            )
        self.compiler, self.flags = build.toolchain.name(), build.toolchain.flags()

    def _begin(self, init: str) -> None:
        self._image = self._build.link(init)
        output = self._run(b"BD", init or "a constructor").output
        sizes, kinds = output[0:4:2], output[1:4:2].decode("latin-1")
        if max(sizes) > 8:
            raise Unsupported(f"{self.config.function} takes or returns more than 64 bits")
        self.input_dtype, self.dtype = map(np.dtype, map("{}{}".format, kinds, sizes))
        self.start = output[4:]

    def run(
        self, states: Sequence[bytes], x: NDArray[Any], done: Callable[[int], object] | None = None
    ) -> tuple[NDArray[Any], list[bytes]]:
        """The output and last state of each row of `x`. `done` is told each count of values."""
        y, states = np.empty(x.shape, self.dtype), list(states)
        channel = at = 0
        while x.size and channel < len(x):
            # Whole channels while several fit in a run, and otherwise a piece of one.
            rows = slice(channel, channel + (max(1, self._run_size // x.shape[1]) if not at else 1))
            columns = slice(at, at + self._run_size)
            piece = x[rows, columns]
            began = time.monotonic()
            y[rows, columns], states[rows] = self._filter(states[rows], piece)
            if time.monotonic() - began > self.config.timeout * _RUN_SHARE:
                self._run_size = max(_FIRST_RUN, self._run_size // 2)
            elif 2 * piece.size > self._run_size:
                self._run_size = min(_LONGEST_RUN, 2 * self._run_size)
            at += piece.shape[1]
            if at == x.shape[1]:
                channel, at = channel + len(piece), 0
            if done:
                done(piece.size)
        return y, states

    def from_start(
        self, x: NDArray[Any], done: Callable[[int], object] | None = None
    ) -> NDArray[Any]:
        return self.run([self.start] * len(x), x.astype(self.input_dtype), done)[0]

    def cost(self, samples: NDArray[Any]) -> Cost:
        """Timed after the first samples, because soft floating point is quick on zeros."""
        first = samples[: 2 * _TIMED_SAMPLES].astype(self.input_dtype)
        request = b"L" + self.start + _request(b"T", first)
        done = self._run(request, self.config.function, timed=True)
        return done.cost(self.target, *self._build.size(), last=_TIMED_SAMPLES)

    def _filter(self, states: list[bytes], x: NDArray[Any]) -> tuple[NDArray[Any], list[bytes]]:
        pairs = zip(states, x, strict=True)
        request = b"".join(b"L" + state + _request(b"S", row) + b"D" for state, row in pairs)
        output = BytesIO(self._run(request, self.config.function).output)
        rows, states = [], []
        for row in x:
            rows.append(output.read(row.size * self.dtype.itemsize))
            size = output.read(_SIZE.size)
            states.append(size + output.read(int.from_bytes(size, "little")))
        if len(states[-1]) < len(self.start) or output.read(1):
            raise self._crash(self.config.function, "the program lost its place")
        return np.frombuffer(b"".join(rows), self.dtype.newbyteorder("<")).reshape(x.shape), states

    def _run(self, request: bytes, what: str, *, timed: bool = False) -> Run:
        timeout = self.config.timeout
        try:
            done = emulate(self._image, request, timeout=timeout, timed=timed)
        except Hung:
            raise ToolFailure(
                f"{what} did not return within {timeout:g} s on {self.target.name}: look for an "
                "endless loop or a wait for hardware, or raise the timeout"
            ) from None
        except ToolFailure as error:
            raise self._crash(what, str(error)) from None
        if done.status:
            needed = done.output.rpartition(b"\0")[2].decode("ascii", "replace")
            raise ToolFailure(f"{what} needs {needed:.80}, which the emulator cannot give it")
        return done

    def _crash(self, what: str, cause: str) -> ToolFailure:
        return ToolFailure(
            f"{what} crashed on {self.target.name}: look for a wild pointer, an index out of "
            f"range, endless recursion or a hardware register ({cause})"
        )


def _request(letter: bytes, samples: NDArray[Any]) -> bytes:
    little_endian = samples.astype(samples.dtype.newbyteorder("<"))
    return letter + _SIZE.pack(samples.size) + little_endian.tobytes()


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
    program = Program(build_config(source, function, init, cc, cflags, timeout), chosen)
    for note in program.notes:
        warnings.warn(note, stacklevel=2)
    return EmulatedFilter(program, channels)


def build_config(
    path: StrPath,
    function: str,
    init: str | None,
    cc: str | None,
    cflags: str,
    timeout: float | None,
) -> BuildConfig:
    if not isinstance(cflags, str):
        raise TypeError(f"cflags must be one string, as in '-Os -g'; got {cflags!r}")
    seconds = _TIMEOUT if timeout is None else checked_timeout(timeout)
    source = Source(path, include_folders(cflags))
    check_names(source, function, init)
    return BuildConfig(source, function, init, cc, cflags, seconds)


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
        config = self._program.config
        return (
            f"<{config.function} of {config.source.path.name} on {self._program.target.name}: "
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
            f"{program.config.function} takes {dtype} on {program.target.name}, which cannot hold "
            f"{x[at]} (channel {channel}, sample {sample}): give it whole counts in its range"
        )
    return samples
