"""Why a log or a user's function differs from a chain. Each answer rests on an experiment."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegdsp.filters import BiquadCascade, Chain, Spec, Stage, State, runner
from eegdsp.firmware._emulate._targets import TARGETS, Target
from eegdsp.firmware._signals import Signal, can_prime, first_true, unequal
from eegdsp.firmware._user_code._load import BuildConfig, Program
from eegdsp.firmware._verify._measure import Noise, Response
from eegdsp.firmware._verify._models import feedback_negated, fused_outputs, other_forms

_VALUES_TO_COUNT_DIGITS = 4096
_MOST_DECIMALS = 8

Cause = tuple[str, str]  # a short fixed name, and an explanation

_ADVICE = {
    "32-bit double": "It computes in 32 bits: mirror it with a float32 arithmetic.",
    "fused multiply-add": "Compile with -ffp-contract=off, and without -ffast-math.",
    "feedback sign": "SciPy subtracts a1 and a2, and CMSIS-DSP adds them: negate both.",
    "primed start": "The firmware primes with its first sample; this check starts from zero.",
    "operation order": "It is the same filter as the chain, but adds its terms in another order.",
}
_SAMPLES_REPLAYED = 256  # past the first difference
_FEWEST_SAMPLES = 8
_LAGS_TRIED = 64

_SAMPLES_REBUILT = 1024  # past the first difference
_SIXTEEN_BIT = ("avr", "msp430")
_PLAIN_32_BIT = "cortex-m0plus"  # It has no instruction that fuses.
_NOISE_MARGIN = 5


class Log:
    """`values` is (channels, n). Comparisons cover the samples that both sides have.

    An `exact` log lost nothing on its way here, so only the very same values agree with it.
    """

    def __init__(self, values: NDArray[Any], dtype: np.dtype[Any], *, exact: bool = False) -> None:
        self.values = values.astype(np.float64)
        self.dtype, self.exact = dtype, exact
        is_rounded = dtype.kind == "f" and not exact
        self.tolerance = _last_digit(self.values) if is_rounded else np.zeros(values.shape)

    def text(self, at: tuple[int, int]) -> str:
        value = self.values[at]
        if self.dtype.kind != "f":
            return f"{value:.17g}"
        with np.errstate(over="ignore"):
            return str(self.dtype.type(value))

    def equals(self, output: NDArray[Any]) -> NDArray[np.bool_]:
        """Where the bits are equal, given that the log agrees with `output`."""
        values, output = _overlap(self.values, output)
        with np.errstate(all="ignore"):
            return ~unequal(values.astype(output.dtype), np.ascontiguousarray(output))

    def agrees_with(
        self, output: NDArray[Any], channels: slice = slice(None), start: int = 0
    ) -> NDArray[np.bool_]:
        """Where these channels, from `start` on, could be `output` as printed or as float32."""
        values, output = _overlap(self.values[channels, start:], output)
        tolerance, _ = _overlap(self.tolerance[channels, start:], output)
        with np.errstate(all="ignore"):
            agrees: NDArray[np.bool_] = np.abs(values - output) <= tolerance
            agrees |= (values == output) | (np.isnan(values) & np.isnan(output))
            if output.dtype.kind == "f" and not self.exact:
                agrees |= (values.astype(output.dtype) == output) | (values == output.astype("f4"))
        return agrees


def _overlap(first: NDArray[Any], second: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    return first[:, : second.shape[1]], second[:, : first.shape[1]]


def _last_digit(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """The place value of each last digit, whether decimals or significant digits were fixed."""
    nonzero = values[np.isfinite(values) & (values != 0)]
    if nonzero.size == 0:
        return np.zeros(values.shape)
    nonzero = nonzero[:: -(-nonzero.size // _VALUES_TO_COUNT_DIGITS)]
    numbers = [Decimal(repr(value)).normalize().as_tuple() for value in nonzero.tolist()]
    digits = max(len(number.digits) for number in numbers)
    place = min(0, *(int(number.exponent) for number in numbers))
    if digits >= 17:  # Nothing was lost, unless they are large values with a few fixed decimals.
        return np.full(values.shape, 10.0**place if -_MOST_DECIMALS <= place < 0 else 0.0)
    with np.errstate(all="ignore"):
        places = np.fmax(place, np.floor(np.log10(np.abs(values))) + 1 - max(digits, 3))
        place_values: NDArray[np.float64] = np.where(np.isfinite(values), 10.0**places, 0)
    return place_values


class _Replay(NamedTuple):
    cause: str
    output: NDArray[Any]  # of one channel, as (1, n)
    what: str = "that"


def cause_by_replay(
    chain: Chain,
    samples: NDArray[Any],
    expected: NDArray[Any],
    log: Log,
    at: tuple[int, int],
    *,
    noun: str = "the log",
    ruled_out: Sequence[str] = (),
) -> Cause:
    """Repeat each common mistake in Python, on the channel that differs first, at `at`."""
    channel, sample = at
    row, end = slice(channel, channel + 1), sample + _SAMPLES_REPLAYED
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
    for other in range(chain.output_channels):
        if other != channel and log.agrees_with(expected[other : other + 1], row).all():
            return "channel order", f"Channel {channel} of {noun} is Python's channel {other}."

    part = channel, slice(min(end, expected.shape[1], log.values.shape[1]))
    wanted, logged = expected[part].astype(float), log.values[part]
    with np.errstate(all="ignore"):
        factor = _factor(wanted, logged, np.maximum(log.tolerance[part], log.dtype.kind != "f"))
        error, level = _rms(logged - wanted), _rms(wanted)
    if factor:
        return "scale", f"{subject} is {factor:.6g} times Python's: check gains, shifts and units."
    tried.append("shift in time")
    if chain.output_channels > 1:
        tried.append("channel order")
    tried.append("scale")
    levels = "" if log.exact else f"The error there is {error:.2g} RMS in a signal of {level:.2g}. "
    names = ", ".join(dict.fromkeys(tried))
    return "unknown", f"{levels}Each of these was tried, and alone does not give {noun}: {names}."


def _replays(
    chain: Chain, samples: NDArray[Any], log: Log, at: tuple[int, int]
) -> Iterator[_Replay]:
    channel, sample = at
    row = slice(channel, channel + 1)
    variants = {"32-bit double": _in_float32, "feedback sign": _with_feedback_negated}
    for cause, change in variants.items():
        with np.errstate(all="ignore"):
            specs = [change(stage) for stage in chain._with_casts]
            if specs == list(chain._specs):
                continue
            try:
                output = runner(*specs).process(samples)
            except ValueError:  # The core refuses these coefficients, and so would the chip.
                continue
        yield _Replay(cause, output[row])
    if can_prime(*chain._specs):
        yield _Replay("primed start", Signal("input", samples, primed=True).through(chain)[row])
    for output in fused_outputs(chain, samples, channel):
        yield _Replay("fused multiply-add", output)
    start = samples[:, : (sample + _FEWEST_SAMPLES) * chain.decimation]
    for form in other_forms(chain, samples.shape[1]):
        output = form.through(chain, start, channel)  # They are slow, and most fail at once.
        if log.agrees_with(output, row).all():
            output = form.through(chain, samples, channel)
        yield _Replay(form.cause(chain), output, f"it as {form}")


def _in_float32(stage: Stage) -> Spec:
    spec = stage._spec
    if np.dtype(np.float64) not in (spec.input_dtype, spec.dtype):
        return spec
    return replace(
        spec,
        name=spec.name.replace("_f64", "_f32"),
        input_dtype=_narrowed(spec.input_dtype),
        dtype=_narrowed(spec.dtype),
        arguments={name: _narrowed(value) for name, value in spec.arguments.items()},
    )


def _narrowed(value: Any) -> Any:
    if isinstance(value, State):
        return State(value.rows, _narrowed(value.dtype))
    if isinstance(value, np.dtype):
        return np.dtype(np.float32) if value == np.float64 else value
    return value if isinstance(value, int) else value.astype(np.float32)


def _with_feedback_negated(stage: Stage) -> Spec:
    spec = stage._spec
    if not isinstance(stage, BiquadCascade):
        return spec
    return replace(spec, arguments={**spec.arguments, "coefficients": feedback_negated(stage)})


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
    tolerance = last_digit * (1 + abs(factor)) + 4 * np.finfo(np.float32).eps * np.abs(logged).max()
    fits = (np.abs(logged - factor * expected) <= tolerance).all()
    # Where the tolerance is a good part of the signal, much would fit.
    is_significant = min(abs(factor - 1), abs(factor)) * _rms(expected) > 10 * _rms(tolerance)
    return factor if fits and is_significant else 0.0


def _rms(values: NDArray[Any]) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def differs(actual: NDArray[Any], expected: NDArray[Any]) -> NDArray[np.bool_]:
    """Where the values differ, whatever their types. Between floats, a zero's sign counts."""
    if "f" not in (actual.dtype.kind, expected.dtype.kind):
        return np.asarray(actual != expected)
    zero = -0.0 if actual.dtype.kind == expected.dtype.kind else 0.0
    with np.errstate(invalid="ignore"):
        return unequal(actual.astype(float) + zero, expected.astype(float) + zero)


