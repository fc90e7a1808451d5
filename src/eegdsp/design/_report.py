"""The result of `inspect`: figures, text, a picture and the chain they describe."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from eegdsp._extras import needs_extra
from eegdsp._text import plural
from eegdsp.design import _measure
from eegdsp.design._chains import microvolt_chain
from eegdsp.design._response import Response
from eegdsp.filters import (
    ArithmeticName,
    BiquadCascade,
    Chain,
    Factor,
    Floats,
    frequency_grid,
    response,
    roots,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SHOWN_DECIBELS = 100
# Delay is drawn only where enough passes for it to matter.
_DELAY_FLOOR = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Inspection(Response):
    """How a design behaves in one arithmetic, as `inspect` returns it. Print it for a report.

    It has the methods of a `Response` too.

    Attributes
    ----------
    cascade : BiquadCascade
        The filter with its coefficients rounded to the arithmetic, for one channel.
    design : ndarray, shape (sections, 6)
        The sections before rounding.
    fs : float
        The sample rate in Hz.
    peak_gain : float
        The largest gain at any frequency, as a ratio.
    response_error : float
        The most that rounding changes the complex frequency response, as a fraction of its peak.
    pole_radius : float
        The distance of the outermost pole from the origin. The nearer it is to 1, the longer the
        filter rings and the more precision it needs.
    dc_leakage : float
        The µV of `offset` that the rounded coefficients let through.
    pass_band_delay : tuple of float
        The least and the greatest group delay, in seconds, where the gain is within 3 dB of its
        peak.
    settling_time : float
        The seconds until the response to a step stays within 0.01 % of the step.
    input_range : float
        The largest input of either sign that was allowed for, in µV.
    offset : float
        The offset of the test signal, in µV.
    fixed_scale : float or None
        The µV in one count; None in floating point.
    headroom : float or None
        How far full scale lies above the most that any input in range can cause, in dB. If it is
        negative, the filter can overflow. It is None in floating point.
    errors : dict of str to float or None
        The error of every arithmetic in µV RMS, cheapest first; None where one cannot run the
        design.
    max_error : float
        The largest error that was acceptable, in µV RMS.
    recommended : str or None
        The cheapest arithmetic that is enough, or None if there is none.
    """

    cascade: BiquadCascade
    design: Floats
    fs: float
    peak_gain: float
    response_error: float
    pole_radius: float
    dc_leakage: float
    pass_band_delay: tuple[float, float]
    settling_time: float
    input_range: float
    offset: float
    fixed_scale: float | None
    headroom: float | None
    errors: dict[str, float | None]
    max_error: float
    recommended: str | None
    _faults: dict[str, str] = field(default_factory=dict)
    """The warning that an arithmetic draws wherever its chain is made or loaded."""

    @property
    def arithmetic(self) -> ArithmeticName:
        """The name of the arithmetic that the figures are for."""
        return self.cascade.arithmetic

    @property
    def error(self) -> float:
        """The error in this arithmetic, in µV RMS."""
        error = self.errors[self.arithmetic]
        assert error is not None
        return error

    @property
    def warnings(self) -> list[str]:
        """A list with a sentence for each problem that was found; empty if there is none."""
        found = []
        if message := _measure.gain_warning(self.peak_gain):
            found.append(message)
        if self.error > self.max_error:
            remedy = f"use {self.recommended}" if self.recommended else "no arithmetic meets it"
            found.append(
                f"the error in {self.arithmetic} is {_two_digits(self.error)} µV RMS, over the "
                f"limit of {self.max_error:g} µV; {remedy}"
            )
        elif self.arithmetic in self._faults:
            found.append(self._faults[self.arithmetic])
        if self.headroom is not None and self.headroom < 0:
            found.append(
                f"input within ±{self.input_range:,.0f} µV can overflow {self.arithmetic} by "
                f"{-self.headroom:.1f} dB; raise the fixed scale (µV a count)"
            )
        if _measure.decay_length(self.cascade.sos) == _measure.MAX_DECAY_SAMPLES:
            found.append(
                f"this filter is still settling after the {_measure.MAX_DECAY_SAMPLES:,} samples "
                "simulated, so error, headroom and settling time may be worse than reported"
            )
        return found

    def _transfer(self) -> list[Factor]:
        return self.cascade._transfer()

    def chain(self, channels: int) -> Chain:
        """Make the chain that was measured, ready to run or save.

        Parameters
        ----------
        channels : int
            The number of signals to filter side by side.

        Returns
        -------
        Chain
            A chain that takes and gives µV. In fixed point it has a `Convert` at each end.
        """
        return microvolt_chain(self.cascade, self.fixed_scale, channels, self.fs)

    def plot(self) -> Figure:
        """Draw the gain, the group delay, the poles and zeros, and the response to a step.

        Returns
        -------
        matplotlib.figure.Figure
            The picture. Save it with its ``savefig`` method.

        Raises
        ------
        ImportError
            If the ``plot`` extra is not installed.
        """
        return _draw(self)

    def to_dict(self) -> dict[str, object]:
        """Give the figures as plain data, which ``json.dumps`` takes.

        Returns
        -------
        dict
            Every attribute but `cascade`, and that filter's "coefficients" and "post_shift".
        """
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
        rows = {
            "peak gain": self._gain_text(),
            "response error": (
                f"{_two_digits(100 * self.response_error)}% of the peak, from rounding"
            ),
            "pole radius": f"{self.pole_radius:.7f}",
            "DC leakage": f"{_two_digits(self.dc_leakage)} µV of {self.offset:,.0f} µV",
            "group delay": self._delay_text(),
            "settling time": f"{self.settling_time:.3g} s, to {_measure.SETTLED:.2%} of a step",
        }
        if self.fixed_scale is not None:
            rows["fixed scale"] = (
                f"{self.fixed_scale:.6g} µV a count, post-shift {self.cascade.post_shift}"
            )
            rows["headroom"] = (
                f"{self.headroom:.1f} dB, for any input within ±{self.input_range:,.0f} µV"
            )
        rows["error"] = f"{_two_digits(self.error)} µV RMS"
        rows["recommended"] = f"{self.recommended or 'none'}, for at most {self.max_error:g} µV RMS"

        lines = [f"{plural(len(self.design), 'section')} in {self.arithmetic} at {self.fs:g} Hz"]
        lines += [f"  {name:<16}{text}" for name, text in rows.items()]
        lines += ["", "RMS error in µV, cheapest first on a Cortex-M0+"]
        for name, error in self.errors.items():
            text = "cannot run it" if error is None else _two_digits(error)
            if error is not None and error <= self.max_error and name in self._faults:
                text += ", but it draws a precision warning"
            lines.append(f"  {name:<16}{text}")
        return "\n".join(lines)


def _two_digits(value: float) -> str:
    """With an exponent only for extremes."""
    digits = f"{value:.2g}"
    return f"{float(digits):,.0f}" if 10 <= value < 1e9 else digits


def _draw(report: Inspection) -> Figure:
    with needs_extra("plot"):
        from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 6.5), layout="constrained")
    (gain, delay), (poles, step) = figure.subplots(2, 2)
    frequencies = _plotted_frequencies(report)
    _draw_gain(gain, report, frequencies)
    _draw_delay(delay, report, frequencies)
    _draw_poles(poles, report)
    _draw_step(step, report)
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    figure.suptitle(f"{report.arithmetic} at {report.fs:g} Hz")
    return figure


def _zeros(sos: Floats) -> NDArray[np.complex128]:
    return np.concatenate([np.roots(row) for row in sos[:, :3]]).astype(np.complex128)


def _plotted_frequencies(report: Inspection) -> Floats:
    """From well below the slowest pole to Nyquist, through every peak and every null."""
    sos = report.design
    lowest = min(np.abs(1 - roots(sos[:, 3:])).min(), 0.3) / 30
    angles = np.concatenate(
        [np.geomspace(lowest, np.pi, 1500), frequency_grid(sos), np.abs(np.angle(_zeros(sos)))]
    )
    return np.asarray(np.unique(angles[angles >= lowest]) * report.fs / (2 * np.pi))


def _draw_gain(axes: Axes, report: Inspection, frequencies: Floats) -> None:
    designed = response(report.design, 2 * np.pi * frequencies / report.fs)
    levels = 20 * np.log10(np.maximum(np.abs([designed, report.response(frequencies)]), 1e-300))
    axes.semilogx(frequencies, levels[0], color="0.75", lw=4, label="design")
    axes.semilogx(frequencies, levels[1], label="after rounding")
    top = _measure.decibels(np.abs(designed).max())
    axes.set(title="Gain", xlabel="Hz", ylabel="dB", ylim=(top - _SHOWN_DECIBELS, top + 5))
    axes.set_xlim(frequencies[0], frequencies[-1])
    axes.legend()


def _draw_delay(axes: Axes, report: Inspection, frequencies: Floats) -> None:
    passes = np.abs(report.response(frequencies)) >= _DELAY_FLOOR * report.peak_gain
    axes.semilogx(frequencies, np.where(passes, 1e3 * report.group_delay(frequencies), np.nan))
    axes.set(title="Group delay, within 20 dB of the peak", xlabel="Hz", ylabel="ms")
    axes.set_xlim(frequencies[0], frequencies[-1])


def _draw_poles(axes: Axes, report: Inspection) -> None:
    sos = report.cascade.sos
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 361))
    zeros, poles = _zeros(sos), roots(sos[:, 3:]).ravel()
    axes.plot(circle.real, circle.imag, color="0.75")
    axes.plot(zeros.real, zeros.imag, "o", fillstyle="none", label="zeros")
    axes.plot(poles.real, poles.imag, "x", color="C3", label="poles")
    axes.set(
        title=f"Poles, up to radius {report.pole_radius:.6f}", xlabel="real", ylabel="imaginary"
    )
    axes.set_aspect("equal", adjustable="datalim")
    axes.legend(loc="upper right")


def _draw_step(axes: Axes, report: Inspection) -> None:
    """The real kernel, from rest, on a step to the offset: what a board does at power-on."""
    from scipy import signal

    height = report.offset or report.input_range / 4
    length = max(round(1.2 * report.settling_time * report.fs), 20)
    step, seconds = np.full(length, float(height)), np.arange(length) / report.fs
    axes.plot(seconds, signal.sosfilt(report.design, step), color="0.75", lw=4, label="design")
    axes.plot(seconds, report.chain(1).process(step), label=report.arithmetic)
    axes.set(title=f"Step of {height:,.0f} µV, unprimed", xlabel="s", ylabel="µV")
    axes.legend()
