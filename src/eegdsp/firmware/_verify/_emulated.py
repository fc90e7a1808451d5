"""Builds, emulates and compares."""

import math
import tempfile
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from numpy.typing import ArrayLike
from tqdm import tqdm

from eegdsp._checks import one_of, positive
from eegdsp.filters import Chain
from eegdsp.firmware._emulate._build import Builder
from eegdsp.firmware._emulate._targets import TARGETS, Target
from eegdsp.firmware._emulate._tools import MissingTool, ToolFailure, Unsupported
from eegdsp.firmware._export._folder import as_chain
from eegdsp.firmware._report import Result, Status, Verification, report_of
from eegdsp.firmware._signals import signals_for
from eegdsp.firmware._verify import _suite
from eegdsp.firmware._verify._board_check import check_board
from eegdsp.firmware._verify._chain import check_chain

_TIMEOUT = 120.0  # for each of an emulator's quick_values
_LONGEST_TIMEOUT = 1e6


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
    names = [one_of("target", name, TARGETS) for name in dict.fromkeys(given or TARGETS)]
    if timeout is not None:
        timeout = min(positive("timeout", timeout), _LONGEST_TIMEOUT)
    if cc is not None and len(names) != 1:
        raise ValueError("a compiler of your own needs one target: say which CPU it builds for")
    if chain is None and signal is not None:
        raise ValueError("an input needs a chain to run through")
    chosen = [TARGETS[name] for name in names]
    jobs = _suite_jobs(chosen) if chain is None else _chain_jobs(as_chain(chain), signal, chosen)

    results = []
    builders: dict[Target, Builder] = {}
    with tempfile.TemporaryDirectory(prefix="eegdsp-") as folder:
        for target, case, check, values in tqdm(
            jobs, leave=False, disable=None if progress else True
        ):
            try:
                quick = target.emulator.quick_values
                if not given:
                    refuse_slow(target, values)
                if target not in builders:
                    own = Path(tempfile.mkdtemp(dir=folder))
                    builders[target] = Builder(target, own, cc=cc, cflags=cflags)
                seconds = timeout or _TIMEOUT * math.ceil(values / quick)
                results.append(check(builders[target], case, timeout=seconds))
            except (Unsupported, MissingTool, ImportError, ToolFailure) as error:
                results.append(Result(target.name, case, status_of(error), str(error)))
    return report_of(results, required=names if given else [])


def refuse_slow(target: Target, values: int) -> None:
    if target.emulator.slow and values > (quick := target.emulator.quick_values):
        raise Unsupported(
            f"its emulator is slow on more than {quick:,} values; "
            "to wait for it, name it with --target"
        )


def status_of(error: Exception) -> Status:
    if isinstance(error, ToolFailure):
        return "error"
    return "unsupported" if isinstance(error, Unsupported) else "unavailable"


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
        _Job(case.target, case.name, partial(check_board, board=case.board, session=case.session))
        for case in _suite.boards()
    ]
    return [job for target in targets for job in jobs if job.target.name == target.name]
