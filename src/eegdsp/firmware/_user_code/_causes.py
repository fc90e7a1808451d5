"""Why a user's function differs from a chain. Each answer rests on an experiment."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegdsp.filters import Chain
from eegdsp.firmware._emulate._targets import TARGETS, Target
from eegdsp.firmware._signals import Signal, first_true, unequal
from eegdsp.firmware._user_code._measure import Noise, Response
from eegdsp.firmware._user_code._program import Program, Recipe
from eegdsp.firmware._verify._causes import likely_cause
from eegdsp.firmware._verify._log import Log

_SAMPLES_TRIED = 1024  # past the first difference
_SIXTEEN_BIT = ("avr", "msp430")
_PLAIN_32_BIT = "cortex-m0plus"  # It has no instruction that fuses.
_NOISE_MARGIN = 5


def differs(actual: NDArray[Any], expected: NDArray[Any]) -> NDArray[np.bool_]:
    """Where the values differ, whatever their types. Between floats, a zero's sign counts."""
    if "f" not in (actual.dtype.kind, expected.dtype.kind):
        return np.asarray(actual != expected)
    zero = -0.0 if actual.dtype.kind == expected.dtype.kind else 0.0
    with np.errstate(invalid="ignore"):
        return unequal(actual.astype(float) + zero, expected.astype(float) + zero)


def explain(
    program: Program, chain: Chain, signal: Signal, actual: NDArray[Any]
) -> tuple[str, str]:
    expected = signal.through(chain)
    channel, sample = at = first_true(differs(actual, expected))
    part = slice(channel, channel + 1), slice(sample + _SAMPLES_TRIED)
    tried = []
    for cause, recipe, target, how in _rebuilds(program):
        try:
            output = Program(recipe, target).from_start(signal.data[part])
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
    return likely_cause(chain, signal.data, expected, log, at, noun="its output", ruled_out=tried)


def _rebuilds(program: Program) -> Iterator[tuple[str, Recipe, Target, str]]:
    recipe, target = program.recipe, program.target
    has_floats = recipe.source.has_floats
    if target.name in _SIXTEEN_BIT:
        cause = "32-bit double or 16-bit int" if has_floats else "16-bit int"
        how = f"for {_PLAIN_32_BIT}, where int has 32 bits and double 64"
        yield cause, replace(recipe, cc=None), TARGETS[_PLAIN_32_BIT], how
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
            yield cause, replace(recipe, cflags=f"{recipe.cflags} {flags}"), target, how


def explain_by_measurement(
    error: NDArray[np.float64],
    noises: tuple[Noise, Noise],
    responses: Callable[[], tuple[Response, Response] | None],
    input_rms: float,
    fs: float | None,
) -> tuple[str, str] | None:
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
