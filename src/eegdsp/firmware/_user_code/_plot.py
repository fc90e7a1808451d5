"""The picture of a function's response, and of what it did to the user's recording."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from eegdsp._extras import needs_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from eegdsp.firmware._user_code._measure import Response
    from eegdsp.firmware._user_code._report import SourceReport

_SHOWN_DECIBELS = 100
_PHASE_FLOOR = 0.01  # of the peak gain
_TRACE_SECONDS = 3
_SEGMENT_SECONDS = 4


def draw_source(report: SourceReport, unit: str) -> Figure:
    with needs_extra("plot"):
        from matplotlib.figure import Figure

    if not (report.response and report.fs):
        raise ValueError("there is no response to plot: the output is constant, infinite or NaN")
    fs, rows = report.fs, 1 + (report.input is not None)
    figure = Figure(figsize=(10, 3.4 * rows), layout="constrained")
    (gain, phase), *below = figure.subplots(rows, 2, squeeze=False)
    _draw_response(gain, phase, report.response, fs, label=report.function)
    if report.chain_response:
        _draw_response(gain, phase, report.chain_response, fs, label="chain", linestyle="--")
        gain.legend()
    decibels = report.response.decibels()
    lowest = max(decibels.max() - _SHOWN_DECIBELS, decibels.min() - 5)
    gain.set(title="Measured gain", ylabel="dB", ylim=(lowest, decibels.max() + 5))
    phase.set(title="Measured phase", ylabel="degrees")
    phase.sharex(gain)
    if report.input is not None and report.output is not None:
        trace, spectrum = below[0]
        _draw_recording(trace, spectrum, report.input[0], report.output[0], fs, unit)
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    figure.suptitle(f"{report.function} on emulated {report.measured_on}, {fs:g} samples/s")
    return figure


def _draw_response(gain: Axes, phase: Axes, response: Response, fs: float, **style: Any) -> None:
    hertz, size = response.frequencies * fs, np.abs(response.gains)
    degrees = np.angle(response.gains, deg=True)
    degrees[size < _PHASE_FLOOR * size.max()] = np.nan
    degrees[1:][np.abs(np.diff(degrees)) > 180] = np.nan  # no line where it wraps
    for axes, values in (gain, response.decibels()), (phase, degrees):
        axes.semilogx(hertz, values, **style)
        axes.set_xlabel("Hz")
        axes.xaxis.set_major_formatter("{x:g}")


def _draw_recording(
    trace: Axes, spectrum: Axes, x: NDArray[Any], y: NDArray[Any], fs: float, unit: str
) -> None:
    from scipy.signal import welch

    shown = slice(max(0, len(x) - round(_TRACE_SECONDS * fs)), None)
    settled = slice(len(x) // 4, None)
    for name, values, colour in (
        ("input", x.astype(float), "0.7"),
        ("output", y.astype(float), "C0"),
    ):
        mean = values[shown].mean()
        seconds = np.arange(len(x))[shown] / fs
        label = f"{name} (mean {mean:.4g})"
        trace.plot(seconds, values[shown] - mean, colour, linewidth=0.9, label=label)
        segment = max(1, min(len(values[settled]), round(_SEGMENT_SECONDS * fs)))
        hertz, power = welch(values[settled], fs, nperseg=segment)
        spectrum.plot(hertz, 10 * np.log10(np.maximum(power, 1e-30)), colour, label=name)
    trace.set(title="The end of the first channel, less its mean", xlabel="seconds", ylabel=unit)
    trace.margins(y=0.25)
    low, high = spectrum.get_ylim()
    spectrum.set(title="Its spectrum", xlabel="Hz", ylim=(max(low, high - _SHOWN_DECIBELS), high))
    spectrum.set_ylabel(f"dB re 1 {unit or 'unit'}²/Hz")
    for axes in trace, spectrum:
        axes.legend(loc="upper right", fontsize="small", ncols=2)
