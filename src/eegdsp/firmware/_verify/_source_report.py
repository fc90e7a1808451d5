"""The report of `verify --source`, as text, JSON and a picture."""

from __future__ import annotations

import math
import shlex
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from eegdsp._extras import needs_extra
from eegdsp._text import table
from eegdsp.firmware._report import JSON_VERSION, Cost, Difference, Verdict, load_text, tally
from eegdsp.firmware._verify._measure import Level, Noise, Response

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FREQUENCIES = (0.5, 1, 2, 5, 10, 20, 30, 40, 50, 60, 100, 200, 500)
_MOST_BANDS = 4

_SHOWN_DECIBELS = 100
_PHASE_FLOOR = 0.01  # of the peak gain
_TRACE_SECONDS = 3
_SEGMENT_SECONDS = 4


@dataclass
class SourceResult:
    """One target. Errors are against the chain, or without one against the first target."""

    target: str
    status: str = "ran"  # or "equal", "different", "unsupported", "unavailable", "error"
    reason: str | None = None
    compiler: str | None = None
    flags: str | None = None
    types: str | None = None
    notes: tuple[str, ...] = ()
    cost: Cost | None = None
    noise: Noise | None = None
    group: str | None = None  # a letter that targets with the same output share
    largest_error: float | None = None
    rms_error: float | None = None
    difference: Difference | None = None
    cause: str | None = None
    explanation: str | None = None