def cause_by_rebuild(program: Program, chain: Chain, signal: Signal, actual: NDArray[Any]) -> Cause:
    """Build the user's function in other ways and, if none equals the chain, replay mistakes."""
    expected = signal.through(chain)
    channel, sample = at = first_true(differs(actual, expected))
    part = slice(channel, channel + 1), slice(sample + _SAMPLES_REBUILT)
    tried = []
    for cause, config, target, how in _rebuilds(program):
        try:
            output = Program(config, target).from_start(signal.data[part])
        except (ValueError, OSError, ImportError):  # That experiment cannot be made here.
            continue
        if not differs(output, expected[part]).any():
            return cause, f"Built {how}, it equals the chain."
        tried.append(cause)
    if actual.dtype != expected.dtype:
        with np.errstate(all="ignore"):
            if not differs(actual, expected.astype(actual.dtype)).any():
                return "result type", f"It is the chain's output, cut down to {actual.dtype}."
    log = Log(actual, actual.dtype, exact=True)
    return cause_by_replay(
        chain, signal.data, expected, log, at, noun="its output", ruled_out=tried
    )


def _rebuilds(program: Program) -> Iterator[tuple[str, BuildConfig, Target, str]]:
    config, target = program.config, program.target
    has_floats = config.source.has_floats
    if target.name in _SIXTEEN_BIT:
        cause = "32-bit double or 16-bit int" if has_floats else "16-bit int"
        how = f"for {_PLAIN_32_BIT}, where int has 32 bits and double 64"
        yield cause, replace(config, cc=None), TARGETS[_PLAIN_32_BIT], how
    elif has_floats:
        unfused, single = "-ffp-contract=off", "-fsingle-precision-constant"
        if "clang" in program.compiler:
            single = "-Xclang -cl-single-precision-constant"
        suffixed = "with each constant a float, as an f after it would make it"
        for cause, flags, how in [
            ("fused multiply-add", unfused, f"with {unfused}"),
            ("double constants", single, suffixed),
            ("double constants", f"{single} {unfused}", f"{suffixed}, and with {unfused}"),
        ]:
            yield cause, replace(config, cflags=f"{config.cflags} {flags}"), target, how


