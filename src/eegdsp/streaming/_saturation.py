"""Running a chain while counting what saturates, wraps around or overflows inside it.

The core keeps no such count, and a later stage hides an earlier one's fault. So a chain with
integers in it runs a stage, or a section, at a time, which gives the same bits, and each result is
compared with the same sum in float64.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegdsp._checks import warn
from eegdsp.filters import (
    FIR,
    BiquadCascade,
    Chain,
    CICDecimator,
    Convert,
    Filter,
    MovingAverage,
    Stage,
    single_sections,
)

Values = NDArray[Any]
Result = tuple[Values, NDArray[np.bool_] | None]  # An output, and where it is out of range.


class WatchedChain:
    """Primes and runs `chain`, after `entry` if there is one, and warns of the first saturation.

    `saturated` has, for each channel, how many results did not fit their type.
    """

    def __init__(self, chain: Chain, entry: Convert | None = None) -> None:
        self._whole = chain if entry is None else Chain(entry, chain)
        self.saturated = np.zeros(chain.channels, np.int64)
        last = chain.stages[-1]
        self._stays_infinite = False
        if all(stage.dtype.kind == "f" for stage in self._whole.stages):
            self._steps = [_Step(self._whole, "its output")]  # Infinity and NaN reach the end.
            self._stays_infinite = isinstance(last, BiquadCascade) and last.dtype == np.float64
            return
        self._steps = [] if entry is None else list(_steps_of(entry, "the counts that it takes"))
        for number, stage in enumerate(chain.stages, 1):
            self._steps += _steps_of(stage, f"stage {number} ({type(stage).__name__})")

    def prime(self, frame: Values) -> None:
        self._whole.prime(frame)
        for step in self._steps:
            step.after_priming()

    def process(self, signals: Values) -> Values:
        if self._stays_infinite:  # Feedback keeps an overflow, so the last frame tells of any.
            signals = self._whole.process(signals)
            if signals.size and not math.isfinite(sum(signals[:, -1].tolist())):
                self._count(~np.isfinite(signals), signals, self._steps[0].place)
            return signals
        for step in self._steps:
            signals, wrong = step.run(signals)
            if wrong is not None:
                self._count(wrong, signals, step.place)
        return signals

    def _count(self, wrong: NDArray[np.bool_], signals: Values, place: str) -> None:
        if wrong.any() and not self.saturated.any():
            warn(
                f"the chain saturates: the signal does not fit {signals.dtype} in {place}, so the "
                "filtered signal is wrong; scale it down before there, or use a wider number type"
            )
        self.saturated += wrong.sum(axis=1)


class _Step:
    """A filter that gives floats, or integers that always fit, as a mean does."""

    def __init__(self, part: Filter, place: str) -> None:
        self._part, self.place = part, place
        self._gives_floats = part.dtype.kind == "f"

    def after_priming(self) -> None:
        pass

    def run(self, x: Values) -> Result:
        y = self._part.process(x)
        if self._gives_floats and np.count_nonzero(finite := np.isfinite(y)) < y.size:
            return y, ~finite
        return y, None


class _Conversion(_Step):
    def __init__(self, stage: Convert, place: str) -> None:
        super().__init__(stage, place)
        self._exact = Convert(stage.channels, scale=stage.scale, offset=stage.offset + 0.5)

    def run(self, x: Values) -> Result:
        y = self._part.process(x)
        return y, _outside(self._exact.process(x), y)


class _Section(_Step):
    def __init__(self, section: BiquadCascade, place: str, whole: BiquadCascade, row: int) -> None:
        super().__init__(section, place)
        self._section, self._whole, self._row = section, whole, row

    def after_priming(self) -> None:
        self._section.state = self._whole.state[self._row, None]

    def run(self, x: Values) -> Result:
        state = self._section.state[0]  # x1 x2 y1 y2
        if state.dtype == np.int64:  # It keeps 32 more bits of each output.
            state = state >> [0, 0, 32, 32]
        y = self._section.process(x)
        xs = np.hstack([state[:, [1, 0]], x], dtype=np.float64)
        ys = np.hstack([state[:, [3, 2]], y], dtype=np.float64)
        shift = 8 * y.itemsize - 1 - self._section.post_shift
        b0, b1, b2, a1, a2 = self._section.coefficients[0, :5] / 2.0**shift
        forward = b0 * xs[:, 2:] + b1 * xs[:, 1:-1] + b2 * xs[:, :-2]
        return y, _outside(forward + a1 * ys[:, 1:-1] + a2 * ys[:, :-2], y)


class _WeightedSum(_Step):
    """A filter without feedback, beside `exact`: its float64 twin, which does not decimate."""

    def __init__(self, part: Filter, place: str, exact: Filter) -> None:
        super().__init__(part, place)
        self._exact, self._ratio, self._taken = exact, part.decimation, 0

    def after_priming(self) -> None:
        self._taken = 0

    def run(self, x: Values) -> Result:
        if x.shape[1] and not self._taken:
            self._exact.prime(x[:, 0])
        first = (-1 - self._taken) % self._ratio
        self._taken += x.shape[1]
        y = self._part.process(x)
        return y, _outside(self._exact.process(x)[:, first :: self._ratio], y)


def _steps_of(stage: Stage, place: str) -> Iterator[_Step]:
    channels = stage.channels
    if stage.dtype.kind == "f":
        yield _Step(stage, place)
    elif isinstance(stage, Convert):
        yield _Conversion(stage, place)
    elif isinstance(stage, BiquadCascade):
        for row, section in enumerate(single_sections(stage)):
            yield _Section(section, f"section {row + 1} of {place}", stage, row)
    elif isinstance(stage, FIR):
        yield _WeightedSum(stage, place, FIR(stage.taps, channels))
    elif isinstance(stage, CICDecimator):
        means = [MovingAverage(stage.decimation, channels) for _ in range(stage.order)]
        exact = Chain(*means, Convert(channels, scale=stage.decimation**stage.order))
        # By itself it would refuse the large input that it wraps within a chain.
        inner = Chain(Convert(channels, input_dtype="int32", dtype="int32"), stage)
        yield _WeightedSum(inner, place, exact)
    else:
        yield _Step(stage, place)


def _outside(exact: Values, y: Values) -> NDArray[np.bool_]:
    """Where `exact`, rounded down, is not a value of y's type."""
    limits = np.iinfo(y.dtype)
    return ~((exact >= limits.min) & (exact < limits.max + 1))
