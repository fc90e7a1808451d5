"""The picture of a report."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from eegdsp._extras import needs_extra
from eegdsp.design import _measure
from eegdsp.filters import Floats, response, roots, telling_angles

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from eegdsp.design._report import Inspection

_SHOWN_DECIBELS = 100
# Delay is drawn only where enough passes for it to matter.
_DELAY_FLOOR = 0.1


def draw(report: Inspection) -> Figure:
    with needs_extra("plot"):
        from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 6.5), layout="constrained")
    (gain, delay), (poles, step) = figure.subplots(2, 2)
    frequencies = _frequencies(report)
    _draw_gain(gain, report, frequencies)
    _draw_delay(delay, report, frequencies)
    _draw_poles(poles, report)
    _draw_step(step, report)
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    figure.suptitle(f"{report.arithmetic} at {report.fs:g} Hz")
    return figure


def _zeros(sos: Floats) -> np.typing.NDArray[np.complex128]:
    return np.concatenate([np.roots(row) for row in sos[:, :3]]).astype(np.complex128)


def _frequencies(report: Inspection) -> Floats:
    """From well below the slowest pole to Nyquist, through every peak and every null."""
    sos = report.design
    lowest = min(np.abs(1 - roots(sos[:, 3:])).min(), 0.3) / 30
    angles = np.concatenate(
        [np.geomspace(lowest, np.pi, 1500), telling_angles(sos), np.abs(np.angle(_zeros(sos)))]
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
