"""What time stamps say about a table's rate and its missing rows."""

import numpy as np
from numpy.typing import NDArray

from eegdsp.streaming import BREAK, Signals

Lost = NDArray[np.int64]

SLOWEST_RATE = 20  # Below this, stamps with no unit are as likely in another.
_USUAL_RATES = (100, 125, 128, 160, 200, 250, 256, 500, 512, 1000, 1024, 2000, 2048, 4000, 8000)
_CLOCK_ERROR = 5e-4  # A board's crystal against a PC's.
_LONGEST_DELAY = 1.5  # Seconds that a PC's time stamp can lag without any loss.
_NEIGHBOURS = 64  # Rows on each side that must bear out a jump of even stamps.
LATEST = 16  # Rows by which one with an even stamp can come late.
LOOK_AHEAD = 8192  # Rows in which a PC may catch up after a silence.


class Clock:
    """Even stamps show each missing row. A PC's come in bursts, and show only a long silence.

    `fs` is rough until it is set from `measure`, and 0 if the stamps stand still.
    """

    def __init__(self, seconds: Signals, known_fs: float | None) -> None:
        intervals = np.diff(seconds[np.isfinite(seconds)])
        if (intervals < 0).sum() > 0.6 * len(intervals):
            raise ValueError("the time column runs backwards: sort the rows by time")
        usual = float(np.median(intervals)) if len(intervals) else 0.0
        burst = _burst_period(intervals, usual, known_fs)
        self.patience = max(_LONGEST_DELAY, 3 * usual, 3 * burst)
        self.even = bool(usual > 0 and not burst and _are_even(intervals, usual))
        steady = np.abs(intervals) <= self.patience
        if self.even:
            steady = np.abs(intervals / usual - 1) <= 0.5
        self.seconds = float(intervals[steady].sum())
        self.fs = np.count_nonzero(steady) / self.seconds if self.seconds > 0 else 0.0

    def check(self, seconds: Signals, lost: Lost, *, counted: bool) -> tuple[Lost, Signals]:
        """Add what the stamps show to the losses that a counter shows.

        With `counted`, the counter is the board's, and the stamps can only mark breaks. Also
        returns, for each row, the seconds of a silence that was marked so.
        """
        lost, silences = lost.copy(), np.zeros(len(lost))
        at = np.flatnonzero(np.isfinite(seconds))
        if len(at) < 2 or not self.fs:
            return lost, silences
        # How many rows late each stamp is. A loss raises this for good, a delay only for a while.
        lag = (seconds[at] - seconds[at[0]]) * self.fs - np.cumsum(lost.clip(0) + 1)[at]
        jumps, patience = np.diff(lag, prepend=lag[0]), self.patience * self.fs
        doubted = lost[at] > self.fs / 4
        for i in np.flatnonzero(doubted | (np.abs(jumps) > patience)).tolist():
            shift, row = _lasting_shift(lag, i, jumps[i], patience), at[i]
            if shift < (-lost[row] / 2 if doubted[i] else -patience) and jumps[i] < 0:
                lost[row] = BREAK  # The clock went back, or leaves no time for such a loss.
            elif min(shift, jumps[i]) > patience and counted and lost[row] != BREAK:
                lost[row], silences[row] = BREAK, shift / self.fs
            elif min(shift, jumps[i]) > patience and not self.even and lost[row] != BREAK:
                lost[row] += round(min(shift, jumps[i], 2**53))
        if self.even and not counted:
            falls = np.flatnonzero(jumps < -LATEST)  # As where each trial starts at 0.
            lost[at[falls[_median_shifts(lag, falls) < -LATEST]]] = BREAK
            rises = np.flatnonzero((jumps > 0.5) & (lost[at] != BREAK))
            shifts = _median_shifts(lag, rises)
            lost[at[rises]] += np.rint(np.minimum(jumps[rises], shifts).clip(0, 2**53)).astype(int)
        return lost, silences

    def measure(self, seconds: Signals, lost: Lost, *, exact: bool) -> float | None:
        """The simplest rate that fits the stamps, or None if they leave it open."""
        rows = np.cumsum(lost.clip(0) + 1).astype(np.float64)
        # Each stretch between long pauses gets an offset of its own.
        stretch = np.cumsum((lost == BREAK) | (lost > self.patience * self.fs))
        usable = np.isfinite(seconds)
        if not self.even:  # The last row of a burst has waited least.
            ends = np.append(np.diff(seconds) * self.fs > 1.5, False)
            usable = ends if np.count_nonzero(ends) > 2 else usable
        if np.count_nonzero(usable) < 2:
            return None
        stretch, seconds = stretch[usable], seconds[usable] - seconds[usable][0]
        rows, seconds, period = _fit(rows[usable], seconds, stretch)
        errors = seconds - rows * period
        low, high = np.percentile(errors, [0.5, 99.5])
        if (wild := (errors < low - self.patience) | (errors > high + self.patience)).any():
            rows, seconds, period = _fit(rows[~wild], seconds[~wild], stretch[~wild])
            low, high = np.percentile(seconds - rows * period, [0.5, 99.5])
        if not period > 0:
            return None
        scatter = float(high - low)
        scatter = max(scatter, 1e-6) if exact else scatter  # We write whole microseconds.
        doubt = max(scatter / float(np.ptp(seconds)), 1e-9)
        rate, slack = 1 / period, doubt if exact else max(doubt, _CLOCK_ERROR)
        usual = [fs for fs in _USUAL_RATES if abs(fs - rate) <= slack * rate]
        if len(usual) == 1 and doubt < 0.02:
            return float(usual[0])
        if doubt > max(_CLOCK_ERROR, min(0.5 / rate, 0.02)):
            return None
        return next(r for d in range(16) if abs((r := round(rate, d)) - rate) <= doubt * rate)


