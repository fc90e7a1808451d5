"""The reports of `verify` and `verify_log`, and what they share with that of `verify --source`."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Literal

from eegdsp._text import table
from eegdsp.firmware._emulate._tools import ToolFailure, Unsupported

JSON_VERSION = 1
_RATES = (125, 250, 500, 1000, 2000)

Status = Literal["equal", "different", "unsupported", "unavailable", "error"]
Verdict = Literal["equal", "different", "incomplete"]


@dataclass(frozen=True)
class Difference:
    """The earliest output value in which a chip and Python differ.

    Attributes
    ----------
    signal : str
        The name of the test signal, or "the log".
    sample, channel : int
        Where the value is in the output, both counted from 0.
    expected : str
        Python's value, with enough digits to identify it exactly.
    actual : str
        The chip's value.
    """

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
    """The memory and the work that a chain or a board's program takes on one CPU.

    A real board, as ``eegdsp verify --port`` checks it, tells only its time. Its memory is None.

    Attributes
    ----------
    flash : int or None
        The bytes of code and constants, with the library routines that they need.
    ram : int or None
        The bytes of static variables.
    stack : int or None
        The most bytes of stack that were seen in use.
    mean : float
        The average work for one input frame, which is one sample of every channel, in `unit`.
    worst : int
        The most work that was seen for one frame, in `unit`.
    unit : {"cycles", "instructions", "microseconds"}
        What the emulator or the board counts. A real chip takes more cycles than instructions.
    clock : float
        How many of `unit` make a second. For an emulator, this is the CPU's assumed clock in Hz.
    """

    flash: int | None
    ram: int | None
    stack: int | None
    mean: float
    worst: int
    unit: Literal["cycles", "instructions", "microseconds"]
    clock: float

    def load(self, fs: float) -> float:
        """Compute the share of the CPU's time that the work takes.

        Parameters
        ----------
        fs : float
            The sample rate in Hz.

        Returns
        -------
        float
            The share, where 1 is all of it. An instruction is taken as one cycle, so if `unit` is
            "instructions" a real chip needs more.
        """
        return self.mean * fs / self.clock


@dataclass(frozen=True)
class Result:
    """What `verify` found for one case on one CPU.

    Attributes
    ----------
    target : str
        The name of the CPU.
    case : str
        What ran: "chain" for your own, or else its name in the built-in suite.
    status : {"equal", "different", "unsupported", "unavailable", "error"}
        The verdict. "unsupported" means that this CPU cannot run the case or was left out as too
        slow, "unavailable" that a tool is not installed, and "error" that a tool failed.
    reason : str or None
        Why the case did not run, if it did not.
    compared_bytes : int
        The number of output bytes that were compared.
    difference : Difference or None
        The first output that differs, if any does.
    cost : Cost or None
        The memory and work, if the case ran.
    """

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
    """What `verify` found. It is true only if `status` is "equal". Print it for a report.

    Attributes
    ----------
    results : tuple of Result
        One for each case on each target.
    status : {"equal", "different", "incomplete"}
        "different" if any output differs. Otherwise "incomplete" if a tool failed, if nothing ran,
        or if nothing ran on a target that was named.
    """

    results: tuple[Result, ...]
    status: Literal["equal", "different", "incomplete"]

    def __bool__(self) -> bool:
        return self.status == "equal"

    def to_dict(self) -> dict[str, object]:
        """Give the result as plain data, which ``json.dumps`` takes.

        Returns
        -------
        dict
            The attributes, and the "version" of this layout. Each cost also has the CPU's "load" at
            five usual sample rates.
        """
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
        size = sum(result.compared_bytes for result in self.results)
        counts = tally(result.status for result in self.results)
        summary = f"{self.status.upper()}: {counts}; {size:,} bytes compared"
        return "\n\n".join(filter(None, [*parts, self._notes(), summary]))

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


@dataclass(frozen=True)
class LogVerification:
    """What `verify_log` found. It is true only if `status` is "equal". Print it for a report.

    Attributes
    ----------
    status : {"equal", "different", "incomplete"}
        The verdict. "incomplete" means that the log agrees as far as it goes, but has too few
        digits or another length.
    samples : int
        The number of samples of each channel that were compared.
    difference : Difference or None
        The first output that differs, if any does.
    cause : str or None
        A short fixed name for why it is not equal, such as "feedback sign" or "unknown".
    explanation : str or None
        The cause in sentences, with what to do about it.
    """

    status: Literal["equal", "different", "incomplete"]
    samples: int
    difference: Difference | None = None
    cause: str | None = None
    explanation: str | None = None

    def __bool__(self) -> bool:
        return self.status == "equal"

    def to_dict(self) -> dict[str, object]:
        """Give the result as plain data, which ``json.dumps`` takes.

        Returns
        -------
        dict
            The attributes, and the "version" of this layout.
        """
        return {"version": JSON_VERSION, **asdict(self)}

    def __str__(self) -> str:
        first = f"; {self.difference}" if self.difference else ""
        verdict = f"{self.status.upper()}: {self.samples:,} samples compared{first}"
        label = "Likely cause" if self.status == "different" else "Cause"
        return verdict + (f"\n{label}: {self.cause}. {self.explanation}" if self.cause else "")


def status_of(error: Exception) -> Status:
    if isinstance(error, ToolFailure):
        return "error"
    return "unsupported" if isinstance(error, Unsupported) else "unavailable"


def verdict(statuses: Iterable[str], proven: set[str], required: Iterable[str]) -> Verdict:
    """Of a whole check. `proven` and `required` are names of targets."""
    found = set(statuses)
    if "different" in found:
        return "different"
    is_complete = proven and proven.issuperset(required) and "error" not in found
    return "equal" if is_complete else "incomplete"


def report_of(results: list[Result], required: list[str]) -> Verification:
    proven = {result.target for result in results if result.status == "equal"}
    statuses = (result.status for result in results)
    return Verification(tuple(results), verdict(statuses, proven, required))


def tally(statuses: Iterable[str]) -> str:
    return ", ".join(f"{count} {status}" for status, count in Counter(statuses).items())


def load_text(cost: Cost, fs: float, form: str) -> str:
    """In per cent. A count of instructions gives only a lower bound."""
    bound = ">" if cost.unit == "instructions" else ""
    return f"{bound}{100 * cost.load(fs):{form}}%"


def _loads(ran: list[tuple[Result, Cost]]) -> str:
    rows = [["CPU load", "", "clock", *(f"{fs} Hz" for fs in _RATES)]]
    for result, cost in ran:
        clock = "-" if cost.unit == "microseconds" else f"{cost.clock / 1e6:g} MHz"
        rows.append(
            [result.target, result.case, clock, *(load_text(cost, fs, ",.2f") for fs in _RATES)]
        )
    text = table(rows, left=(0, 1))
    if any(cost.unit == "instructions" for _, cost in ran):
        text += "\n> counts an instruction as one cycle; a real chip takes longer"
    return text
