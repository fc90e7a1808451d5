"""What `verify --source` found."""

import math
import shlex
from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from eegdsp._table import table
from eegdsp.firmware._report import JSON_VERSION, Cost, Difference
from eegdsp.firmware._user_code._measure import Level, Noise, Response

_FREQUENCIES = (0.5, 1, 2, 5, 10, 20, 30, 40, 50, 60, 100, 200, 500)
_MOST_BANDS = 4


@dataclass
class Finding:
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
    findings: list[Finding]
    has_chain: bool
    fs: float | None
    status: Literal["equal", "different", "described", "incomplete"] = "incomplete"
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
            "results": [asdict(finding, dict_factory=_finite) for finding in self.findings],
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
        rows = [[*titles, "per sample", "", *["load"] * bool(self.fs)]]
        for f in self.findings:
            if (cost := f.cost) and f.noise:
                output = f"{f.group}, {f.status}" if self.has_chain else f"{f.group}"
                row = [
                    f.target,
                    f"{f.types}",
                    output,
                    f"{f.largest_error:.3g}",
                    f"{f.noise.rms:.2g}",
                ]
                row += [f"{n:,}" for n in (cost.flash, cost.ram, cost.stack, round(cost.mean))]
                bound = ">" * (cost.unit == "instructions")
                load = [f"{bound}{100 * cost.load(self.fs):.2f}%"] if self.fs else []
                rows.append([*row, cost.unit, *load])
        if len(rows) == 1 or not self.level:
            return ""
        reference = "the chain" if self.has_chain else rows[1][0]
        key = f"Targets that share a letter agree in every bit. The error is against {reference}.\n"
        return (
            f"{table(rows, left=(0, 1, 2, 9))}\n\n{key * (len(rows) > 2)}"
            f"Noise is the RMS that rounding adds to the output, for an input of "
            f"{self.level.rms:.3g} RMS around {self.level.offset:.6g}."
        )

    def _response(self) -> str:
        if not self.fs:
            return "Give --fs for the frequency response." * bool(self.level)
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
        built = [(f, shlex.split(f.flags)) for f in self.findings if f.flags]
        if len(built) < 2:
            return "".join(f"Built by {f.compiler} with {f.flags}" for f, _ in built)
        common = [flag for flag in built[0][1] if all(flag in flags for _, flags in built)]
        # An option and its value are two words, so only the options at the end are set apart.
        while any(flags[-len(common) :] != common for _, flags in built) and common:
            del common[0]
        rows = [
            [f.target, f"{f.compiler}", shlex.join(flags[: len(flags) - len(common)])]
            for f, flags in built
        ]
        return f"Built with {shlex.join(common)}, and:\n{table(rows, left=(0, 1, 2))}"

    def _remarks(self) -> str:
        targets: dict[str, list[str]] = {}
        for finding in self.findings:
            for line in _remarks_on(finding):
                targets.setdefault(line, []).append(finding.target)
        return "\n".join(f"{', '.join(names)}: {line}" for line, names in targets.items())

    def _verdict(self) -> str:
        groups = [finding.group for finding in self.findings if finding.group]
        if self.status != "described":
            statuses = [finding.status for finding in self.findings]
            summary = ", ".join(f"{statuses.count(s)} {s}" for s in dict.fromkeys(statuses))
        elif len(groups) == 1:
            summary = "one target ran"
        elif len(set(groups)) == 1:
            summary = f"all {len(groups)} targets agree"
        else:
            summary = f"the {len(groups)} targets give {len(set(groups))} different outputs"
        return f"{self.status.upper()}: {summary}; {self.samples:,} samples each"


def _remarks_on(finding: Finding) -> list[str]:
    lines = [f"{finding.status}: {finding.reason}"] if finding.reason else []
    if finding.difference:
        lines.append(
            f"different: {finding.difference}\n"
            f"  The error is {finding.rms_error:.2g} RMS, {finding.largest_error:.2g} at most.\n"
            f"  Likely cause: {finding.cause}. {finding.explanation}"
        )
    if finding.noise and not math.isfinite(finding.noise.rms):
        lines.append("its output becomes infinite or NaN: the filter is unstable")
    elif finding.noise and not finding.noise.is_linear:
        lines.append(
            "not linear at this level, by design or because it overflows or clips; "
            "its noise and response say little"
        )
    return [*lines, *finding.notes]


def _finite(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON has no NaN."""
    return {k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in fields}
