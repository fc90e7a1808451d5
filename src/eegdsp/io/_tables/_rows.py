"""Rows of samples with their counters, stamps and events, and the faults found in them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegdsp._checks import warn
from eegdsp.streaming import Signals


class Rows(NamedTuple):
    """Each array has a row of the table along its last axis. What is not known is NaN."""

    values: Signals  # (channels, n)
    line: NDArray[np.int64]
    counter: Signals
    time: Signals
    in_gap: NDArray[np.bool_]
    breaks: NDArray[np.bool_]
    events: NDArray[Any]  # None, or a list of labels with their lengths.

    @classmethod
    def of(cls, values: Signals, line: NDArray[np.int64]) -> "Rows":
        counter, time = np.full((2, len(line)), np.nan)
        in_gap, breaks = np.zeros((2, len(line)), bool)
        return cls(values, line, counter, time, in_gap, breaks, np.empty(len(line), object))

    @classmethod
    def joined(cls, pieces: Sequence["Rows"]) -> "Rows":
        return cls._make(np.concatenate(parts, axis=-1) for parts in zip(*pieces, strict=True))

    @property
    def size(self) -> int:
        return len(self.line)

    def take(self, which: slice | NDArray[Any]) -> "Rows":
        return Rows._make(part[..., which] for part in self)


class Problems:
    """Faults by kind, to be told once each when the file has been read."""

    def __init__(self) -> None:
        self._found: dict[str, tuple[int, str]] = {}

    def note(self, problem: str, line: int, detail: str = "", count: int = 1) -> None:
        before, first = self._found.get(problem, (0, f"line {line}{detail}"))
        self._found[problem] = before + count, first

    def note_all(self, problem: str, lines: NDArray[np.int64]) -> None:
        if len(lines):
            self.note(problem, int(lines.min()), count=len(lines))

    def found(self, problem: str) -> tuple[int, str]:
        """How many, and where the first was."""
        return self._found.get(problem, (0, ""))

    def report(self) -> None:
        for problem, (count, first) in self._found.items():
            warn(f"{problem}: {count}, the first on {first}")
