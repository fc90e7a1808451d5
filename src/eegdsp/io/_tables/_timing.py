"""What a table's counter and time columns say about its rate and its missing rows."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from eegdsp.streaming import BREAK, Signals

Lost = NDArray[np.int64]

_USUAL_RATES = (100, 125, 128, 160, 200, 250, 256, 500, 512, 1000, 1024, 2000, 2048, 4000, 8000)
_CLOCK_ERROR = 5e-4  # A board's crystal against a PC's.
_LONGEST_DELAY = 1.5  # Seconds that a PC's time stamp can lag without any loss.


class _Follower:
    """Compares each reading with the last one, across chunks and across empty cells."""

    def __init__(self) -> None:
        self._last = np.nan
        self._rows_since = 0

    def lost(self, readings: Signals) -> Lost:
        """Rows missing before each row, or BREAK."""
        lost = np.zeros(len(readings), np.int64)
        at = np.flatnonzero(np.isfinite(readings))
        if len(at):
            rows = np.diff(at, prepend=-1 - self._rows_since)
            before = np.concatenate([[self._last], readings[at[:-1]]])
            known = np.isfinite(before)
            missing = self._missing(before[known], readings[at][known], rows[known])
            lost[at[known]] = np.clip(missing, BREAK, 2**53)
            self._last, self._rows_since = readings[at[-1]], -1 - int(at[-1])
        self._rows_since += len(readings)
        return lost

    def _missing(self, before: Signals, now: Signals, rows: Lost) -> Signals:
        raise NotImplementedError


class RowCounter(_Follower):
    """A packet or row number. `modulus` is None for one not known to wrap."""

    def __init__(self, step: float, modulus: float | None) -> None:
        super().__init__()
        self.step, self._modulus = step, modulus

    def _missing(self, before: Signals, now: Signals, rows: Lost) -> Signals:
        change = now - before
        if self._modulus:
            change %= self._modulus
        else:
            # A wide counter first wraps long after the rows that it was recognised from.
            wrapped = change + 2 ** np.ceil(np.log2(np.maximum(before, 1) + 1))
            change = np.where((change < 0) & (wrapped <= 256 * self.step), wrapped, change)
        return np.where(change < 0, BREAK, np.maximum(np.floor(change / self.step) - rows, 0))


def find_counter(
    readings: Signals, *, share: float, modulus: int | None = None
) -> RowCounter | None:
    """A counter, if the readings are whole and `share` of their changes are the same step up."""
    readings = readings[np.isfinite(readings)]
    changes = np.diff(readings)
    rises = changes[changes > 0]
    if not len(rises) or (readings % 1).any() or readings.min() < 0:
        return None
    tally = Counter(rises.tolist())
    step = max(tally, key=lambda rise: (tally[rise], -rise))
    if tally[step] < share * np.count_nonzero(changes) or len(rises) < len(changes) / 3:
        return None
    if modulus is None and (changes < 0).any():
        span = readings.max() - readings.min() + step
        whole_turn = 2 ** np.ceil(np.log2(readings.max() + 1))
        # Packets lost around the only wrap in sight hide the true ends.
        modulus = whole_turn if span > 0.9 * whole_turn else span
    return RowCounter(step, modulus)


class RowClock(_Follower):
    """Time stamps in seconds. Even ones show each missing row; a PC's only a long silence."""

    def __init__(self, seconds: Signals, *, of_day: bool) -> None:
        super().__init__()
        self._of_day = of_day
        intervals = self._unwrapped(np.diff(seconds))
        intervals = intervals[np.isfinite(intervals)]
        if len(intervals) and (intervals < 0).mean() > 0.5:
            raise ValueError("the time column runs backwards: sort the rows by time")
        usual = float(np.median(intervals)) if len(intervals) else 0.0
        self.even = bool(
            usual > 0
            and (intervals < 0.6 * usual).mean() < 0.005
            and (np.abs(intervals / usual - np.rint(intervals / usual)) < 0.4).mean() > 0.995
            and (intervals > 1.5 * usual).mean() < 0.25
        )
        steady = intervals[np.abs(intervals) <= (1.5 * usual if self.even else _LONGEST_DELAY)]
        self.fs = len(steady) / float(steady.sum()) if steady.sum() > 0 else 0.0

    def _unwrapped(self, intervals: Signals) -> Signals:
        return np.where(self._of_day & (intervals < -43_200), intervals + 86_400, intervals)

    def _missing(self, before: Signals, now: Signals, rows: Lost) -> Signals:
        interval = self._unwrapped(now - before)
        missing = np.maximum(np.rint(interval * self.fs) - rows, 0)
        if not self.even:
            missing[missing <= _LONGEST_DELAY * self.fs] = 0
        return np.where(interval < -_LONGEST_DELAY, BREAK, missing)

    def measure(self, seconds: Signals, lost: Lost, *, exact: bool) -> float | None:
        """The simplest rate that fits the stamps, or None if they leave it open."""
        rows = np.cumsum(np.maximum(lost, 0) + 1)
        stretch = np.cumsum(lost == BREAK)
        usable = np.isfinite(seconds) & (stretch == np.bincount(stretch).argmax())
        if usable.sum() < 2:
            return None
        rows = rows[usable] - rows[usable][0]
        elapsed = np.concatenate([[0], np.cumsum(self._unwrapped(np.diff(seconds[usable])))])
        if not elapsed[-1] > 0:
            return None
        centred = rows - rows.mean()
        period = float(centred @ elapsed / (centred @ centred))
        if not period > 0:
            return None
        doubt = max(float(np.ptp(elapsed - rows * period) / elapsed[-1]), 1e-9)
        rate, slack = 1 / period, doubt if exact else max(doubt, _CLOCK_ERROR)
        usual = [fs for fs in _USUAL_RATES if abs(fs - rate) <= slack * rate]
        if len(usual) == 1 and doubt < 0.02:
            return float(usual[0])
        if doubt > max(_CLOCK_ERROR, min(0.5 / rate, 0.02)):
            return None
        return next(r for d in range(16) if abs((r := round(rate, d)) - rate) <= doubt * rate)


def hidden_silence(by_counter: Lost, by_clock: Lost, fs: float) -> float:
    """The seconds of long silences that the counter, which wraps, does not account for."""
    extra = (by_clock - by_counter)[by_counter != BREAK] / fs
    return float(extra[extra > _LONGEST_DELAY].sum())


def either(by_counter: Lost | None, by_clock: Lost | None, *, even: bool) -> Lost | None:
    """Time comes from the counter, unless an even clock shows more missing."""
    if by_counter is None or by_clock is None:
        return by_clock if by_counter is None else by_counter
    if not even:
        return by_counter
    return np.where(by_counter == 0, by_clock, np.maximum(by_counter, by_clock))
