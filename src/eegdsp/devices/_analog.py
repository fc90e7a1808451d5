"""What lies before a board's converter, for the simulation."""

import math
from typing import NamedTuple

_BUTTERWORTH = {1: (1, 1), 2: (1, math.sqrt(2), 1), 3: (1, 2, 2, 1)}
_NOTCH_Q = 2.5


class AnalogStage(NamedTuple):
    """An analog filter: polynomials in s / (2π corner), highest power first."""

    corner: float
    numerator: tuple[float, ...]
    denominator: tuple[float, ...]


class Amplifier(NamedTuple):
    """docs/simulation.md says which boards' values are published."""

    stages: tuple[AnalogStage, ...] = ()
    noise: float = 0  # µV RMS at the input


def highpass(corner: float, poles: int = 1) -> AnalogStage:
    return AnalogStage(corner, (1,) + (0,) * poles, _BUTTERWORTH[poles])


def lowpass(corner: float, poles: int = 1) -> AnalogStage:
    return AnalogStage(corner, (1,), _BUTTERWORTH[poles])


def notch(centre: float) -> AnalogStage:
    return AnalogStage(centre, (1, 0, 1), (1, 1 / _NOTCH_Q, 1))