def _are_even(intervals: Signals, usual: float) -> bool:
    """Whether the intervals are whole multiples of the usual one. A few may be anything."""
    steps = intervals / usual
    odd = ((steps < 0.6) | (np.abs(steps - np.rint(steps)) >= 0.4)) & (np.abs(steps) < 50)
    if abs(usual - 1e-3) < 1e-5:  # Whole milliseconds skip one now and then at any slower rate.
        odd |= np.rint(steps) == 2
    few = max(0.005 * len(steps), min(3, len(steps) // 20))
    return bool(np.count_nonzero(odd) <= few and (steps > 1.5).mean() < 0.25)


def _burst_period(intervals: Signals, usual: float, known_fs: float | None) -> float:
    """The seconds between bursts, if most of the time passes between them; otherwise 0."""
    long = intervals[intervals > max(1.5 * usual, 0)]
    if not len(long) or (known_fs and abs(usual * known_fs - 1) < 0.1):
        return 0.0
    period = float(np.median(long))
    waiting, running = long[long <= 5 * period].sum(), len(intervals) * max(usual, 0)
    waiting += intervals[(intervals < 0) & (intervals >= -5 * period)].sum()  # Jumps taken back.
    repeats = len(long) > 1 or bool(known_fs and usual * known_fs < 0.1)
    plausible = len(intervals) >= SLOWEST_RATE * (waiting + running)
    return period if repeats and plausible and waiting > running else 0.0


def _lasting_shift(lag: Signals, at: int, jump: float, patience: float) -> float:
    """By how much the least lag after a row exceeds the least before it."""
    back = int(min(patience, LOOK_AHEAD)) + 1
    ahead = int(min(back + max(jump, 0), LOOK_AHEAD))
    return float(lag[at : at + ahead].min() - lag[max(at - back, 0) : max(at, 1)].min())


def _median_shifts(lag: Signals, rows: NDArray[np.intp]) -> Signals:
    """By how much the usual lag after each of these rows exceeds the usual one before it."""
    around = rows[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS)
    before, after = np.hsplit(lag.take(around, mode="clip"), 2)
    return np.asarray(np.median(after, axis=1) - np.median(before, axis=1))


def _fit(rows: Signals, seconds: Signals, stretch: Lost) -> tuple[Signals, Signals, float]:
    """Both about their means in each stretch, and the seconds a row that fit them best."""
    rows, seconds = _centred(rows, stretch), _centred(seconds, stretch)
    return rows, seconds, float(rows @ seconds / (rows @ rows)) if rows.any() else 0.0


def _centred(values: Signals, groups: Lost) -> Signals:
    means = np.bincount(groups, values) / np.maximum(np.bincount(groups), 1)
    return np.asarray(values - means[groups], np.float64)


def unix_unit(column: Signals) -> float | None:
    """The unit, in seconds, in which most of a column is a Unix time from 1979 to 2128."""
    column = column[np.isfinite(column)]
    for unit in (1.0, 1e-3, 1e-6, 1e-9) if len(column) else ():
        if np.mean((column * unit > 3e8) & (column * unit < 5e9)) > 0.5:
            # An Arduino's micros() is of that size after five minutes, but rises far faster.
            return unit if len(column) < 2 or np.median(np.diff(column)) * unit <= 60 else None
    return None


def likely_unit(stamps: Signals, fs: float | None) -> float | None:
    """The unit, in seconds, that gives stamps with no stated one a believable rate."""
    intervals = np.diff(stamps[np.isfinite(stamps)])
    if unit := unix_unit(stamps):
        return unit
    if not len(moves := np.abs(intervals[intervals != 0])):
        return None
    # Pauses and damaged stamps are left out, but not the waits between bursts.
    longest = 5 * np.percentile(moves, 99, method="lower")
    for mean in abs(np.mean(intervals[np.abs(intervals) <= longest])), np.median(moves):
        if not fs and 0 < mean <= 1 / SLOWEST_RATE:
            return 1.0
        if fs and (fit := [u for u in (1.0, 1e-3, 1e-6) if 0.04 < mean * u * fs < 25]):
            return fit[0]
    return None
