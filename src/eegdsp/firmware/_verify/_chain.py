"""An exported chain on an emulated CPU, against Python."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegdsp.filters import Chain
from eegdsp.firmware._emulate._build import Builder
from eegdsp.firmware._emulate._run import Run, emulate
from eegdsp.firmware._emulate._tools import ToolFailure, Unsupported
from eegdsp.firmware._export._folder import chain_files
from eegdsp.firmware._report import Cost, Difference, Result, compared
from eegdsp.firmware._signals import Signal, can_prime, first_true, unequal
from eegdsp.firmware._sources import EMULATED

TIMED_FRAMES = 8


class ChainProgram:
    """The files that `export` writes, built around chain_main.c."""

    def __init__(self, builder: Builder, chain: Chain, timeout: float) -> None:
        self._builder, self._chain, self._timeout = builder, chain, timeout
        target = builder.target
        needed = {dtype.name for spec in chain._specs for dtype in (spec.input_dtype, spec.dtype)}
        if needed.intersection(target.lacks):
            raise Unsupported(f"it has no {' or '.join(target.lacks)}: {target.why_lacking}")

        folder = Path(tempfile.mkdtemp(dir=builder.folder))
        for name, text in chain_files(chain, "chain").items():
            (folder / name).write_text(text, "utf-8")
        self._objects = [builder.compile_library(c) for c in sorted(folder.glob("eegdsp_*.c"))]
        self._objects.append(builder.compile(folder / "chain.c"))
        interface = chain.channels, chain.input_dtype, chain.dtype
        main = builder.compile_library(EMULATED / "chain_main.c", f"-I{folder}", variant=interface)
        self._image = builder.link([*self._objects, main])

    def outputs(self, signals: Sequence[Signal]) -> list[NDArray[Any]]:
        chain, output = self._chain, self._run(signals).output
        ends = np.cumsum([signal.data.shape[1] // chain.decimation for signal in signals])
        if len(output) != (size := ends[-1] * chain.channels * chain.dtype.itemsize):
            raise ToolFailure(f"the program wrote {len(output):,} bytes instead of {size:,}")
        values = np.frombuffer(output, chain.dtype.newbyteorder("<")).astype(chain.dtype)
        return np.hsplit(values.reshape(-1, chain.channels).T, ends[:-1])

    def cost(self, data: NDArray[Any]) -> Cost:
        # Primed, because soft floating point is quick on the zeros of a fresh delay line.
        chain = self._chain
        start = Signal("timing", data[:, : TIMED_FRAMES * chain.decimation], can_prime(chain))
        alone = self._builder.link_only(self._objects, ["chain_step", "chain_init"])
        return self._run([start], timed=True).cost(self._builder.target, alone.flash, alone.ram)

    def _run(self, signals: Sequence[Signal], *, timed: bool = False) -> Run:
        requests = b"".join(signal.requests() for signal in signals)
        done = emulate(self._image, requests, timeout=self._timeout, timed=timed)
        if done.status != 0:
            raise ToolFailure(f"the chain refused to start (code {done.status})")
        return done


def check_chain(
    builder: Builder, case: str, chain: Chain, signals: Sequence[Signal], timeout: float
) -> Result:
    program = ChainProgram(builder, chain, timeout)
    outputs = program.outputs(signals)
    difference = first_difference(chain, signals, outputs)
    size = sum(output.nbytes for output in outputs)
    return compared(builder.target.name, case, size, difference, program.cost(signals[0].data))


def first_difference(
    chain: Chain, signals: Sequence[Signal], outputs: Sequence[NDArray[Any]]
) -> Difference | None:
    differences = (_difference(chain, *pair) for pair in zip(signals, outputs, strict=True))
    return next(filter(None, differences), None)


def _difference(chain: Chain, signal: Signal, actual: NDArray[Any]) -> Difference | None:
    expected = signal.through(chain)
    if not (differs := unequal(actual, expected)).any():
        return None
    channel, sample = at = first_true(differs)
    # NumPy prints the fewest digits that identify a value of its type.
    return Difference(signal.name, sample, channel, str(expected[at]), str(actual[at]))
