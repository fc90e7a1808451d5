"""`verify`: a chain's exported C on emulated CPUs, against Python."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from tqdm import tqdm

from eegdsp.filters import Chain
from eegdsp.firmware._emulate._build import Builder, Image
from eegdsp.firmware._emulate._run import Run, emulate
from eegdsp.firmware._emulate._targets import Target, choose_targets
from eegdsp.firmware._emulate._tools import (
    TARGET_ERRORS,
    ToolFailure,
    Unsupported,
    checked_timeout,
    refuse_slow,
)
from eegdsp.firmware._export._folder import as_chain, chain_files
from eegdsp.firmware._report import (
    Cost,
    Difference,
    Result,
    Verification,
    compared,
    report_of,
    status_of,
)
from eegdsp.firmware._signals import Signal, can_prime, first_true, signals_for, unequal
from eegdsp.firmware._sources import EMULATED
from eegdsp.firmware._verify import _suite

_TIMEOUT = 120.0  # for each of an emulator's quick_values

TIMED_FRAMES = 8


class _Job(NamedTuple):
    target: Target
    case: str
    check: Callable[..., Result]
    values: int = 1  # of the user's input


def verify(
    chain: Chain | None = None,
    *,
    targets: Iterable[str] | None = None,
    signal: ArrayLike | None = None,
    cc: str | None = None,
    cflags: str = "",
    timeout: float | None = None,
    progress: bool = False,
) -> Verification:
    """Run a chain's exported C on emulated CPUs, and compare every output byte with Python's.

    This needs the ``firmware`` extra. A target whose tools are missing, or that cannot run the
    chain, raises no error: the result says so.

    Parameters
    ----------
    chain : Chain or filter, optional
        What to check. Its state is neither used nor changed. Without one, a built-in suite of
        filters and board programs is checked.
    targets : iterable of str, optional
        The CPUs, such as "cortex-m4f" or "avr"; ``eegdsp verify --help`` lists them. Each one that
        is named must be able to run the chain. By default all that can are used, except those whose
        emulator would be slow on a long `signal`.
    signal : array_like, shape (channels, samples), optional
        Your own input, in the numbers that the chain takes. By default the input is noise, extreme
        values and decaying tails.
    cc : str, optional
        A compiler of your own, which must take GCC's options. Exactly one target must be named.
    cflags : str, optional
        More options for the compiler.
    timeout : float, optional
        The most seconds for each run of an emulator. By default it is 120, or more for a long
        `signal`.
    progress : bool, default False
        Whether to show a progress bar, if standard error is a terminal.

    Returns
    -------
    Verification
        The verdict, with the memory and work on each target. It is true only if all is equal.

    Raises
    ------
    ValueError
        If a target is unknown, if `cc` is not for one target, or if `signal` does not suit the
        chain or would prove nothing.

    Examples
    --------
    >>> from eegdsp import MovingAverage, firmware
    >>> firmware.verify(MovingAverage(5, 2, dtype="int32"), targets=["cortex-m4f"]).status
    'equal'
    """
    given = [targets] if isinstance(targets, str) else targets
    chosen = choose_targets(given, cc)
    if timeout is not None:
        timeout = checked_timeout(timeout)
    if chain is None and signal is not None:
        raise ValueError("an input needs a chain to run through")
    jobs = _suite_jobs(chosen) if chain is None else _chain_jobs(as_chain(chain), signal, chosen)

    results = []
    builders: dict[Target, Builder] = {}
    with tempfile.TemporaryDirectory(prefix="eegdsp-") as folder:
        for target, case, check, values in tqdm(
            jobs, leave=False, disable=None if progress else True
        ):
            try:
                if not given:
                    refuse_slow(target, values)
                if target not in builders:
                    own = Path(tempfile.mkdtemp(dir=folder))
                    builders[target] = Builder(target, own, cc=cc, cflags=cflags)
                seconds = timeout or _TIMEOUT * math.ceil(values / target.emulator.quick_values)
                results.append(check(builders[target], case, timeout=seconds))
            except TARGET_ERRORS as error:
                results.append(Result(target.name, case, status_of(error), str(error)))
    return report_of(results, required=[target.name for target in chosen] if given else [])


def _chain_jobs(
    chain: Chain, data: ArrayLike | None, targets: list[Target], case: str = "chain"
) -> list[_Job]:
    signals = signals_for(chain, data)
    check = partial(check_chain, chain=chain, signals=signals)
    values = 1 if data is None else signals[0].data.size
    return [_Job(target, case, check, values) for target in targets]


def _suite_jobs(targets: list[Target]) -> list[_Job]:
    jobs = [
        job
        for case, chain in _suite.chains().items()
        for job in _chain_jobs(chain, None, targets, case)
    ]
    jobs += [
        _Job(
            case.target,
            case.name,
            partial(_suite.check_board, board=case.board, session=case.session),
        )
        for case in _suite.boards()
    ]
    return [job for target in targets for job in jobs if job.target.name == target.name]


class ChainProgram:
    """The files that `export` writes, built around chain_main.c."""

    def __init__(self, builder: Builder, chain: Chain, timeout: float) -> None:
        self._builder, self._chain, self._timeout = builder, chain, timeout
        target = builder.target
        if chain._dtype_names.intersection(target.lacks):
            raise Unsupported(f"it has no {' or '.join(target.lacks)}: {target.why_lacking}")

        self._folder = folder = Path(tempfile.mkdtemp(dir=builder.folder))
        for name, text in chain_files(chain, "chain").items():
            (folder / name).write_text(text, "utf-8")
        self._objects = [builder.compile(folder / "chain.c")]
        self._image = self._link(1)

    def _link(self, block: int) -> Image:
        chain, flags = self._chain, (f"-I{self._folder}", f"-DFRAMES={block}")
        interface = block, chain.channels, chain.output_channels, chain.input_dtype, chain.dtype
        main = self._builder.compile_library(EMULATED / "chain_main.c", *flags, variant=interface)
        return self._builder.link([*self._objects, main])

    def outputs(self, signals: Sequence[Signal]) -> list[NDArray[Any]]:
        chain, output = self._chain, self._run(signals).output
        ends = np.cumsum([signal.data.shape[1] // chain.decimation for signal in signals])
        if len(output) != (size := ends[-1] * chain.output_channels * chain.dtype.itemsize):
            raise ToolFailure(f"the program wrote {len(output):,} bytes instead of {size:,}")
        values = np.frombuffer(output, chain.dtype.newbyteorder("<")).astype(chain.dtype)
        return np.hsplit(values.reshape(-1, chain.output_channels).T, ends[:-1])

    def cost(self, data: NDArray[Any]) -> Cost:
        # Primed, because soft floating point is quick on the zeros of a fresh delay line.
        chain = self._chain
        start = Signal(
            "timing", data[:, : TIMED_FRAMES * chain.decimation], can_prime(*chain._specs)
        )
        alone = self._builder.link_only(self._objects, ["chain_step", "chain_init"])
        return self._run([start], timed=True).cost(self._builder.target, alone.flash, alone.ram)

    def _run(self, signals: Sequence[Signal], *, timed: bool = False) -> Run:
        requests = b"".join(signal.requests() for signal in signals)
        image = self._image if signals[0].block == 1 else self._link(signals[0].block)
        done = emulate(image, requests, timeout=self._timeout, timed=timed)
        if done.status != 0:
            raise ToolFailure(f"the chain refused to start (code {done.status})")
        return done


def check_chain(
    builder: Builder, case: str, chain: Chain, signals: Sequence[Signal], timeout: float
) -> Result:
    program = ChainProgram(builder, chain, timeout)
    outputs = program.outputs(signals)
    in_blocks = signals[0].in_blocks(chain.decimation)
    with suppress(Unsupported):  # A chip that has no RAM for a block can still step.
        outputs += program.outputs([in_blocks])
        signals = [*signals, in_blocks]
    difference = first_difference(chain, signals, outputs)
    size = sum(output.nbytes for output in outputs)
    return compared(builder.target.name, case, size, difference, program.cost(signals[0].data))


def first_difference(
    chain: Chain, signals: Sequence[Signal], outputs: Sequence[NDArray[Any]]
) -> Difference | None:
    for signal, actual in zip(signals, outputs, strict=True):
        expected = signal.through(chain)
        if (differs := unequal(actual, expected)).any():
            channel, sample = at = first_true(differs)
            # NumPy prints the fewest digits that identify a value of its type.
            return Difference(signal.name, sample, channel, str(expected[at]), str(actual[at]))
    return None
