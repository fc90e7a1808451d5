"""When each sample was taken, worked out from when samples arrive.

A link can only delay a sample. So of the arrivals in a short while, the one that is earliest for
its sample count tells the time best, however late the others are. A line through those arrivals
gives the board's rate, and the best of the last second fixes where the line lies now.
"""

import math
import sys
import time
from array import array
from bisect import bisect_left
from collections import deque
from functools import partial
from statistics import median
from typing import NamedTuple

import numpy as np

from eegdsp.streaming import fit_clock

_SLOT_SECONDS = 0.25  # Only the best arrival of each slot is kept.
_RATE_SECONDS = 60
_OFFSET_SECONDS = 1  # Short, as a loss that no counter shows moves the line.
_FEWEST_SLOTS = 4
_STEP_SECONDS = 0.05  # A slot this far off the line of the one before follows a loss or a stall.
_LEAST_JITTER = 0.01  # Seconds. A few arrivals may lie on a line by chance.
_STANDARD_ERRORS = 4
_BURST_SECONDS = 0.1
_BURSTS_IN_A_ROW = 5
_SLOTS_A_FIT = 4  # Once there are many, one more changes little.
_SHORTEST_SLEEP = 0.1


class Stopwatch:
    """`time.perf_counter`, plus the time that the computer has slept, in which that may stop."""

    def __init__(self) -> None:
        self.slept = 0.0
        self._offset = _clock_with_sleep() - time.perf_counter()

    def now(self) -> float:
        # In this order, a pause between the two readings cannot pass for sleep.
        with_sleep, awake = _clock_with_sleep(), time.perf_counter()
        if (slept := with_sleep - awake - self._offset) > self.slept + _SHORTEST_SLEEP:
            self.slept = slept
        return awake + self.slept


if sys.platform == "win32":
    _clock_with_sleep = time.perf_counter
else:
    _clock_with_sleep = partial(
        time.clock_gettime, getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)
    )


class Rate(NamedTuple):
    """Samples a second by the computer's clock, and how far off that may be."""

    fs: float
    margin: float


class _Arrival(NamedTuple):
    time: float
    sample: int  # The newest.
    run: int  # How many restarts came before.


class SampleClock:
    """Converts between sample numbers and the computer's time.

    It runs at the stated rate `fs` until the arrivals prove another. `measured` is None until a
    second or two of them have come.
    """

    def __init__(self, fs: float) -> None:
        self.stopwatch = Stopwatch()  # The times here are by it.
        self.measured: Rate | None = None
        self.fs = self._stated = fs
        self._slots: deque[_Arrival] = deque()
        self._slots_closed = 0
        self._recent: list[_Arrival] = []  # The last is the best so far of the open slot.
        self._slot_began = -math.inf
        self._origin = self.stopwatch.now()  # The time of sample 0, if there had been no break.
        self._run, self._newest = 0, -1
        self._pauses: deque[float] = deque(maxlen=_BURSTS_IN_A_ROW)
        self._last_time = self._burst_began = math.inf
        # Where the line lay earlier: a sample of each second, and its time by `perf_counter`.
        self._past_samples, self._past_times = array("q"), array("d")
        self._slept = 0.0  # By the newest sample.

    @property
    def burst_seconds(self) -> float | None:
        """The time between bursts, if that is how the samples have lately come."""
        return median(self._pauses) if len(self._pauses) == _BURSTS_IN_A_ROW else None

    def add(self, time: float, samples: int) -> bool:
        """By `time`, this many samples had arrived, counting those known to be lost.

        Returns whether `measured` or `burst_seconds` may have changed.
        """
        pause, self._last_time = time - self._last_time, time
        if is_burst := pause > _BURST_SECONDS + 2 / self.fs:
            self._pauses.append(pause)
            self._burst_began = time
        elif self._pauses and time - self._burst_began > _BURST_SECONDS:
            self._pauses.clear()
        if opens_slot := time - self._slot_began >= _SLOT_SECONDS:
            if self._recent:
                self._close_slot(self._recent[-1])
            self._recent.append(_Arrival(time, samples - 1, self._run))
            self._slot_began, self._slept = time, self.stopwatch.slept
            self._origin = min(map(self._origin_by, self._recent))
        elif (origin := time - (samples - 1) / self.fs) < self._origin_by(self._recent[-1]):
            self._recent[-1] = _Arrival(time, samples - 1, self._run)
            self._origin = min(self._origin, origin)
        self._newest = samples - 1
        return is_burst or opens_slot

    def restart(self) -> None:
        """Samples from here on follow a break of unknown length. The rate is kept."""
        self._remember()
        self._recent, self._slot_began, self._run = [], -math.inf, self._run + 1

    def time_of(self, sample: float) -> float:
        """By the line as it lies now."""
        return self._origin + sample / self.fs

    def perf_counter_at(self, sample: int) -> float:
        """By the line as it lay when the sample was new."""
        later = bisect_left(self._past_samples, sample)
        if later == len(self._past_samples):
            return self.time_of(sample) - self._slept
        return self._past_times[later] - (self._past_samples[later] - sample) / self.fs

    def sample_at(self, time: float) -> int:
        """The nearest sample, which may not have arrived yet."""
        return round((time - self._origin) * self.fs)

    def _origin_by(self, arrival: _Arrival) -> float:
        """The time of sample 0, if this arrival had no delay."""
        return arrival.time - arrival.sample / self.fs

    def _close_slot(self, best: _Arrival) -> None:
        self._recent = [kept for kept in self._recent if best.time - kept.time < _OFFSET_SECONDS]
        slots = self._slots
        slots.append(best)
        while len(slots) > _FEWEST_SLOTS and best.time - slots[0].time > _RATE_SECONDS:
            slots.popleft()
        self._slots_closed += 1
        if is_due := self._slots_closed % _SLOTS_A_FIT == 0:
            self._remember()
        if len(slots) < _FEWEST_SLOTS or (len(slots) > _SLOTS_A_FIT**2 and not is_due):
            return
        if (rate := _fitted_rate(slots)) is not None:
            self.measured = rate
            self.fs = rate.fs if abs(rate.fs - self._stated) > rate.margin else self._stated

    def _remember(self) -> None:
        if self._newest > (self._past_samples[-1] if self._past_samples else -1):
            self._past_times.append(self.time_of(self._newest) - self._slept)
            self._past_samples.append(self._newest)


def _fitted_rate(slots: deque[_Arrival]) -> Rate | None:
    """Least squares, with one slope for all and an offset for each stretch between steps."""
    times, samples, runs = map(np.array, zip(*slots, strict=True))
    seconds, counts = np.diff(times), np.diff(samples)
    joined = (np.diff(runs) == 0) & (counts > 0)
    if not joined.any():
        return None
    usual_period = median((seconds[joined] / counts[joined]).tolist())
    joined &= np.abs(seconds - counts * usual_period) < _STEP_SECONDS
    if joined.sum() < _FEWEST_SLOTS - 1:
        return None
    fit = fit_clock(samples, times, np.append(0, np.cumsum(~joined)))
    jitter = math.sqrt(np.sum(fit.residuals**2) / (joined.sum() - 1))
    error = max(jitter, _LEAST_JITTER) / math.sqrt(fit.samples @ fit.samples)
    return Rate(1 / fit.period, _STANDARD_ERRORS * error / fit.period**2)
