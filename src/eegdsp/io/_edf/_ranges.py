"""A channel's physical range, which holds every value and fits the header's eight characters.

Values that already lie on a grid, as counts and the contents of another EDF do, keep it.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from eegdsp.streaming import Signals

SMALLEST, LARGEST = -9_999_999, 99_999_998

_FEW_LEVELS = 256  # Too few to tell their grid, so all later ones are kept as well.
_MOST_LEVELS = 1 << 17


class Range(NamedTuple):
    low: float
    high: float
    steps: int
    lossless: bool


def choose_ranges(
    pieces: Iterable[Signals], lows: Signals, highs: Signals, most_steps: int
) -> list[Range]:
    """Filtered signals show in their first piece that they have no grid, which ends the search."""
    grids = [_Grid(*ends, most_steps) for ends in zip(lows.tolist(), highs.tolist(), strict=True)]
    unsettled = dict(enumerate(grids))
    for _ in range(2):  # A value off the grid may have its nearest among those passed over.
        for piece in pieces if unsettled else ():
            for row, grid in unsettled.items():
                grid.add(piece[row])
            if not any(grid.is_possible for grid in unsettled.values()):
                break
        unsettled = {row: g for row, g in unsettled.items() if g.is_possible and not g.steps}
    return [grid.range() for grid in grids]


class _Grid:
    """The grid whose step is the least distance between two values, if all values lie on it."""

    def __init__(self, low: float, high: float, most_steps: int) -> None:
        self.is_possible = high > low
        self._low, self._high, self._most_steps = low, high, most_steps
        self._levels = np.array([low, high])
        self.steps = 0  # While no grid fits the levels.

    def add(self, values: Signals) -> None:
        has_settled = self.steps and len(self._levels) > _FEW_LEVELS
        if not self.is_possible or (has_settled and self._fits(values, self.steps)):
            return
        self._levels = np.union1d(self._levels, values)
        span, least = self._high - self._low, float(np.diff(self._levels).min())
        self.steps = 0
        if least * self._most_steps < span * (1 - 1e-6):
            self.is_possible = False
        elif (steps := round(span / least)) <= self._most_steps and self._fits(self._levels, steps):
            self.steps = steps
        else:
            self.is_possible = len(self._levels) < _MOST_LEVELS

    def range(self) -> Range:
        low, high, steps, most = self._low, self._high, self.steps, self._most_steps
        if steps:
            step = (high - low) / steps
            below = _steps_to_writable(low, -step, most - steps)
            above = _steps_to_writable(high, step, most - steps - (below or 0))
            if below is not None and above is not None:
                ends = _writable(np.array([low - below * step, high + above * step]), np.rint)
                if ends[0] < ends[1]:
                    return Range(ends[0].item(), ends[1].item(), steps + below + above, True)
        low = _writable(np.array([low + 1e-9]), np.floor).item()
        high = _writable(np.array([high - 1e-9]), np.ceil).item()
        return Range(low, high if high > low else math.floor(low) + 1.0, most, False)

    def _fits(self, values: Signals, steps: int) -> bool:
        places = (values - self._low) / (self._high - self._low) * steps
        return bool(np.abs(places - np.rint(places)).max() < 1e-4)


def _steps_to_writable(start: float, step: float, room: int) -> int | None:
    """How far along the grid the nearest value lies that the header can hold."""
    for reach in (2**8, 2**16):
        grid = start + step * np.arange(min(room, reach) + 1)
        errors = np.abs(_writable(grid, np.rint) - grid) / max(abs(step), 1e-100)
        errors[(grid < SMALLEST) | (grid > LARGEST + 1)] = np.inf
        best = int(np.maximum(errors, 1e-8).argmin())
        if errors[best] <= 1e-8:
            break
    return best if errors[best] < 1e-3 else None


def _writable(values: Signals, rounding: np.ufunc) -> Signals:
    whole_digits = np.floor(np.log10(np.maximum(np.abs(values), 1))) + 1 + (values < 0)
    scale = 10 ** np.clip(7 - whole_digits, 0, 4)
    rounded: Signals = rounding(values * scale) / scale + 0.0
    return rounded
