"""Refusing what rounding makes unstable, and warning of what it degrades."""

import inspect
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegdsp.filters._arithmetics import ARITHMETICS
from eegdsp.filters._quantise import quantise, realised_sos
from eegdsp.filters._sections import Floats, response_error, roots, stability_margins

# A pole designed to lie on the unit circle may miss it by the rounding of a1 and a2.
_ON_THE_CIRCLE = 4e-16
_MOST_RESPONSE_ERROR = 0.05
_MOST_OFFSET_NOISE = 1e-3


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
        warnings.warn(message, PrecisionWarning, stacklevel=_levels_to_user())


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
        stuck = _stuck_counts(realised)
    if error > _MOST_RESPONSE_ERROR:
        faults.append(f"rounding changes the response by {error:.0%} of its peak")
    if stuck > kind.most_stuck_counts:
        faults.append(f"the output can stick up to {stuck:,.0f} counts from its true value")
    if arithmetic == "df2-f32":
        # Direct form II holds the input divided by 1 + a1 + a2, and rounds at that size.
        noise = 2.0**-24 / realised[:, 3:].sum(axis=1).min()
        if noise > _MOST_OFFSET_NOISE:
            faults.append(f"rounding noise can reach {noise:.1%} of the input's offset")
    return faults


def _stuck_counts(sos: Floats) -> float:
    """The output's offset if every section drops one whole count at every sample."""
    stuck = 0.0
    for section in sos:
        stuck = (stuck * abs(section[:3].sum()) + 1) / section[3:].sum()
    return stuck


def _remedy(sos: Floats, arithmetic: str) -> str:
    widest = "df2t-f64" if arithmetic.startswith("df2t") or not sos[:, 0].all() else "df2-f64"
    return f"use df1-q31-ef or {widest}" if _works(sos, "df1-q31-ef") else f"use {widest}"


def _works(sos: Floats, arithmetic: str) -> bool:
    try:
        realised = realised_sos(*quantise(sos, arithmetic), arithmetic)
    except ValueError:
        return False
    stable = _unstable_section(sos, realised, arithmetic) is None
    return stable and not _degradations(sos, realised, arithmetic)


def _levels_to_user() -> int:
    """The `stacklevel` that makes the caller's warning point at the first line outside eegdsp."""
    level, frame = 0, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("eegdsp."):
        level, frame = level + 1, frame.f_back
    return level
