"""A user's function on an emulated CPU. The emulator keeps nothing between runs: we do."""

import shutil
import struct
import tempfile
import time
import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegdsp.firmware._emulate._build import Builder
from eegdsp.firmware._emulate._run import Run, emulate
from eegdsp.firmware._emulate._targets import Target
from eegdsp.firmware._emulate._tools import Hung, ToolFailure, Unsupported
from eegdsp.firmware._report import Cost
from eegdsp.firmware._user_code._build import Build, BuildError
from eegdsp.firmware._user_code._source import Source

TIMEOUT = 20.0
# Work is cut into runs of about this share of the timeout, so that only an endless loop meets it.
_RUN_SHARE = 1 / 60
_FIRST_RUN, _LONGEST_RUN = 256, 1 << 16  # values
_TIMED_SAMPLES = 16
_SIZE = struct.Struct("<I")


@dataclass(frozen=True)
class Recipe:
    """All that decides a build, but for the target."""

    source: Source
    function: str
    init: str | None
    cc: str | None
    cflags: str
    timeout: float


class Program:
    """Speaks to function_main.c. `notes` are what the user should know of the build."""

    def __init__(self, recipe: Recipe, target: Target) -> None:
        self.recipe, self.target = recipe, target
        folder = Path(tempfile.mkdtemp(prefix="eegdsp-"))
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        cc = recipe.cc or (target.fusing_compiler and shutil.which(target.fusing_compiler)) or None
        builder = Builder(target, folder, cc=cc, cflags=recipe.cflags)
        self._build = build = Build(builder, recipe.source, recipe.function)
        self._run_size = _FIRST_RUN
        self.notes: list[str] = []

        runs_setup = recipe.init is None and recipe.source.is_arduino
        if runs_setup and recipe.source.defines("setup"):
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
            self._begin(recipe.init or "")
        self.notes += filter(None, [build.omissions()])
        may_fuse = recipe.source.has_floats and "-ffp-contract=off" not in recipe.cflags
        if target.fusing_compiler and may_fuse and not cc:
            self.notes.append(
                "your board's GCC may fuse multiplies and adds where this compiler does not: "
                f"install {target.fusing_compiler}, or give yours as --cc (cc=)"
            )
        self.compiler, self.flags = build.toolchain.name(), build.toolchain.flags()

    def _begin(self, init: str) -> None:
        self._image = self._build.link(init)
        output = self._run(b"BD", f"{init or 'a constructor'}").output
        sizes, kinds = output[0:4:2], output[1:4:2].decode("latin-1")
        if max(sizes) > 8:
            raise Unsupported(f"{self.recipe.function} takes or returns more than 64 bits")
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
            if time.monotonic() - began > self.recipe.timeout * _RUN_SHARE:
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
        done = self._run(request, self.recipe.function, timed=True)
        return done.cost(self.target, *self._build.size(), last=_TIMED_SAMPLES)

    def _filter(self, states: list[bytes], x: NDArray[Any]) -> tuple[NDArray[Any], list[bytes]]:
        pairs = zip(states, x, strict=True)
        request = b"".join(b"L" + state + _request(b"S", row) + b"D" for state, row in pairs)
        output = BytesIO(self._run(request, self.recipe.function).output)
        rows, states = [], []
        for row in x:
            rows.append(output.read(row.size * self.dtype.itemsize))
            size = output.read(_SIZE.size)
            states.append(size + output.read(int.from_bytes(size, "little")))
        if len(states[-1]) < len(self.start) or output.read(1):
            raise self._crash(self.recipe.function, "the program lost its place")
        return np.frombuffer(b"".join(rows), self.dtype.newbyteorder("<")).reshape(x.shape), states

    def _run(self, request: bytes, what: str, *, timed: bool = False) -> Run:
        timeout = self.recipe.timeout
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
