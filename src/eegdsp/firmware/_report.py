"""What `verify` found."""

from dataclasses import asdict, dataclass
from typing import Literal

from eegdsp._table import table

JSON_VERSION = 1
_RATES = (125, 250, 500, 1000, 2000)

Status = Literal["equal", "different", "unsupported", "unavailable", "error"]


@dataclass(frozen=True)
class Difference:
    """The earliest output that differs. Sample and channel count from 0; values are exact text."""

    signal: str
    sample: int
    channel: int
    expected: str
    actual: str

    def __str__(self) -> str:
        return (
            f"first at sample {self.sample}, channel {self.channel} of {self.signal}: "
            f"expected {self.expected}, got {self.actual}"
        )


@dataclass(frozen=True)
class Cost:
    """Bytes of memory, and the work for one input frame. A real board tells only its time."""

    flash: int | None
    ram: int | None
    stack: int | None
    mean: float
    worst: int
    unit: Literal["cycles", "instructions", "microseconds"]
    clock: float  # How many of that unit make a second.

    def load(self, fs: float) -> float:
        """The share of the CPU at this rate, taking an instruction as one cycle."""
        return self.mean * fs / self.clock


@dataclass(frozen=True)
class Result:
    """One case on one target. `reason` says why it did not run."""

    target: str
    case: str
    status: Status
    reason: str | None = None
    compared_bytes: int = 0
    difference: Difference | None = None
    cost: Cost | None = None


def compared(target: str, case: str, size: int, first: Difference | None, cost: Cost) -> Result:
    return Result(target, case, "different" if first else "equal", None, size, first, cost)


@dataclass(frozen=True)
class Verification:
    """`results` of each case on each target. True only if the status is "equal"."""

    results: tuple[Result, ...]
    status: Literal["equal", "different", "incomplete"]

    def __bool__(self) -> bool:
        return self.status == "equal"

    def to_dict(self) -> dict[str, object]:
        """The fields and each CPU load, as `json.dumps` takes them."""
        fields = asdict(self)
        for result, entry in zip(self.results, fields["results"], strict=True):
            if result.cost:
                entry["cost"]["load"] = {str(fs): result.cost.load(fs) for fs in _RATES}
        return {"version": JSON_VERSION, **fields}

    def __str__(self) -> str:
        ran = [(result, result.cost) for result in self.results if result.cost]
        rows = [["target", "case", "result", "flash", "RAM", "stack", "per frame", "worst", ""]]
        for result, cost in ran:
            figures = [cost.flash, cost.ram, cost.stack, round(cost.mean), cost.worst]
            named = [result.target, result.case, result.status]
            rows.append([*named, *("-" if n is None else f"{n:,}" for n in figures), cost.unit])
        parts = [table(rows, left=(0, 1, 2, 8)), _loads(ran)] if ran else []
        return "\n\n".join(filter(None, [*parts, self._notes(), self._verdict()]))

    def _notes(self) -> str:
        cases: dict[tuple[str, str], list[str]] = {}
        for result in self.results:
            if result.status != "equal":
                note = f"{result.status}: {result.difference or result.reason}"
                cases.setdefault((result.target, note), []).append(result.case)
        return "\n".join(
            f"{target} ({', '.join(names) if len(names) < 12 else f'{len(names)} cases'}): {note}"
            for (target, note), names in cases.items()
        )

    def _verdict(self) -> str:
        statuses = [result.status for result in self.results]
        counts = ", ".join(f"{statuses.count(name)} {name}" for name in dict.fromkeys(statuses))
        compared = sum(result.compared_bytes for result in self.results)
        return f"{self.status.upper()}: {counts}; {compared:,} bytes compared"


def _loads(ran: list[tuple[Result, Cost]]) -> str:
    rows = [["CPU load", "", "clock", *(f"{fs} Hz" for fs in _RATES)]]
    for result, cost in ran:
        bound = ">" if cost.unit == "instructions" else ""
        loads = [f"{bound}{100 * cost.load(fs):,.2f}%" for fs in _RATES]
        clock = "-" if cost.unit == "microseconds" else f"{cost.clock / 1e6:g} MHz"
        rows.append([result.target, result.case, clock, *loads])
    note = "\n> counts an instruction as one cycle; a real chip takes longer"
    return table(rows, left=(0, 1)) + note * any(cost.unit == "instructions" for _, cost in ran)
