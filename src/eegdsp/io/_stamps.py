"""The time line of an LSL stream, from a time stamp for each sample."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from eegdsp._checks import warn
from eegdsp.io._tables._clock import Clock
from eegdsp.streaming import BREAK, Timeline

_STRAY_SECONDS = 1
_TELLING_SECONDS = 10  # In less, jitter can pass for another rate.
_FIT_SECONDS = 30  # Long enough to average the jitter out, and short enough to follow a drift.

Times = NDArray[np.float64]


class Stamps:
    """`lost` has the samples missing before each one, or BREAK, and `places` where each lands."""

    def __init__(self, times: Times, fs: float, restarts: Sequence[int]) -> None:
        times, self._fs = _without_strays(times, fs), fs
        clock, steps = Clock(times, fs), np.diff(times) * fs
        # A sender that sleeps between samples is late now and then, but loses none.
        clock.even &= bool((np.abs(steps - 1) < 0.02).sum() >= 0.9 * len(steps))
        if not clock.even and (span := min(round(2 * fs), len(times) // 4)):
            seconds = float(np.median(times[span:] - times[:-span]))  # Stalls do not sway it.
            clock.fs = span / seconds if seconds > 0 else fs
        lost, _ = clock.check(times, np.zeros(len(times), np.int64), counted=False)
        if not clock.even:  # It counted them at the measured rate.
            lost[lost > 0] = np.rint(lost[lost > 0] * fs / clock.fs).clip(max=2**53)
        if clock.seconds > _TELLING_SECONDS and abs(clock.fs / fs - 1) > 0.02:
            warn(
                f"using {fs:g} samples/s, though the time stamps show about {clock.fs:.4g}; "
                "--fs (fs=) changes it"
            )
        lost[list(restarts)] = BREAK
        self.lost = Timeline(1, fs).limited(lost)
        self.places = np.cumsum(self.lost.clip(min=0) + 1) - 1
        pauses = np.flatnonzero(self.lost).tolist()
        smooth = times if clock.even else _smoothed(times, pauses, fs)
        self._times = np.maximum.accumulate(smooth)

    def nearest(self, times: Times) -> NDArray[np.int64]:
        """The sample at each time, or -1 if that is outside the stream."""
        first, last, margin = self._times[0], self._times[-1], 1 / self._fs
        inside = (times >= first - margin) & (times <= last + margin)
        places = np.rint(np.interp(times, self._times, self.places))
        return np.where(inside, places, -1).astype(np.int64)


def _without_strays(times: Times, fs: float) -> Times:
    """Each stamp that is far from both its neighbours is replaced by the nearer one."""
    times = np.nan_to_num(times, posinf=0, neginf=0).clip(-1e12, 1e12).round(9)
    if len(times) < 3:
        return times
    around = np.r_[times[1] - 2 / fs, times, times[-2] + 2 / fs]
    middle = np.median([around[:-2], times, around[2:]], axis=0)
    return np.where(np.abs(times - middle) > _STRAY_SECONDS, middle, times)


def _smoothed(times: Times, pauses: list[int], fs: float) -> Times:
    """Straight lines through the stamps between pauses."""
    smooth = times.copy()
    for start, stop in pairwise([0, *pauses, len(times)]):
        count = max(1, round((stop - start) / max(_FIT_SECONDS * fs, 2)))
        for piece in np.array_split(smooth[start:stop], count):
            if len(piece) > 2:
                index, mean = np.arange(len(piece)) - (len(piece) - 1) / 2, piece.mean()
                piece[:] = mean + index * (index @ (piece - mean) / (index @ index))
    return smooth
