"""The pattern in which a column counts packets or rows."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegdsp.streaming import Signals

_MOST_LATE_PACKETS = 16
_WIDTHS = 2.0 ** np.array([8, 16, 24, 32])


class Counting(NamedTuple):
    step: float = 1
    period: float | None = None  # None for a counter that is not known to wrap.
    repeat: int = 1  # Rows in a packet, which share its reading.
    lone_zero: bool = False  # Each turn begins with a packet of one row, numbered 0.
    highest: float = np.inf  # Rows with a higher reading are not samples.

    @property
    def turn(self) -> float:
        """The rows in one period."""
        return self.period // self.step * self.repeat + self.lone_zero if self.period else np.inf

    @property
    def reorder_window(self) -> float:
        """By how many rows one can come late, and not pass for a long loss."""
        return min(_MOST_LATE_PACKETS, self.turn // self.repeat // 8) * self.repeat

    def advance(self, before: Signals, now: Signals) -> Signals:
        """The rows from one packet's first to another's. It is negative for a step back."""
        rows = self._place(now) - self._place(before)
        if self.period:
            return rows - self.turn * np.floor((rows + self.reorder_window) / self.turn)
        # A wide counter first wraps long after the rows that it was recognised from.
        width = _WIDTHS[np.searchsorted(_WIDTHS[:-1], before, side="right")]
        wrapped = rows + width // self.step * self.repeat
        return np.where((rows < 0) & (wrapped > 0) & (wrapped <= width / 16), wrapped, rows)

    def missing(self, readings: Signals, rows: NDArray[np.int64]) -> Signals:
        """The rows lost before each reading but the first; -1 where the counter goes back."""
        advance = self.advance(readings[:-1], readings[1:])
        if self.repeat == 1:
            return np.where(advance < 0, -1, np.maximum(advance - np.diff(rows), 0))
        starts = np.flatnonzero(np.append(True, advance != 0))
        present = np.zeros(len(advance))
        present[starts[1:] - 1] = np.diff(rows[starts])
        lost = advance - present
        # Only whole packets are lost. The file may begin within one, or a reading be damaged.
        return np.where(advance < 0, -1, lost // self.repeat * self.repeat * (lost > 0))

    def _place(self, readings: Signals) -> Signals:
        if self.lone_zero and self.period:
            return np.where(readings == 0, 0, 1 + (readings - 1) % self.period * self.repeat)
        return np.floor(readings / self.step) * self.repeat


# A Ganglion counts in one hundred with its accelerometer on, and in the next with it off.
# Readings past 200 are of impedances. The first pattern is firmware 2's, the second 3's.
_GANGLION = (Counting(1, 100, 2, True, 200), Counting(1, 100, 2, False, 200))


def find_counting(readings: Signals, *, share: float, period: int | None = None) -> Counting | None:
    """The pattern, if the readings are whole and `share` of their changes are the same step up.

    `period` is the usual one of the file's kind. The readings may show another.
    """
    readings = readings[np.isfinite(readings)]
    changes = np.diff(readings)
    rises = changes[changes > 0]
    if not len(rises) or np.mean((readings != np.floor(readings)) | (readings < 0)) > 0.01:
        return None
    step, repeat = _commonest(rises), 1
    if len(runs := np.diff(np.flatnonzero(changes))) > 2:
        repeat = int(usual) if np.mean(runs == (usual := _commonest(runs))) > 0.7 else 1
    regular = np.count_nonzero(rises == step) >= share * np.count_nonzero(changes)
    if not regular or len(rises) * repeat < len(changes) / 3:
        return None
    patterns = [Counting(step, period, repeat)] if period else []
    if (step, repeat) == (1, 2) and np.mean(readings <= 205) > 0.99:
        patterns += _GANGLION
    patterns.append(Counting(step, _period(readings, step), repeat))
    return min(patterns, key=lambda pattern: misfits(pattern, readings))


def _commonest(values: NDArray[np.float64] | NDArray[np.int64]) -> float:
    different, counts = np.unique(values, return_counts=True)
    return float(different[counts.argmax()])


def _period(readings: Signals, step: float) -> float | None:
    """A fall is a wrap if it comes at a round number, or at the same one again and again."""
    changes = np.diff(readings)
    in_step = np.flatnonzero(changes == step)
    low, high = readings[in_step].min(), readings[in_step + 1].max()
    span = float(high - low + step)
    falls = Counter(changes[changes < -span / 2].tolist())
    if not falls:
        return None
    if falls[step - span] > 1 or (falls[step - span] and span % 50 < 2):
        return span
    # Packets lost around the only wrap in sight hide the true ends.
    whole_turn = float(2 ** np.ceil(np.log2(high + 1)))
    return whole_turn if span > 0.9 * whole_turn else None


def is_erratic(pattern: Counting, readings: Signals) -> bool:
    """Whether it stands still or steps back too often for its jumps to be believed."""
    stalls = pattern.advance(readings[:-1], readings[1:]) < (pattern.repeat == 1)
    return bool(stalls.sum() > 5 + len(readings) / 50)


def misfits(pattern: Counting, readings: Signals) -> int:
    """How many packets do not follow the one before."""
    samples = readings[readings <= pattern.highest]
    advance = pattern.advance(samples[:-1], samples[1:])
    starts = np.flatnonzero(np.append(True, advance != 0))
    return int(np.count_nonzero(advance[starts[1:] - 1] != np.diff(starts)))
