"""From a float64 design to the coefficients that each arithmetic stores, and back.

What rounding makes unstable is refused, and what it degrades draws a warning.

Floating point keeps the sections and their gains as given. For fixed point, this module:

1. Orders the sections so that little must be scaled down early and amplified later. Beyond 128
   sections the order is kept.
2. Spreads the gain so that no section's output peaks above both the input and the output. This
   holds for sines; the report's `headroom` covers any input.
3. Takes the least `post_shift` at which every coefficient fits.
4. Rounds b1 last, to keep each section's gain at DC. A zero at DC stays exact, so no offset leaks.
   `df1-q31x64` and `df1-q31-ef` also round 1 + a1 + a2 as a whole, since it places a low cut-off.
"""

import inspect
import itertools
import math
import warnings
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegdsp.filters._sections import (
    Floats,
    frequency_grid,
    response_error,
    roots,
    section_responses,
    stability_margins,
)

_F64, _F32, _I16, _I32, _I64 = map(np.dtype, ("f8", "f4", "i2", "i4", "i8"))
# The rows that sections store. A = -a. In fixed point, b and A are times
# 2 ** (fraction bits - post_shift).
VEERG, SCIPY, CMSIS = "a1 a2 b1 b2 g", "b0 b1 b2 a1 a2", "b0 b1 b2 A1 A2"


class Arithmetic(NamedTuple):
    """What Python needs to know of a biquad arithmetic. The C headers have the equations."""

    row: str  # the coefficients that a section stores
    dtype: np.dtype[Any]
    state_words: int
    state_dtype: np.dtype[Any]
    cost_rank: int  # as measured on a Cortex-M0+, where neighbours within 3% count as level
    cmsis_function: str | None = None  # the function of CMSIS-DSP that gives the same bits
    # The widest deadband, in counts, that draws no warning. It is finite if a truncated output is
    # fed back. For Q15, under 1 % of full scale; for Q31, about a 24-bit EEG converter's noise.
    max_deadband: float = math.inf

    @property
    def is_fixed(self) -> bool:
        return self.dtype.kind == "i"

    @property
    def adds_feedback(self) -> bool:
        """Whether a section stores -a1 and -a2."""
        return self.row.startswith(CMSIS)

    @property
    def has_error_feedback(self) -> bool:
        return self.row.endswith("k1 k2")


ArithmeticName = Literal[
    "df2-f64",
    "df2-f32",
    "df2t-f64",
    "df2t-f32",
    "df2t-f32-cmsis",
    "df1-f32",
    "df1-q15",
    "df1-q31",
    "df1-q31x64",
    "df1-q31-ef",
]
ARITHMETICS = {
    "df2-f64": Arithmetic(VEERG, _F64, 2, _F64, cost_rank=9),
    "df2-f32": Arithmetic(VEERG, _F32, 2, _F32, cost_rank=5),
    "df2t-f64": Arithmetic(SCIPY, _F64, 2, _F64, cost_rank=10),
    "df2t-f32": Arithmetic(SCIPY, _F32, 2, _F32, cost_rank=6),
    "df2t-f32-cmsis": Arithmetic(
        CMSIS, _F32, 2, _F32, cost_rank=7, cmsis_function="arm_biquad_cascade_df2T_f32"
    ),
    "df1-f32": Arithmetic(
        CMSIS, _F32, 4, _F32, cost_rank=8, cmsis_function="arm_biquad_cascade_df1_f32"
    ),
    "df1-q15": Arithmetic(
        CMSIS,
        _I16,
        4,
        _I16,
        cost_rank=1,
        cmsis_function="arm_biquad_cascade_df1_q15",
        max_deadband=256,
    ),
    "df1-q31": Arithmetic(
        CMSIS,
        _I32,
        4,
        _I32,
        cost_rank=2,
        cmsis_function="arm_biquad_cascade_df1_q31",
        max_deadband=4096,
    ),
    "df1-q31x64": Arithmetic(
        CMSIS, _I32, 4, _I64, cost_rank=4, cmsis_function="arm_biquad_cas_df1_32x64_q31"
    ),
    "df1-q31-ef": Arithmetic(CMSIS + " k1 k2", _I32, 6, _I32, cost_rank=3),
}


