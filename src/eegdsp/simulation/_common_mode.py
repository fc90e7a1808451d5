"""How mains gets into the signal: the model in Verdecchia's VeeRg thesis (Bologna, 2019)."""

import math
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegdsp._checks import positive
from eegdsp.simulation._checks import between

Response = NDArray[np.complex128]


@dataclass(frozen=True, kw_only=True)
class CommonMode:
    """The path from the mains, through the body and unequal electrodes, into a channel.

    Values are in ohms and farads. The methods take frequencies in Hz and return complex ratios.
    """

    mismatch: float = 0.1  # One electrode's impedance is (1 + mismatch) times the other's.
    driven_leg: bool = True

    mains_to_body: float = 20e-12
    body_to_earth: float = 300e-12
    system_to_earth: float = 300e-15  # On batteries. math.inf is an earthed system.

    series_resistance: float = 4e3
    skin_resistance: float = 140e3
    skin_capacitance: float = 180e-9
    input_resistance: float = 10e6

    # The thesis gives the circuit of the driven leg. These values for it are ours.
    protection_resistance: float = 10e3
    leg_input_resistance: float = 200e3
    leg_feedback_resistance: float = 1e6
    leg_feedback_capacitance: float = 1.5e-9

    def __post_init__(self) -> None:
        between("mismatch", self.mismatch, 0, 1000)
        for part in fields(self):
            value = getattr(self, part.name)
            earthed = part.name == "system_to_earth" and value == math.inf
            if part.name not in ("mismatch", "driven_leg") and not earthed:
                positive(part.name, value)

    def coupling(self, frequencies: ArrayLike) -> Response:
        """The common-mode voltage for each volt of interference, were the leg not driven (E)."""
        s = _laplace(frequencies)
        leg = self.protection_resistance + self._electrode(s)
        body = self.mains_to_body + self.body_to_earth
        # The thesis's form, multiplied out so that 0 Hz and an earthed system divide by no zero.
        return leg * s * self.mains_to_body / (1 + leg * s * body + body / self.system_to_earth)

    def suppression(self, frequencies: ArrayLike) -> Response:
        """The share of the common mode that the driven leg leaves (F). 1 without it."""
        s = _laplace(frequencies)
        if not self.driven_leg:
            return np.ones_like(s)
        feedback = _parallel(self.leg_feedback_resistance, self.leg_feedback_capacitance, s)
        return self.leg_input_resistance / (self.leg_input_resistance + feedback)

    def conversion(self, frequencies: ArrayLike) -> Response:
        """The share of the common mode that the mismatch turns into signal."""
        electrode, load = self._electrode(_laplace(frequencies)), self.input_resistance
        return load / (load + electrode) - load / (load + electrode * (1 + self.mismatch))

    def hum(self, mains: float = 50, *, volts: float = 230) -> float:
        """The hum in a channel, in µV RMS, near wiring that carries `volts` RMS."""
        mains = positive("mains", mains)
        path = self.coupling(mains) * self.suppression(mains) * self.conversion(mains)
        return 1e6 * positive("volts", volts) * float(np.abs(path))

    def _electrode(self, s: Response) -> Response:
        return self.series_resistance + _parallel(self.skin_resistance, self.skin_capacitance, s)


def _laplace(frequencies: ArrayLike) -> Response:
    return np.asarray(2j * np.pi * np.asarray(frequencies, dtype=np.float64), dtype=np.complex128)


def _parallel(resistance: float, capacitance: float, s: Response) -> Response:
    return resistance / (1 + s * resistance * capacitance)
