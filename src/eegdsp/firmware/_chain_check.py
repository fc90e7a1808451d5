"""An exported chain on an emulated CPU, against Python."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from eegdsp.filters import Chain
from eegdsp.firmware._build import Builder
from eegdsp.firmware._emulate import Run, emulate
from eegdsp.firmware._export import chain_files
from eegdsp.firmware._report import Difference, Result, exact
from eegdsp.firmware._signals import Signal, first_true, unequal
from eegdsp.firmware._sources import EMULATED
from eegdsp.firmware._targets import ToolFailure, Unsupported

_TIMED_FRAMES = 8


def check_chain(
    builder: Builder, case: str, chain: Chain, signals: Sequence[Signal], timeout: float
) -> Result:
    target = builder.target
    needed = {array.dtype.name for stage in chain.stages for array in stage._spec.coefficients}
    needed |= {dtype.name for stage in chain.stages for dtype in (stage.input_dtype, stage.dtype)}
    if needed.intersection(target.lacks):
        raise Unsupported(f"it has no {' or '.join(target.lacks)}: {target.why_lacking}")

    folder = Path(tempfile.mkdtemp(dir=builder.folder))
    for name, text in chain_files(chain, "chain").items():
        (folder / name).write_text(text, "utf-8")
    objects = [builder.compile_library(path) for path in sorted(folder.glob("eegdsp_*.c"))]
    objects.append(builder.compile(folder / "chain.c"))
    alone = builder.link_only(objects, ["chain_step", "chain_init"])
    interface = chain.channels, chain.input_dtype, chain.dtype
    main = builder.compile_library(EMULATED / "chain_main.c", f"-I{folder}", variant=interface)
    image = builder.link([*objects, main])

    def run(signals: Sequence[Signal], *, timed: bool = False) -> Run:
        requests = b"".join(signal.requests() for signal in signals)
        done = emulate(target, image, requests, builder.folder, timeout=timeout, timed=timed)
        if done.status != 0:
            raise ToolFailure(f"the chain refused to start (code {done.status})")
        return done

    output = run(signals).output
    difference = _first_difference(chain, signals, output)
    # Primed, because soft floating point is quick on the zeros of a fresh delay line.
    timed = run(
        [Signal("timing", signals[0].data[:, : _TIMED_FRAMES * chain.decimation], primed=True)],
        timed=True,
    )
    return Result(
        target.name,
        case,
        "different" if difference else "equal",
        compared_bytes=len(output),
        difference=difference,
        cost=timed.cost(target, alone.flash, alone.ram),
    )


def _first_difference(chain: Chain, signals: Sequence[Signal], output: bytes) -> Difference | None:
    wanted = [signal.through(chain) for signal in signals]
    if len(output) != (size := sum(expected.nbytes for expected in wanted)):
        raise ToolFailure(f"the program wrote {len(output):,} bytes instead of {size:,}")
    values = np.frombuffer(output, chain.dtype.newbyteorder("<")).astype(chain.dtype)
    frames = values.reshape(-1, chain.channels).T
    for signal, expected in zip(signals, wanted, strict=True):
        actual, frames = np.hsplit(frames, [expected.shape[1]])
        if (differs := unequal(actual, expected)).any():
            channel, sample = at = first_true(differs)
            return Difference(signal.name, sample, channel, exact(expected[at]), exact(actual[at]))
    return None