_FEEDBACK_WEIGHTS = sorted(itertools.product(range(-2, 3), repeat=2), key=lambda k: math.hypot(*k))
_NEAR_UNIT_CIRCLE = 0.01
_MAX_SECTIONS_TO_ORDER = 128


def quantise(sos: Floats, arithmetic: str) -> tuple[NDArray[Any], int]:
    """The stored coefficients and post-shift for finite sections whose a0 is 1."""
    if ARITHMETICS[arithmetic].is_fixed:
        return _fixed_rows(_ordered_and_scaled(sos), arithmetic)
    return _float_rows(sos, arithmetic), 0


def realised_sos(coefficients: NDArray[Any], post_shift: int, arithmetic: str) -> Floats:
    """The sections that stored coefficients stand for."""
    kind, stored = ARITHMETICS[arithmetic], coefficients[:, :5].astype(np.float64)
    if kind.row == VEERG:
        a1, a2, b1, b2, gain = stored.T
        stored = np.column_stack([gain, gain * b1, gain * b2, a1, a2])
    if kind.is_fixed:
        stored *= 2.0 ** (post_shift - _fraction_bits(arithmetic))
    if kind.adds_feedback:
        stored[:, 3:] = 0.0 - stored[:, 3:]  # Negation would turn 0 into -0.
    return np.insert(stored, 3, 1.0, axis=1)


def _fraction_bits(arithmetic: str) -> int:
    return 8 * ARITHMETICS[arithmetic].dtype.itemsize - 1


def _float_rows(sos: Floats, arithmetic: str) -> NDArray[Any]:
    kind = ARITHMETICS[arithmetic]
    b0, b1, b2, _, a1, a2 = sos.T
    with np.errstate(over="ignore"):
        if kind.adds_feedback:
            columns = [b0, b1, b2, 0.0 - a1, 0.0 - a2]
        elif kind.row != VEERG:
            columns = [b0, b1, b2, a1, a2]
        elif b0.all():
            columns = [a1, a2, b1 / b0, b2 / b0, b0]
        else:
            raise ValueError(
                f"section {np.argmin(b0 != 0) + 1} of {len(sos)} has b0 = 0, and {arithmetic} "
                f"divides by b0; use {arithmetic.replace('df2', 'df2t')}"
            )
        rows = np.column_stack(columns).astype(kind.dtype)
    finite = np.isfinite(rows).all(axis=1)
    if not finite.all():
        raise ValueError(
            f"section {np.argmin(finite) + 1} of {len(sos)} has a coefficient too large for "
            f"{arithmetic}; use df2t-f64"
        )
    return rows


def _ordered_and_scaled(sos: Floats) -> Floats:
    """The same filter, in which no section's output peaks above both the input and the output."""
    if len(sos) == 1 or stability_margins(sos).min() <= 0 or not sos[:, :3].any(axis=1).all():
        return sos
    with np.errstate(all="ignore"):
        gains = np.abs(section_responses(sos, frequency_grid(sos)))
        log_gains = np.log(np.maximum(gains, np.finfo(float).tiny))
        order = _lowest_noise_order(log_gains)
        peaks = np.cumsum(log_gains[order], axis=0).max(axis=1)
        # The overall gain, usually 1, is shared out evenly.
        corrections = np.linspace(0, peaks[-1], len(sos) + 1)[1:] - peaks
        arranged = sos[order]
        arranged[:, :3] *= np.exp(np.diff(corrections, prepend=0))[:, None]
    return arranged if np.isfinite(arranged).all() else sos


def _lowest_noise_order(log_gains: Floats) -> list[int]:
    """Pick each next section so that the peak gains before and after it have the least product.

    The first peak is how far the signal must be scaled down there; the second, how much the rest
    of the cascade then amplifies the rounding.
    """
    left = list(range(len(log_gains)))
    if len(left) > _MAX_SECTIONS_TO_ORDER:
        return left
    order: list[int] = []
    whole = log_gains.sum(axis=0)
    while left:
        before = log_gains[order].sum(axis=0) + log_gains[left]
        cost = before.max(axis=1) + (whole - before).max(axis=1)
        # Near ties go to the design's own order, so the last bit of a logarithm decides nothing.
        order.append(left.pop(int(np.argmax(cost <= cost.min() + 0.05))))
    return order


