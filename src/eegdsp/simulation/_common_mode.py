"""How mains gets into the signal: the model in Verdecchia's VeeRg thesis (Bologna, 2019)."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegdsp._checks import between, positive

Response = NDArray[np.complex128]


@dataclass(frozen=True, kw_only=True)
class CommonMode:
    """A circuit model of how mains hum reaches a channel.

    The mains couples into the body, and puts the same voltage, the common mode, on both electrodes.
    A driven-leg circuit cancels part of it. Because the electrodes' impedances differ, some of the
    rest becomes signal. Each parameter is also a read-only attribute.

    Parameters
    ----------
    mismatch : float, default 0.1
        One electrode's impedance is ``1 + mismatch`` times the other's.
    driven_leg : bool, default True
        Whether the board has a driven-leg circuit.
    mains_to_body : float, default 20e-12
        The capacitance from the mains wiring to the body, in farads.
    body_to_earth : float, default 300e-12
        The capacitance from the body to earth, in farads.
    system_to_earth : float, default 300e-15
        The capacitance from the board's ground to earth, in farads. The default is for a board on
        batteries; ``math.inf`` is an earthed one.
    series_resistance : float, default 4e3
        The resistance in series with an electrode's contact, in ohms.
    skin_resistance : float, default 140e3
        The resistance of the contact with the skin, in ohms.
    skin_capacitance : float, default 180e-9
        The capacitance in parallel with `skin_resistance`, in farads.
    input_resistance : float, default 10e6
        The amplifier's input resistance, in ohms.
    protection_resistance : float, default 10e3
        The resistance in series with the leg electrode, in ohms.
    leg_input_resistance, leg_feedback_resistance : float, default 200e3 and 1e6
        The input and feedback resistances of the amplifier that drives the leg, in ohms.
    leg_feedback_capacitance : float, default 1.5e-9
        The capacitance in parallel with `leg_feedback_resistance`, in farads.

    Raises
    ------
    ValueError
        If `mismatch` is not from 0 to 1000, or a resistance or capacitance is not positive.

    Notes
    -----
    `coupling` is Ze·Zbe / (Zbl·(Ze + Zse + Zbe) + Zbe·(Ze + Zse)), which tends to Cbl / (Cbl + Cbe)
    in an earthed system. Zbl, Zbe and Zse are the impedances of the capacitances from mains to
    body, from body to earth and from system to earth. Ze is Rp + Rs + Re ∥ Ce: the protection and
    series resistances, and the skin's resistance and capacitance.

    `suppression` is Ri / (Ri + Rf ∥ Cf), with the leg amplifier's input and feedback parts. It is
    Ri / (Ri + Rf) at DC, and 1 at high frequency.

    For a mismatch δ and an input resistance Rin, `conversion` is about δ·(Rs + Re) / Rin at DC, and
    δ·Rs / Rin at high frequency.

    The defaults of the mismatch, the protection resistance and the leg amplifier are eegdsp's own.
    The others are those of Verdecchia's VeeRg thesis (Bologna, 2019).

    Examples
    --------
    >>> from eegdsp.simulation import CommonMode
    >>> CommonMode(driven_leg=True).hum(50) < CommonMode(driven_leg=False).hum(50)
    True
    """

    mismatch: float = 0.1
    driven_leg: bool = True

    mains_to_body: float = 20e-12
    body_to_earth: float = 300e-12
    system_to_earth: float = 300e-15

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
        """Compute the common-mode voltage for each volt of mains, were the leg not driven.

        Parameters
        ----------
        frequencies : array_like
            The frequencies in Hz.

        Returns
        -------
        ndarray of complex
            The ratio at each frequency.
        """
        s = _laplace(frequencies)
        leg = self.protection_resistance + self._electrode(s)
        body = self.mains_to_body + self.body_to_earth
        # The thesis's form, multiplied out so that 0 Hz and an earthed system divide by no zero.
        return leg * s * self.mains_to_body / (1 + leg * s * body + body / self.system_to_earth)

    def suppression(self, frequencies: ArrayLike) -> Response:
        """Compute the share of the common mode that the driven leg leaves.

        Parameters
        ----------
        frequencies : array_like
            The frequencies in Hz.

        Returns
        -------
        ndarray of complex
            The ratio at each frequency; 1 if there is no driven leg.
        """
        s = _laplace(frequencies)
        if not self.driven_leg:
            return np.ones_like(s)
        feedback = _parallel(self.leg_feedback_resistance, self.leg_feedback_capacitance, s)
        return self.leg_input_resistance / (self.leg_input_resistance + feedback)

    def conversion(self, frequencies: ArrayLike) -> Response:
        """Compute the share of the common mode that the electrodes' mismatch turns into signal.

        Parameters
        ----------
        frequencies : array_like
            The frequencies in Hz.

        Returns
        -------
        ndarray of complex
            The ratio at each frequency.
        """
        electrode, load = self._electrode(_laplace(frequencies)), self.input_resistance
        return load / (load + electrode) - load / (load + electrode * (1 + self.mismatch))

    def hum(self, mains: float = 50, *, volts: float = 230) -> float:
        """Compute the hum in a channel, from `coupling`, `suppression` and `conversion` together.

        Parameters
        ----------
        mains : float, default 50
            The mains frequency in Hz.
        volts : float, default 230
            The voltage of the nearby wiring, in volts RMS.

        Returns
        -------
        float
            The hum in µV RMS.
        """
        mains = positive("mains", mains)
        path = self.coupling(mains) * self.suppression(mains) * self.conversion(mains)
        return 1e6 * positive("volts", volts) * float(np.abs(path))

    def _electrode(self, s: Response) -> Response:
        return self.series_resistance + _parallel(self.skin_resistance, self.skin_capacitance, s)


def _laplace(frequencies: ArrayLike) -> Response:
    return np.asarray(2j * np.pi * np.asarray(frequencies, dtype=np.float64), dtype=np.complex128)


def _parallel(resistance: float, capacitance: float, s: Response) -> Response:
    return resistance / (1 + s * resistance * capacitance)
