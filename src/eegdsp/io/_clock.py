"""What the time stamps of a table or an XDF stream say about its rate and its missing rows."""

import numpy as np
from numpy.typing import NDArray

from eegdsp.streaming import BREAK, Signals, fit_clock

Lost = NDArray[np.int64]

SLOWEST_RATE = 20  # Below this, stamps with no unit are as likely in another.
_USUAL_RATES = (100, 125, 128, 160, 200, 250, 256, 500, 512, 1000, 1024, 2000, 2048, 4000, 8000)
_CLOCK_ERROR = 5e-4  # A board's crystal against a PC's.
_MAX_DELAY = 1.5  # Seconds that a PC's time stamp can lag without any loss.
_NEIGHBOURS = 64  # Rows on each side that must confirm a jump of even stamps.
REORDER_WINDOW = 16  # Rows by which one with an even stamp can come late.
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
        self.max_delay = max(_MAX_DELAY, 3 * usual, 3 * burst)
        self.even = bool(usual > 0 and not burst and _are_even(intervals, usual))
        steady = np.abs(intervals) <= self.max_delay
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
        jumps, max_delay = np.diff(lag, prepend=lag[0]), self.max_delay * self.fs
        long_loss = lost[at] > self.fs / 4
        for i in np.flatnonzero(long_loss | (np.abs(jumps) > max_delay)).tolist():
            shift, row = _lasting_shift(lag, i, jumps[i], max_delay), at[i]
            if shift < (-lost[row] / 2 if long_loss[i] else -max_delay) and jumps[i] < 0:
                lost[row] = BREAK  # The clock went back, or leaves no time for such a loss.
            elif min(shift, jumps[i]) > max_delay and counted and lost[row] != BREAK:
                lost[row], silences[row] = BREAK, shift / self.fs
            elif min(shift, jumps[i]) > max_delay and not self.even and lost[row] != BREAK:
                lost[row] += round(min(shift, jumps[i], 2**53))
        if self.even and not counted:
            falls = np.flatnonzero(jumps < -REORDER_WINDOW)  # As where each trial starts at 0.
            lost[at[falls[_median_shifts(lag, falls) < -REORDER_WINDOW]]] = BREAK
            rises = np.flatnonzero((jumps > 0.5) & (lost[at] != BREAK))
            shifts = _median_shifts(lag, rises)
            lost[at[rises]] += np.rint(np.minimum(jumps[rises], shifts).clip(0, 2**53)).astype(int)
        return lost, silences

    def overfilling(self, seconds: Signals, lost: Lost, fs: float) -> NDArray[np.bool_]:
        """A counter's many short losses, if the rows alone fill the time that the stamps span."""
        waits, short = np.diff(seconds[np.isfinite(seconds)]), (lost > 0) & (lost <= fs / 4)
        span, filled = waits[waits > -self.max_delay].sum(), lost[short].sum() / fs
        slack = max(0.02 * span + min(waits.max(initial=0), self.max_delay), filled / 2)
        overfills = short.sum() > 3 and min(filled, len(lost) / fs + filled - span) > slack
        return short if overfills else np.zeros_like(short)

    def measure(self, seconds: Signals, lost: Lost, *, exact: bool) -> float | None:
        """The simplest rate that fits the stamps, or None if they leave it open."""
        rows = np.cumsum(lost.clip(0) + 1).astype(np.float64)
        # Each stretch between long pauses gets an offset of its own.
        stretch = np.cumsum((lost == BREAK) | (lost > self.max_delay * self.fs))
        usable = np.isfinite(seconds)
        if not self.even:  # The last row of a burst has waited least.
            ends = np.append(np.diff(seconds) * self.fs > 1.5, False)
            usable = ends if np.count_nonzero(ends) > 2 else usable
        if np.count_nonzero(usable) < 2:
            return None
        stretch, seconds = stretch[usable], seconds[usable] - seconds[usable][0]
        fit = fit_clock(rows[usable], seconds, stretch)
        errors = fit.residuals
        low, high = np.percentile(errors, [0.5, 99.5])
        if (outliers := (errors < low - self.max_delay) | (errors > high + self.max_delay)).any():
            fit = fit_clock(fit.samples[~outliers], fit.times[~outliers], stretch[~outliers])
            low, high = np.percentile(fit.residuals, [0.5, 99.5])
        if not 1e-9 < fit.period < 1e9:
            return None
        scatter = float(high - low)
        scatter = max(scatter, 1e-6) if exact else scatter  # We write whole microseconds.
        uncertainty = max(scatter / float(np.ptp(fit.times)), 1e-9)
        rate, tolerance = 1 / fit.period, uncertainty if exact else max(uncertainty, _CLOCK_ERROR)
        usual = [fs for fs in _USUAL_RATES if abs(fs - rate) <= tolerance * rate]
        if len(usual) == 1 and uncertainty < 0.02:
            return float(usual[0])
        if uncertainty > max(_CLOCK_ERROR, min(0.5 / rate, 0.02)):
            return None
        return next(r for d in range(16) if abs((r := round(rate, d)) - rate) <= uncertainty * rate)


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


def _lasting_shift(lag: Signals, at: int, jump: float, max_delay: float) -> float:
    """By how much the least lag after a row exceeds the least before it."""
    back = int(min(max_delay, LOOK_AHEAD)) + 1
    ahead = int(min(back + max(jump, 0), LOOK_AHEAD))
    return float(lag[at : at + ahead].min() - lag[max(at - back, 0) : max(at, 1)].min())


def _median_shifts(lag: Signals, rows: NDArray[np.intp]) -> Signals:
    """By how much the usual lag after each of these rows exceeds the usual one before it."""
    around = rows[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS)
    before, after = np.hsplit(lag.take(around, mode="clip"), 2)
    return np.asarray(np.median(after, axis=1) - np.median(before, axis=1))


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
