"""From SciPy's polynomials ``b, a`` to sections, and from its state ``zi`` to direct form II."""

import warnings

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from eegdsp.filters._arguments import finite
from eegdsp.filters._quantise import PrecisionWarning, user_stacklevel
from eegdsp.filters._sections import Floats, frequency_grid, response, stability_margins

_MAX_ORDER = 128
_MAX_POLYNOMIAL_ERROR = 0.01
_REMEDY = 'design the filter as sections, with eegdsp.design or output="sos"'


def sos_from_ba(b: ArrayLike, a: ArrayLike) -> Floats:
    numerator, denominator = _polynomial("b", b), _polynomial("a", a)
    if not denominator[0]:
        raise ValueError("a[0] must not be 0")
    if max(len(numerator), len(denominator)) <= 3:
        row = np.concatenate([np.pad(p, (0, 3 - len(p))) for p in (numerator, denominator)])
        return np.asarray(row[None] / row[3])

    delay = int(np.flatnonzero(numerator)[0])
    delays = [[0, 0, 1, 1, 0, 0]] * (delay // 2) + [[0, 1, 0, 1, 0, 0]] * (delay % 2)
    sos = np.vstack([factorised(numerator[delay:], denominator), *delays])
    if stability_margins(sos).min() < 0:
        raise ValueError(
            "a has a root outside the unit circle, so this filter is unstable. Rounding does that "
            f"to a polynomial of high order or low cut-off; {_REMEDY}"
        )
    is_single = np.float32 in (np.asarray(b).dtype, np.asarray(a).dtype)
    error = _uncertainty(numerator, denominator, sos, 2.0 ** (-24 if is_single else -53))
    if error > _MAX_POLYNOMIAL_ERROR:
        warnings.warn(
            f"b and a have lost the filter: rounding leaves its response uncertain by about "
            f"{min(error, 1):.0%} of the peak; {_REMEDY}, or run taps as an FIR",
            PrecisionWarning,
            stacklevel=user_stacklevel(),
        )
    return sos


def factorised(b: Floats, a: Floats) -> Floats:
    """The sections of two polynomials, neither of which starts with 0."""
    from scipy import signal

    zeros, poles = (np.roots(np.pad(p, (0, max(len(b), len(a)) - len(p)))) for p in (b, a))
    # Not tf2sos, which drops leading coefficients under 1e-14: a low cut-off has only such.
    return np.asarray(signal.zpk2sos(zeros.tolist(), poles.tolist(), float(b[0] / a[0])))


def _polynomial(name: str, values: ArrayLike) -> Floats:
    array = np.atleast_1d(finite(name, values))
    if array.ndim != 1 or len(array) > _MAX_ORDER + 1 or not array.any():
        raise ValueError(
            f"{name} must be a list of 1 to {_MAX_ORDER + 1} numbers, not all 0; got shape "
            f"{array.shape}. BiquadCascade itself takes sections, and FIR takes taps"
        )
    return np.asarray(np.trim_zeros(array, "b"))


def _uncertainty(b: Floats, a: Floats, sos: Floats, roundoff: float) -> float:
    """How far the response is in doubt, as a fraction of its peak.

    That is what the last bits of the coefficients can change, or what finding the roots did change.
    """
    angles = frequency_grid(sos)
    delays = np.exp(-1j * angles)
    with np.errstate(all="ignore"):
        gains, below = response(sos, angles), polyval(delays, a)
        rounding = roundoff * (np.linalg.norm(b) + np.linalg.norm(a) * np.abs(gains))
        errors = np.maximum(rounding, np.abs(polyval(delays, b) - gains * below)) / np.abs(below)
        return float(np.nan_to_num(errors.max() / np.abs(gains).max(), nan=1))


def df2_state(sos: Floats, zi: Floats) -> Floats:
    """The state of direct form II that goes on as `zi` would. Both are (sections, channels, 2)."""
    state = np.empty(zi.shape)
    for section, (b0, b1, b2, _, a1, a2) in enumerate(sos):
        to_zi = np.array([[b1 - b0 * a1, b2 - b0 * a2], [b2 - b0 * a2, b2 * a1 - b1 * a2]])
        state[section] = np.linalg.lstsq(to_zi, zi[section].T, rcond=None)[0].T
        if np.abs(state[section] @ to_zi - zi[section]).max() > 1e-6 * np.abs(zi).max():
            raise ValueError(
                f"section {section + 1} has no state like this zi in direct form II; "
                'use arithmetic="df2t-f64"'
            )
    return state


def is_steady_zi(sos: Floats, state: Floats) -> bool:
    """Whether each channel is a multiple of ``sosfilt_zi``, and no likely state of form II."""
    newer, older = state[..., 0], state[..., 1]
    if not older.any() or np.allclose(newer, older, atol=0):  # one sample in, or settled
        return False
    with np.errstate(all="ignore"):
        gains = sos[:, :3].sum(axis=1) / sos[:, 3:].sum(axis=1)
        inputs = np.cumprod([1, *gains[:-1]])
        unit = (inputs * [gains - sos[:, 0], sos[:, 2] - sos[:, 5] * gains]).T
        levels = np.einsum("scw,sw->c", state, unit) / np.sum(unit**2)
        misfit = np.abs(state - levels[:, None] * unit[:, None]).max()
    return bool(misfit < 1e-6 * np.abs(state).max())