def _fixed_rows(sos: Floats, arithmetic: str) -> tuple[NDArray[Any], int]:
    bits = _fraction_bits(arithmetic)
    largest = np.abs(sos[:, [0, 1, 2, 4, 5]]).max()
    for post_shift in range(max(0, math.frexp(largest)[1] - 1), bits):
        one = 2 ** (bits - post_shift)
        rows = [_rounded(section, one, arithmetic) for section in sos.tolist()]
        if all(_fits(row, arithmetic) for row in rows):
            if ARITHMETICS[arithmetic].has_error_feedback:
                rows = [[*row, *_feedback_weights(-row[3] / one, -row[4] / one)] for row in rows]
            return np.array(rows, ARITHMETICS[arithmetic].dtype), post_shift
    raise ValueError(
        f"a coefficient of {largest:.3g} is too large for {arithmetic} at any shift; "
        "lower the filter's gain or use df2t-f64"
    )


def _rounded(section: list[float], one: int, arithmetic: str) -> list[int]:
    """b0 b1 b2 A1 A2 as integers, with the section's gain at DC kept as well as they allow."""
    b0, b1, b2, _, a1, a2 = section
    feedback1, feedback2 = round(-a1 * one), round(-a2 * one)
    # Dropping the low bits of the output costs more than any coefficient.
    truncates = ARITHMETICS[arithmetic].max_deadband < math.inf
    # The place of a pole near z = 1 or -1 hangs on this small sum, so round the sum itself.
    margin = math.fsum([1, -abs(a1), a2])
    if not truncates and a1 and abs(margin) < _NEAR_UNIT_CIRCLE:
        feedback1 = (one - feedback2 - round(margin * one)) * (1 if a1 < 0 else -1)

    first, middle, last = round(b0 * one), round(b1 * one), round(b2 * one)
    denominator, rounded_denominator = math.fsum([1, a1, a2]), one - feedback1 - feedback2
    if b1 and denominator > 0 and rounded_denominator > 0:
        middle = round(math.fsum([b0, b1, b2]) / denominator * rounded_denominator) - first - last
    return [first, middle, last, feedback1, feedback2]


def _fits(row: list[int], arithmetic: str) -> bool:
    limit = 2 ** _fraction_bits(arithmetic)
    if not -limit <= min(row) <= max(row) < limit:
        return False
    # The saturating kernel must be able to form each half of its sum without overflow.
    return not ARITHMETICS[arithmetic].has_error_feedback or (
        sum(map(abs, row[:3])) < 2**32 and sum(map(abs, row[3:])) <= 2**32 - 8
    )


def _feedback_weights(a1: float, a2: float) -> tuple[int, ...]:
    """The k1, k2 for which white rounding error, through (1 - k1/z - k2/z²) / A(z), is least."""
    if a2 <= -1:
        return (0, 0)
    # Autocorrelation of the impulse response of 1 / A(z), relative to lag 0.
    lag1 = -a1 / (1 + a2)
    lag2 = -a1 * lag1 - a2

    def noise(weights: tuple[int, ...]) -> float:
        k1, k2 = weights
        return 1 + k1**2 + k2**2 + 2 * lag1 * k1 * (k2 - 1) - 2 * lag2 * k2

    return min(_FEEDBACK_WEIGHTS, key=noise)


# A pole designed to lie on the unit circle may miss it by the rounding of a1 and a2.
_ON_THE_CIRCLE = 4e-16
MAX_RESPONSE_ERROR = 0.05
_MAX_OFFSET_NOISE = 1e-3


class PrecisionWarning(UserWarning):
    """A warning that a filter will not work as designed in the chosen number type.

    The message says what goes wrong. `eegdsp.design.inspect` shows which arithmetic is enough.
    """


def check_design(
    sos: Floats | None, coefficients: NDArray[Any], post_shift: int, arithmetic: str
) -> None:
    """Raise if the stored filter is unstable, warn if it is badly degraded.

    `sos` is the design, or None if the user gave the stored coefficients.
    """
    realised = realised_sos(coefficients, post_shift, arithmetic)
    design = realised if sos is None else sos
    _refuse_unstable_design(design, arithmetic, stored=sos is None)
    unstable = _unstable_section(design, realised, arithmetic)
    if unstable is not None:
        raise ValueError(
            f"section {unstable + 1} of {len(design)} is unstable in {arithmetic}, where it has a "
            f"pole on or outside the unit circle; {_remedy(design, arithmetic)}"
        )
    faults = _degradations(design, realised, arithmetic)
    if faults:
        message = f"in {arithmetic}, {', and '.join(faults)}; {_remedy(design, arithmetic)}"
        warnings.warn(message, PrecisionWarning, stacklevel=user_stacklevel())