@dataclass
class SourceReport:
    """The response and the output are those of `measured_on`."""

    function: str
    source: str
    results: list[SourceResult]
    has_chain: bool
    fs: float | None
    status: Verdict | Literal["described"] = "incomplete"
    level: Level | None = None
    samples: int = 0
    measured_on: str | None = None
    response: Response | None = None
    chain_response: Response | None = None
    input: NDArray[Any] | None = None
    output: NDArray[Any] | None = None

    def to_dict(self) -> dict[str, object]:
        """As `json.dumps` takes it."""
        response = None
        if self.response and self.fs:
            response = {
                "target": self.measured_on,
                "has_settled": self.response.has_settled,
                "is_noisy": self.response.is_noisy,
                "bands": (np.array(self.response.bands()) * self.fs).tolist(),
                "frequencies": (self.response.frequencies * self.fs).tolist(),
                "gain_db": self.response.decibels().tolist(),
                "phase": np.angle(self.response.gains).tolist(),
            }
        names = "status", "function", "source", "fs", "samples"
        return {
            "version": JSON_VERSION,
            **{name: getattr(self, name) for name in names},
            "level": self.level and {"offset": self.level.offset, "rms": self.level.rms},
            "results": [asdict(result, dict_factory=_finite) for result in self.results],
            "response": response,
        }

    def __str__(self) -> str:
        parts = [
            f"{self.function} of {self.source}",
            self._table(),
            self._response(),
            self._remarks(),
            self._builds(),
            self._verdict(),
        ]
        return "\n\n".join(filter(None, parts))

    def _table(self) -> str:
        titles = "target", "types", "output", "max error", "noise", "flash", "RAM", "stack"
        rows = [[*titles, "per sample", ""]]
        if self.fs:
            rows[0].append("load")
        for result in self.results:
            if (cost := result.cost) and result.noise:
                output = f"{result.group}, {result.status}" if self.has_chain else f"{result.group}"
                row = [
                    result.target,
                    f"{result.types}",
                    output,
                    f"{result.largest_error:.3g}",
                    f"{result.noise.rms:.2g}",
                ]
                row += [f"{n:,}" for n in (cost.flash, cost.ram, cost.stack, round(cost.mean))]
                load = [load_text(cost, self.fs, ".2f")] if self.fs else []
                rows.append([*row, cost.unit, *load])
        if len(rows) == 1 or not self.level:
            return ""
        reference = "the chain" if self.has_chain else rows[1][0]
        key = f"Targets that share a letter agree in every bit. The error is against {reference}.\n"
        return (
            f"{table(rows, left=(0, 1, 2, 9))}\n\n{key if len(rows) > 2 else ''}"
            f"Noise is the RMS that rounding adds to the output, for an input of "
            f"{self.level.rms:.3g} RMS around {self.level.offset:.6g}."
        )

    def _response(self) -> str:
        if not self.fs:
            return "Give --fs for the frequency response." if self.level else ""
        if not self.response:
            return ""
        hertz, decibels = self.response.frequencies * self.fs, self.response.decibels()
        bands = [f"{a * self.fs:.3g} to {b * self.fs:.3g} Hz" for a, b in self.response.bands()]
        where = " and ".join(bands) if len(bands) <= _MOST_BANDS else f"{len(bands)} bands"
        shown = [f for f in _FREQUENCIES if hertz[0] <= f <= hertz[-1]]
        gains = [f"{round(gain, 1) + 0:.1f}" for gain in np.interp(shown, hertz, decibels)]
        lines = [
            f"Response on {self.measured_on} at {self.fs:g} samples/s: "
            f"peak {round(decibels.max(), 1) + 0:.1f} dB; within 3 dB of it in {where}",
            table([["Hz", *map("{:g}".format, shown)], ["dB", *gains]]),
        ]
        if not self.response.has_settled:
            lines.append("The output had not settled, so this response is only approximate.")
        elif self.response.is_noisy:
            lines.append("Much of the output is noise at this level, so this response says little.")
        return "\n".join(lines)

    def _builds(self) -> str:
        built = [(result, shlex.split(result.flags)) for result in self.results if result.flags]
        if len(built) < 2:
            return "".join(f"Built by {result.compiler} with {result.flags}" for result, _ in built)
        common = [flag for flag in built[0][1] if all(flag in flags for _, flags in built)]
        # An option and its value are two words, so only the options at the end are set apart.
        while any(flags[-len(common) :] != common for _, flags in built) and common:
            del common[0]
        rows = [
            [result.target, f"{result.compiler}", shlex.join(flags[: len(flags) - len(common)])]
            for result, flags in built
        ]
        return f"Built with {shlex.join(common)}, and:\n{table(rows, left=(0, 1, 2))}"

    def _remarks(self) -> str:
        targets: dict[str, list[str]] = {}
        for result in self.results:
            for line in _remarks_on(result):
                targets.setdefault(line, []).append(result.target)
        return "\n".join(f"{', '.join(names)}: {line}" for line, names in targets.items())

    def _verdict(self) -> str:
        groups = [result.group for result in self.results if result.group]
        if self.status != "described":
            summary = tally(result.status for result in self.results)
        elif len(groups) == 1:
            summary = "one target ran"
        elif len(set(groups)) == 1:
            summary = f"all {len(groups)} targets agree"
        else:
            summary = f"the {len(groups)} targets give {len(set(groups))} different outputs"
        return f"{self.status.upper()}: {summary}; {self.samples:,} samples each"


def _remarks_on(result: SourceResult) -> list[str]:
    lines = [f"{result.status}: {result.reason}"] if result.reason else []
    if result.difference:
        lines.append(
            f"different: {result.difference}\n"
            f"  The error is {result.rms_error:.2g} RMS, {result.largest_error:.2g} at most.\n"
            f"  Likely cause: {result.cause}. {result.explanation}"
        )
    if result.noise and not math.isfinite(result.noise.rms):
        lines.append("its output becomes infinite or NaN: the filter is unstable")
    elif result.noise and not result.noise.is_linear:
        lines.append(
            "not linear at this level, by design or because it overflows or clips; "
            "its noise and response say little"
        )
    return [*lines, *result.notes]


def _finite(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON has no NaN."""
    return {k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in fields}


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
    hertz, magnitude = response.frequencies * fs, np.abs(response.gains)
    degrees = np.angle(response.gains, deg=True)
    degrees[magnitude < _PHASE_FLOOR * magnitude.max()] = np.nan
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
