"""Why a log differs: repeat each common mistake, and name it only if that gives the log."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegdsp.filters import Chain, Spec, State, runner
from eegdsp.firmware._signals import Signal, can_prime
from eegdsp.firmware._verify._forms import other_forms
from eegdsp.firmware._verify._fused import fused_outputs
from eegdsp.firmware._verify._log import Log

_ADVICE = {
    "32-bit double": "It computes in 32 bits: mirror it with a float32 arithmetic.",
    "fused multiply-add": "Compile with -ffp-contract=off, and without -ffast-math.",
    "feedback sign": "SciPy subtracts a1 and a2, and CMSIS-DSP adds them: negate both.",
    "primed start": "The firmware primes with its first sample; this check starts from zero.",
    "operation order": "It is the same filter as the chain, but adds its terms in another order.",
}
_FEEDBACK_COLUMNS = {"df2": slice(0, 2), "df2t": slice(3, 5), "df1": slice(3, 5)}
_SAMPLES_TRIED = 256  # past the first difference
_FEWEST_SAMPLES = 8
_LAGS_TRIED = 64


class _Replay(NamedTuple):
    cause: str
    output: NDArray[Any]  # of one channel, as (1, n)
    what: str = "that"


def likely_cause(
    chain: Chain,
    samples: NDArray[Any],
    expected: NDArray[Any],
    log: Log,
    at: tuple[int, int],
    *,
    noun: str = "the log",
    ruled_out: Sequence[str] = (),
) -> tuple[str, str]:
    """A name and an explanation, judged by the channel and sample that differ first."""
    channel, sample = at
    row, end = slice(channel, channel + 1), sample + _SAMPLES_TRIED
    tried = list(ruled_out)
    for cause, output, what in _replays(chain, samples[:, : end * chain.decimation], log, at):
        agrees = log.agrees_with(output, row)
        if agrees.all():
            span = f"the first {agrees.size:,} samples of channel {channel}"
            return cause, f"Repeating {what} gives {noun}, in {span}. {_ADVICE[cause]}"
        tried.append(cause)
    subject = noun.capitalize()
    if lag := _lag(expected[row], log, row):
        when = f"{abs(lag)} sample(s) {'late' if lag > 0 else 'early'}"
        return "shift in time", f"{subject} has the right values, {when}."
    if lost := _lost(expected[row], log, row, sample):
        return "shift in time", f"{subject} lacks {lost} sample(s) here, and then agrees again."
    for other in range(chain.channels):
        if other != channel and log.agrees_with(expected[other : other + 1], row).all():
            return "channel order", f"Channel {channel} of {noun} is Python's channel {other}."

    part = channel, slice(min(end, expected.shape[1], log.values.shape[1]))
    wanted, logged = expected[part].astype(float), log.values[part]
    with np.errstate(all="ignore"):
        factor = _factor(wanted, logged, np.maximum(log.slack[part], log.dtype.kind != "f"))
        error, size = _rms(logged - wanted), _rms(wanted)
    if factor:
        return "scale", f"{subject} is {factor:.6g} times Python's: check gains, shifts and units."
    tried += ["shift in time", *["channel order"] * (chain.channels > 1), "scale"]
    sizes = "" if log.exact else f"The error there is {error:.2g} RMS in a signal of {size:.2g}. "
    names = ", ".join(dict.fromkeys(tried))
    return "unknown", f"{sizes}Each of these was tried, and alone does not give {noun}: {names}."


def _replays(
    chain: Chain, samples: NDArray[Any], log: Log, at: tuple[int, int]
) -> Iterator[_Replay]:
    channel, sample = at
    row = slice(channel, channel + 1)
    variants = {"32-bit double": _narrowed, "feedback sign": _with_feedback_negated}
    for cause, change in variants.items():
        with np.errstate(all="ignore"):
            specs = [change(spec) for spec in chain._specs]
            if specs == list(chain._specs):
                continue
            try:
                output = runner(*specs).process(samples)
            except ValueError:  # The core refuses these coefficients, and so would the chip.
                continue
        yield _Replay(cause, output[row])
    if can_prime(chain):
        yield _Replay("primed start", Signal("input", samples, primed=True).through(chain)[row])
    for output in fused_outputs(chain._specs, samples, channel):
        yield _Replay("fused multiply-add", output[row])
    start = samples[:, : (sample + _FEWEST_SAMPLES) * chain.decimation]
    for form in other_forms(chain, samples.shape[1]):
        output = form.through(chain, start, channel)  # They are slow, and most fail at once.
        if log.agrees_with(output, row).all():
            output = form.through(chain, samples, channel)
        yield _Replay(form.cause(chain), output, f"it as {form}")


def _narrowed(spec: Spec) -> Spec:
    def narrow(dtype: np.dtype[Any]) -> np.dtype[Any]:
        return np.dtype(np.float32) if dtype == np.float64 else dtype

    def narrow_argument(value: Any) -> Any:
        if isinstance(value, State):
            return State(value.rows, narrow(value.dtype))
        if isinstance(value, np.dtype):
            return narrow(value)
        return value if isinstance(value, int) else value.astype(np.float32)

    if not spec.name.endswith("_f64"):
        return spec
    return replace(
        spec,
        name=spec.name.replace("_f64", "_f32"),
        input_dtype=narrow(spec.input_dtype),
        dtype=narrow(spec.dtype),
        arguments={name: narrow_argument(value) for name, value in spec.arguments.items()},
    )


def _with_feedback_negated(spec: Spec) -> Spec:
    if not (columns := _FEEDBACK_COLUMNS.get(spec.name.split("_")[0])):
        return spec
    rows = spec.coefficients[0].copy()
    rows[:, columns] *= -1
    return replace(spec, arguments={**spec.arguments, "coefficients": rows})


def _lag(expected: NDArray[Any], log: Log, row: slice) -> int:
    """How many samples late the log is, or 0 if no shift makes it agree."""
    middle = log.values.shape[1] // 2
    with np.errstate(all="ignore"):
        nearest = np.argsort(np.abs(expected[0] - log.values[row.start, middle]), kind="stable")
    for lag in sorted((middle - nearest[:_LAGS_TRIED]).tolist(), key=abs):
        shifted = expected[:, max(0, -lag) :]
        agrees = log.agrees_with(shifted, row, max(0, lag))
        if agrees.size >= _FEWEST_SAMPLES and agrees.all() and np.ptp(shifted[:, : agrees.size]):
            return int(lag)
    return 0


def _lost(expected: NDArray[Any], log: Log, row: slice, sample: int) -> int:
    """How many samples a serial link dropped at `sample`, or 0 if that does not explain it."""
    for lost in range(1, _LAGS_TRIED):
        later = expected[:, sample + lost :][:, :_FEWEST_SAMPLES]
        agrees = log.agrees_with(later, row, sample)
        if agrees.size == _FEWEST_SAMPLES and agrees.all() and later.min() < later.max():
            return lost
    return 0


def _factor(expected: NDArray[Any], logged: NDArray[Any], last_digit: NDArray[Any]) -> float:
    """What turns one into the other, to the last digit or float32's last bits; otherwise 0."""
    factor = float(logged @ expected / (expected @ expected))
    slack = last_digit * (1 + abs(factor)) + 4 * np.finfo(np.float32).eps * np.abs(logged).max()
    fits = (np.abs(logged - factor * expected) <= slack).all()
    # Where the slack is a good part of the signal, much would fit.
    is_telling = min(abs(factor - 1), abs(factor)) * _rms(expected) > 10 * _rms(slack)
    return factor if fits and is_telling else 0.0


def _rms(values: NDArray[Any]) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
