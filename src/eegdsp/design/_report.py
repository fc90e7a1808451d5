"""The result of `inspect`: figures, text, a picture and the chain they describe."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegdsp.design import _measure
from eegdsp.design._chains import microvolt_chain
from eegdsp.filters import BiquadCascade, Chain, Floats, response

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Inspection:
    """A design as one arithmetic runs it. Signals are in µV, times in seconds."""

    cascade: BiquadCascade
    """The filter as rounded, for one channel."""
    design: Floats
    """The sections before rounding."""
    fs: float
    peak_gain: float
    response_error: float
    """The most that rounding changes the complex response, as a fraction of its peak."""
    pole_radius: float
    dc_leakage: float
    """What the rounded coefficients leave of `offset`."""
    pass_band_delay: tuple[float, float]
    """Least and greatest group delay within 3 dB of the peak."""
    settling_time: float
    """Until the response to a step stays within 0.01 % of the step."""
    input_range: float
    offset: float
    fixed_scale: float | None
    """µV a count; None in floating point."""
    headroom: float | None
    """dB from the most that any input in range can cause up to full scale; None for floats."""
    errors: dict[str, float | None]
    """RMS error of each arithmetic, cheapest first; None where it cannot run the design."""
    max_error: float
    recommended: str | None
    _faults: dict[str, str] = field(default_factory=dict)
    """The warning that an arithmetic draws wherever its chain is made or loaded."""

    @property
    def arithmetic(self) -> str:
        return self.cascade.arithmetic

    @property
    def error(self) -> float:
        """RMS error in this arithmetic."""
        error = self.errors[self.arithmetic]
        assert error is not None
        return error

    @property
    def warnings(self) -> list[str]:
        found = []
        if message := _measure.gain_warning(self.peak_gain):
            found.append(message)
        if self.error > self.max_error:
            remedy = f"use {self.recommended}" if self.recommended else "no arithmetic meets it"
            found.append(
                f"the error in {self.arithmetic} is {_figure(self.error)} µV RMS, over the limit "
                f"of {self.max_error:g} µV; {remedy}"
            )
        elif self.arithmetic in self._faults:
            found.append(self._faults[self.arithmetic])
        if self.headroom is not None and self.headroom < 0:
            found.append(
                f"input within ±{self.input_range:,.0f} µV can overflow {self.arithmetic} by "
                f"{-self.headroom:.1f} dB; raise the fixed scale (µV a count)"
            )
        if _measure.decay_length(self.cascade.sos) == _measure.LONGEST_DECAY:
            found.append(
                f"this filter is still settling after the {_measure.LONGEST_DECAY:,} samples "
                "simulated, so error, headroom and settling time may be worse than reported"
            )
        return found

    def response(self, frequencies: ArrayLike) -> NDArray[np.complex128]:
        """The complex gain after rounding, at frequencies in Hz."""
        return response(self.cascade.sos, self._angles(frequencies)).reshape(np.shape(frequencies))

    def group_delay(self, frequencies: ArrayLike) -> Floats:
        """The group delay after rounding, at frequencies in Hz; NaN where the gain is zero."""
        samples = _measure.group_delay(self.cascade.sos, self._angles(frequencies))
        return samples.reshape(np.shape(frequencies)) / self.fs

    def _angles(self, frequencies: ArrayLike) -> Floats:
        return np.asarray(frequencies, dtype=np.float64).ravel() * (2 * math.pi / self.fs)

    def chain(self, channels: int) -> Chain:
        """The chain that was measured, from µV to µV: fixed point gets a Convert at each end."""
        return microvolt_chain(self.cascade, self.fixed_scale, channels, self.fs)

    def plot(self) -> "Figure":
        """A Matplotlib figure of gain, group delay, poles and zeros, and step response."""
        from eegdsp.design._plot import draw

        return draw(self)

    def to_dict(self) -> dict[str, object]:
        """The figures, as `json.dumps` takes them."""
        figures = {k: v for k, v in vars(self).items() if k not in ("cascade", "_faults")}
        return figures | {
            "design": self.design.tolist(),
            "arithmetic": self.arithmetic,
            "coefficients": self.cascade.coefficients.tolist(),
            "post_shift": self.cascade.post_shift,
            "error": self.error,
            "warnings": self.warnings,
        }

    def __repr__(self) -> str:
        gain, (fastest, slowest) = self.peak_gain, self.pass_band_delay
        rows = {
            "peak gain": f"{gain:.4g} ({round(_measure.decibels(gain), 2) + 0.0:+.2f} dB)",
            "response error": f"{_figure(100 * self.response_error)}% of the peak, from rounding",
            "pole radius": f"{self.pole_radius:.7f}",
            "DC leakage": f"{_figure(self.dc_leakage)} µV of {self.offset:,.0f} µV",
            "group delay": f"{1e3 * fastest:.1f} to {1e3 * slowest:.1f} ms in the pass band",
            "settling time": f"{self.settling_time:.3g} s, to {_measure.SETTLED:.2%} of a step",
        }
        if self.fixed_scale is not None:
            rows["fixed scale"] = (
                f"{self.fixed_scale:.6g} µV a count, post-shift {self.cascade.post_shift}"
            )
            rows["headroom"] = (
                f"{self.headroom:.1f} dB, for any input within ±{self.input_range:,.0f} µV"
            )
        rows["error"] = f"{_figure(self.error)} µV RMS"
        rows["recommended"] = f"{self.recommended or 'none'}, for at most {self.max_error:g} µV RMS"

        count = len(self.design)
        lines = [f"{count} section{'s' * (count > 1)} in {self.arithmetic} at {self.fs:g} Hz"]
        lines += [f"  {name:<16}{text}" for name, text in rows.items()]
        lines += ["", "RMS error in µV, cheapest first on a Cortex-M0+"]
        for name, error in self.errors.items():
            text = "cannot run it" if error is None else _figure(error)
            if error is not None and error <= self.max_error and name in self._faults:
                text += ", but it draws a precision warning"
            lines.append(f"  {name:<16}{text}")
        return "\n".join(lines)


def _figure(value: float) -> str:
    """Two digits, with an exponent only for extremes."""
    digits = f"{value:.2g}"
    return f"{float(digits):,.0f}" if 10 <= value < 1e9 else digits
