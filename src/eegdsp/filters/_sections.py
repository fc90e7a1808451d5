"""Poles and responses of second-order sections, rows b0 b1 b2 1 a1 a2, in NumPy alone."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_COARSE_GRID = np.concatenate([np.linspace(0, np.pi, 129), np.geomspace(1e-6, 0.5, 96)])
_MAX_RESONANCES = 128
_HALF_WIDTHS = np.array([-2, -1, -0.5, 0, 0.5, 1, 2])


class Factor(NamedTuple):
    """A factor of a transfer function: two polynomials in a delay of `stride` samples."""

    numerator: Floats
    denominator: Floats = np.ones(1)  # of at most second order
    stride: int = 1


def factors_of(sos: Floats) -> list[Factor]:
    return [Factor(row[:3], row[3:]) for row in sos]


def roots(quadratics: Floats) -> NDArray[np.complex128]:
    """Both roots of each row 1 c1 c2."""
    middle = -quadratics[:, 1:2] / 2
    spread = np.sqrt((middle**2 - quadratics[:, 2:3]).astype(np.complex128))
    return np.hstack([middle + spread, middle - spread])


def stability_margins(sos: Floats) -> Floats:
    """Positive where both poles are inside the unit circle, zero on it. The sign is exact."""
    return np.array([min(1 - a2, math.fsum([1, -abs(a1), a2])) for a1, a2 in sos[:, 4:].tolist()])


def frequency_grid(sos: Floats) -> Floats:
    """Rising frequencies, in radians a sample, that resolve the sharpest resonances."""
    poles = roots(sos[:, 3:])[:, :1]
    poles = poles[np.argsort(-np.abs(poles[:, 0]))[:_MAX_RESONANCES]]
    around_poles = np.abs(np.angle(poles)) + (1 - np.abs(poles)) * _HALF_WIDTHS
    return np.unique(np.concatenate([_COARSE_GRID, np.clip(around_poles, 0, np.pi).ravel()]))


def section_responses(sos: Floats, angles: Floats) -> NDArray[np.complex128]:
    """The complex gain of each section (rows) at each angle (columns)."""
    delays = np.exp(-1j * np.outer(np.arange(3), angles))
    return np.asarray((sos[:, :3] @ delays) / (sos[:, 3:] @ delays))


def response(sos: Floats, angles: Floats) -> NDArray[np.complex128]:
    return np.asarray(section_responses(sos, angles).prod(axis=0))


def response_error(sos: Floats, realised: Floats) -> float:
    """The largest change of the complex response, as a fraction of the design's peak gain."""
    angles = frequency_grid(np.vstack([sos, realised]))
    wanted = response(sos, angles)
    peak = np.abs(wanted).max()
    return float(np.abs(response(realised, angles) - wanted).max() / peak) if peak else 0.0
