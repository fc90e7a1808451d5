"""A user's function on several targets: what it does, and whether that is what a chain does."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from string import ascii_uppercase
from typing import Any

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from eegdsp._checks import positive
from eegdsp.filters import Chain
from eegdsp.firmware import _signals
from eegdsp.firmware._emulate._targets import TARGETS, choose_targets
from eegdsp.firmware._emulate._tools import TARGET_ERRORS, refuse_slow
from eegdsp.firmware._report import Difference, status_of, verdict
from eegdsp.firmware._signals import Signal
from eegdsp.firmware._user_code._build import BuildError
from eegdsp.firmware._user_code._load import (
    BuildConfig,
    EmulatedFilter,
    Program,
    as_argument,
    progress_bar,
)
from eegdsp.firmware._verify._causes import Cause, cause_by_measurement, cause_by_rebuild, differs
from eegdsp.firmware._verify._measure import Floats, Level, Noise, Response, period_for
from eegdsp.firmware._verify._source_report import SourceReport, SourceResult

_ORDINARY = ("input", "noise")


@dataclass
class _Trial:
    """The function as built for one target, and its outputs there."""

    result: SourceResult
    program: Program
    probed: NDArray[Any] = field(init=False)  # its output for the noise probes
    outputs: list[NDArray[Any]] = field(default_factory=list)  # and for each signal


def verify_source(
    config: BuildConfig,
    chain: Chain | None,
    *,
    targets: Iterable[str] | None,
    data: NDArray[Any] | None,
    fs: float | None,
) -> SourceReport:
    """Without `targets`, those for which the code cannot be built are listed and left out."""
    names = [target.name for target in choose_targets(targets, config.cc)]
    if chain is not None and chain.decimation != 1:
        raise ValueError("the chain decimates, and a function returns a sample for each it takes")
    if chain is not None and chain._mixes_channels:
        raise ValueError("the chain mixes channels, and a function filters one channel at a time")
    if data is not None:
        data = _checked(data) if chain is None else _signals.as_input(chain, data)
    results = [SourceResult(name) for name in names]
    rate = None if fs is None else positive("fs", fs)
    report = SourceReport(config.function, str(config.source.path), results, bool(chain), rate)

    trials = []
    for result in tqdm(results, "building", leave=False, disable=None):
        with _errors_into(result):
            if data is not None and not targets:
                refuse_slow(TARGETS[result.target], data.size)
            trials.append(_Trial(result, Program(config, TARGETS[result.target])))
    if trials:
        _Check(report, trials, chain, data).run()

    ran = {result.target for result in results if result.group}
    status = verdict((result.status for result in results), ran, names if targets else [])
    report.status = "described" if status == "equal" and chain is None else status
    return report


def _checked(data: NDArray[Any]) -> NDArray[Any]:
    rows = np.atleast_2d(data)
    rows = _signals.as_frames("the input", rows, len(rows))
    _signals.check_size(*rows.shape)
    if not (finite := np.isfinite(rows)).all():
        channel, sample = _signals.first_true(~finite)
        raise ValueError(f"the input is not finite at sample {sample}, channel {channel}")
    return rows


@contextmanager
def _errors_into(result: SourceResult) -> Iterator[None]:
    try:
        yield
    except BuildError as error:
        result.status, result.reason = "unsupported", f"it does not build: {error.cause}"
    except TARGET_ERRORS as error:
        result.status, result.reason = status_of(error), str(error)


class _Check:
    """Runs every trial on the same signals, and fills in the report."""

    def __init__(
        self,
        report: SourceReport,
        trials: list[_Trial],
        chain: Chain | None,
        data: NDArray[Any] | None,
    ) -> None:
        self._report, self._trials, self._chain = report, trials, chain
        self._dtypes = {trial.program.input_dtype for trial in trials}
        self._dtypes |= {chain.input_dtype} if chain else set()
        is_sketch = trials[0].program.config.source.is_arduino
        report.level = self._level = Level.of(self._dtypes, data, is_adc=is_sketch)
        self._probes = self._clipped(self._level.noise_probes())
        if data is not None:
            self._signals = [Signal("input", data)]
        elif chain is None:
            self._signals = [Signal("noise", self._probes)]
        else:
            noise = np.resize(self._probes[:3], (chain.channels, self._probes.shape[1]))
            self._signals = [Signal("noise", noise.astype(chain.input_dtype))]
            if len(self._dtypes) == 1:
                harder = (s for s in _signals.built_in(chain) if not s.primed)
                self._signals += [
                    replace(s, name=s.name.replace("noise", "loud noise")) for s in harder
                ]
        report.input = data
        report.samples = sum(signal.data.size for signal in self._signals)

    def run(self) -> None:
        ran: list[_Trial] = []
        for trial in self._trials:
            with _errors_into(trial.result):
                self._measure(trial)
                self._compare(trial, ran)
                ran.append(trial)
        report = self._report
        if ran and report.fs:
            first = ran[0]
            report.measured_on, report.output = first.result.target, first.outputs[0]
            with _errors_into(first.result):
                report.response = self._response(first)
                report.chain_response = self._chain and self._chain_response(first, self._chain)

    def _measure(self, trial: _Trial) -> None:
        result, program = trial.result, trial.program
        result.compiler, result.flags = program.compiler, program.flags
        result.types = f"{program.input_dtype} to {program.dtype}"
        result.notes = tuple(program.notes)
        trial.probed = program.from_start(self._probes)
        with progress_bar(self._report.samples, True, result.target) as bar:
            trial.outputs = [
                trial.probed
                if signal.data is self._probes
                else program.from_start(as_argument(signal.data, program), bar.update)
                for signal in self._signals
            ]
        result.noise, result.cost = Noise.of(trial.probed), program.cost(self._probes[0])

    def _compare(self, trial: _Trial, earlier: list[_Trial]) -> None:
        result, chain = trial.result, self._chain
        same_output = next(
            (t.result for t in earlier if _first_unequal(t.outputs, trial) is None), None
        )
        letters = {other.result.group for other in earlier}
        result.group = same_output.group if same_output else ascii_uppercase[len(letters)]

        first = [*earlier, trial][0]
        expected = [signal.through(chain) for signal in self._signals] if chain else first.outputs
        index = _first_unequal(expected, trial)
        result.largest_error = result.rms_error = 0.0
        result.status = "ran" if chain is None else "equal" if index is None else "different"
        if index is None:
            return
        signal, actual, wanted = self._signals[index], trial.outputs[index], expected[index]
        with np.errstate(all="ignore"):
            error = np.where(unequal := differs(actual, wanted), actual.astype(float) - wanted, 0)
            result.largest_error = float(np.abs(error).max())
            result.rms_error = float(np.sqrt(np.mean(error**2)))
        if chain is None:
            return
        channel, sample = at = _signals.first_true(unequal)
        values = (
            str(v[at] if actual.dtype == wanted.dtype else v[at].item()) for v in (wanted, actual)
        )
        result.difference = Difference(signal.name, sample, channel, *values)
        if same_output:
            result.cause, result.explanation = same_output.cause, same_output.explanation
        else:
            result.cause, result.explanation = self._cause(trial, chain, signal, actual)

    def _cause(self, trial: _Trial, chain: Chain, signal: Signal, actual: NDArray[Any]) -> Cause:
        cause, explanation = cause_by_rebuild(trial.program, chain, signal, actual)
        if cause != "unknown":
            return cause, explanation
        if signal.name not in _ORDINARY:
            level = self._level.rms
            return "extreme input", f"It is equal on noise of {level:g} RMS. {explanation}"

        def responses() -> tuple[Response, Response] | None:
            own, designed = self._response(trial), self._chain_response(trial, chain)
            return (own, designed) if own and designed else None

        designed = self._probed(chain)
        noises = Noise.of(trial.probed), Noise.of(designed)
        with np.errstate(all="ignore"):
            error = trial.probed.astype(float) - designed
        measured = cause_by_measurement(error, noises, responses, self._level.rms, self._report.fs)
        if measured:
            return measured[0], f"{measured[1]}\n  {explanation}"
        return cause, explanation

    def _response(self, trial: _Trial) -> Response | None:
        running = EmulatedFilter(trial.program, 1)
        return self._measured(running.process, trial, Noise.of(trial.probed))

    def _chain_response(self, trial: _Trial, chain: Chain) -> Response | None:
        feed = partial(_first_channel, chain.with_channels(chain.channels))
        return self._measured(feed, trial, Noise.of(self._probed(chain)))

    def _measured(
        self, feed: Callable[[Floats], NDArray[Any]], trial: _Trial, noise: Noise
    ) -> Response | None:
        period = period_for(self._report.fs, slow=trial.program.target.emulator.slow)
        found = Response.measure(lambda x: feed(self._clipped(x)), self._level, noise.rms, period)
        return found if np.isfinite(found.gains).all() and found.gains.any() else None

    def _probed(self, chain: Chain) -> NDArray[Any]:
        fresh = partial(chain.with_channels, chain.channels)
        return np.array([_first_channel(fresh(), probe) for probe in self._probes])

    def _clipped(self, x: Floats) -> Floats:
        for dtype in self._dtypes:
            if dtype.kind == "b":
                x = np.clip(x, 0.0, 1.0)
            elif dtype.kind != "f":
                x = np.clip(x, float(np.iinfo(dtype).min), float(np.iinfo(dtype).max))
        return x


def _first_channel(chain: Chain, x: Floats) -> NDArray[Any]:
    with np.errstate(all="ignore"):
        samples = np.tile(x.astype(chain.input_dtype), (chain.channels, 1))
        return np.asarray(chain.process(samples)[0])


def _first_unequal(outputs: list[NDArray[Any]], trial: _Trial) -> int | None:
    pairs = enumerate(zip(trial.outputs, outputs, strict=True))
    return next((index for index, pair in pairs if differs(*pair).any()), None)
