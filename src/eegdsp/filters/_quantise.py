"""From a float64 design to the coefficients that each arithmetic stores, and back.

Floating point keeps the sections and their gains as given. For fixed point, this module:

1. Orders the sections so that little must be scaled down early and amplified later. Beyond 128
   sections the order is kept.
2. Spreads the gain so that no section's output peaks above both the input and the output. This
   holds for sines; the report's `headroom` covers any input.
3. Takes the least `post_shift` at which every coefficient fits.
4. Rounds b1 last, to keep each section's gain at DC. A zero at DC stays exact, so no offset leaks.
   `df1-q31x64` and `df1-q31-ef` also round 1 + a1 + a2 as a whole, since it places a low cut-off.
"""

import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegdsp.filters._arithmetics import ARITHMETICS, VEERG
from eegdsp.filters._sections import Floats, section_responses, stability_margins, telling_angles

_FEEDBACK_WEIGHTS = sorted(itertools.product(range(-2, 3), repeat=2), key=lambda k: math.hypot(*k))
_NEAR_UNIT_CIRCLE = 0.01
_MOST_SECTIONS_TO_ORDER = 128


def quantise(sos: Floats, arithmetic: str) -> tuple[NDArray[Any], int]:
    """The stored coefficients and post-shift for finite sections whose a0 is 1."""
    if ARITHMETICS[arithmetic].is_fixed:
        return _fixed_rows(_arranged(sos), arithmetic)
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


def _arranged(sos: Floats) -> Floats:
    """The same filter, in which no section's output peaks above both the input and the output."""
    if len(sos) == 1 or stability_margins(sos).min() <= 0 or not sos[:, :3].any(axis=1).all():
        return sos
    with np.errstate(all="ignore"):
        gains = np.abs(section_responses(sos, telling_angles(sos)))
        log_gains = np.log(np.maximum(gains, np.finfo(float).tiny))
        order = _quietest_order(log_gains)
        peaks = np.cumsum(log_gains[order], axis=0).max(axis=1)
        # The overall gain, usually 1, is shared out evenly.
        corrections = np.linspace(0, peaks[-1], len(sos) + 1)[1:] - peaks
        arranged = sos[order]
        arranged[:, :3] *= np.exp(np.diff(corrections, prepend=0))[:, None]
    return arranged if np.isfinite(arranged).all() else sos


def _quietest_order(log_gains: Floats) -> list[int]:
    """Pick each next section so that the peak gains before and after it have the least product.

    The first peak is how far the signal must be scaled down there; the second, how much the rest
    of the cascade then amplifies the rounding.
    """
    left = list(range(len(log_gains)))
    if len(left) > _MOST_SECTIONS_TO_ORDER:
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
            if arithmetic == "df1-q31-ef":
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
    truncates = ARITHMETICS[arithmetic].most_stuck_counts < math.inf
    # The place of a pole near z = 1 or -1 hangs on this small sum, so round the sum itself.
    nearness = math.fsum([1, -abs(a1), a2])
    if not truncates and a1 and abs(nearness) < _NEAR_UNIT_CIRCLE:
        feedback1 = (one - feedback2 - round(nearness * one)) * (1 if a1 < 0 else -1)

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
    return arithmetic != "df1-q31-ef" or (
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