def _refuse_unstable_design(sos: Floats, arithmetic: str, *, stored: bool) -> None:
    margins = stability_margins(sos)
    if margins.min() >= -_ON_THE_CIRCLE:
        return
    section = int(np.argmin(margins))
    with np.errstate(all="ignore"):
        radius = np.abs(roots(sos[:, 3:])[section]).max()
    if stability_margins(sos * [1, 1, 1, 1, -1, -1]).min() <= 0:
        hint = "no arithmetic can run it"
    elif stored and ARITHMETICS[arithmetic].adds_feedback:
        hint = "check the feedback sign: CMSIS stores -a1 and -a2 of SciPy and MATLAB"
    else:
        hint = "check the feedback sign: a1 and a2 are as in SciPy and MATLAB, opposite to CMSIS"
    raise ValueError(
        f"section {section + 1} of {len(sos)} is unstable, with a pole at radius {radius:.9g}; "
        f"{hint}"
    )


def _unstable_section(sos: Floats, realised: Floats, arithmetic: str) -> int | None:
    """The row of the design that rounding made unstable, if any."""
    margins = stability_margins(realised)
    unstable = margins <= 0
    if not ARITHMETICS[arithmetic].is_fixed:
        meant_to_integrate = stability_margins(sos) <= _ON_THE_CIRCLE
        unstable &= ~(meant_to_integrate & (margins >= -_ON_THE_CIRCLE))
    if not unstable.any():
        return None
    section = int(np.argmax(unstable))
    if not ARITHMETICS[arithmetic].is_fixed:
        return section
    # Fixed point reorders the sections, so look this one up by its poles.
    return int(np.argmin(np.abs(sos[:, 4:] - realised[section, 4:]).sum(axis=1)))


def _degradations(sos: Floats, realised: Floats, arithmetic: str) -> list[str]:
    kind = ARITHMETICS[arithmetic]
    if kind.dtype == np.float64 or stability_margins(sos).min() <= _ON_THE_CIRCLE:
        return []
    faults = []
    with np.errstate(all="ignore"):
        error = response_error(sos, realised)
        deadband = _deadband(realised)
    if error > MAX_RESPONSE_ERROR:
        faults.append(f"rounding changes the response by {error:.0%} of its peak")
    if deadband > kind.max_deadband:
        faults.append(f"the output can stick up to {deadband:,.0f} counts from its true value")
    if arithmetic == "df2-f32":
        # Direct form II holds the input divided by 1 + a1 + a2, and rounds at that size.
        noise = 2.0**-24 / realised[:, 3:].sum(axis=1).min()
        if noise > _MAX_OFFSET_NOISE:
            faults.append(f"rounding noise can reach {noise:.1%} of the input's offset")
    return faults


def _deadband(sos: Floats) -> float:
    """The output's offset if every section drops one whole count at every sample."""
    deadband = 0.0
    for section in sos:
        deadband = (deadband * abs(section[:3].sum()) + 1) / section[3:].sum()
    return deadband


def _remedy(sos: Floats, arithmetic: str) -> str:
    widest = "df2t-f64" if arithmetic.startswith("df2t") or not sos[:, 0].all() else "df2-f64"
    return f"use df1-q31-ef or {widest}" if _runs_well(sos, "df1-q31-ef") else f"use {widest}"


def _runs_well(sos: Floats, arithmetic: str) -> bool:
    try:
        realised = realised_sos(*quantise(sos, arithmetic), arithmetic)
    except ValueError:
        return False
    stable = _unstable_section(sos, realised, arithmetic) is None
    return stable and not _degradations(sos, realised, arithmetic)


def user_stacklevel() -> int:
    """The `stacklevel` that makes the caller's warning point at the first line outside eegdsp."""
    level, frame = 0, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("eegdsp."):
        level, frame = level + 1, frame.f_back
    return level