def cause_by_measurement(
    error: NDArray[np.float64],
    noises: tuple[Noise, Noise],
    responses: Callable[[], tuple[Response, Response] | None],
    input_rms: float,
    fs: float | None,
) -> Cause | None:
    """Pairs are the function's and then the chain's, and `error` is between them on noise."""
    own, designed = noises
    if not designed.is_linear or not np.isfinite(error).all():
        return None
    if not own.is_linear:
        return "not linear", "A sum of inputs does not give the sum of outputs: look for overflow."
    rounding = _NOISE_MARGIN * float(np.hypot(own.rms, designed.rms))
    if 0 < error.std() <= rounding and abs(error.mean()) <= _NOISE_MARGIN * rounding:
        return "rounding", (
            f"The error is of the size of the rounding noise, which is {own.rms:.2g} RMS in the "
            f"function and {designed.rms:.2g} in the chain."
        )
    if not (pair := responses()):
        return None
    gap = np.abs(pair[0].gains - pair[1].gains)
    if np.sqrt(np.mean(gap**2)) * input_rms <= rounding:
        return None
    worst = int(gap.argmax())
    frequency = pair[0].frequencies[worst]
    where = f"{frequency * fs:.3g} Hz" if fs else f"{frequency:.3g} of the sampling rate"
    with np.errstate(all="ignore"):
        degrees = np.angle(pair[0].gains[worst] / pair[1].gains[worst], deg=True)
    decibels = pair[0].decibels()[worst] - pair[1].decibels()[worst]
    return "coefficients", (
        f"Its measured response is not the chain's: at {where} it is off by {decibels:+.2g} dB and "
        f"{degrees:+.2g} degrees. Compare the constants, and how many digits they have."
    )
