"""Black-box measurements of a filter: its rounding noise and its frequency response."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_SEED = 2019
_NOISE_SAMPLES = 1024
_SHORTEST_PERIOD, _LONGEST_PERIOD = 4096, 32_768
_PERIOD_SECONDS = 16
_MOST_PERIODS = 6
_HALF_POWER, _BAND_ENDS = math.sqrt(0.5), 10 ** (-4 / 20)
_MOST_NOISE = 0.05  # of the output; more is not rounding


@dataclass(frozen=True)
class Level:
    """The level of the test signals. Values are multiples of `step`, so that sums are exact."""

    offset: float
    rms: float
    step: float

    @classmethod
    def of(
        cls, dtypes: Iterable[np.dtype[Any]], data: NDArray[Any] | None, *, is_adc: bool
    ) -> "Level":
        """That of the user's data, or else one that all these input types can hold.

        An ADC's counts lie around the middle of its range, which adds much to the rounding noise.
        """
        integers = [dtype for dtype in dtypes if dtype.kind != "f"]
        if data is not None and (rms := float(np.median(data.std(axis=1, dtype=float)))):
            step = 1.0 if integers else 2.0 ** math.floor(math.log2(rms / 256))
            return cls(step * round(data[0].mean(dtype=float) / step), max(rms, step), step)
        middle = 128 if any(dtype.itemsize == 1 for dtype in integers) else 512
        has_offset = (is_adc and middle > 128) or any(dtype.kind == "u" for dtype in integers)
        return cls(middle if has_offset else 0, middle / 8, 1.0)

    def scaled(self, unit_signal: Floats) -> Floats:
        return self.offset + self.step * np.rint(unit_signal * (self.rms / self.step))

    def noise_probes(self) -> Floats:
        """Three signals of noise, a, b and c, and then a + b - c."""
        rng = np.random.default_rng(_SEED)
        a, b, c = self.scaled(rng.uniform(-1, 1, (3, _NOISE_SAMPLES)) * math.sqrt(3))
        return np.array([a, b, c, a + b - c])


@dataclass(frozen=True)
class Noise:
    """A linear filter has f(a + b - c) = f(a) + f(b) - f(c), so what is left is its rounding."""

    rms: float
    is_linear: bool

    @classmethod
    def of(cls, outputs: NDArray[Any]) -> "Noise":
        a, b, c, mixed = outputs[:, _NOISE_SAMPLES // 4 :].astype(float)
        with np.errstate(all="ignore"):
            rms, signal = float(np.std(a + b - c - mixed)) / 2, np.std(a - b) / math.sqrt(2)
        return cls(rms, bool(rms <= max(_MOST_NOISE * signal, outputs.dtype.kind != "f")))


@dataclass(frozen=True)
class Response:
    """`gains` are complex, and `frequencies` are fractions of the sampling rate."""

    frequencies: Floats
    gains: NDArray[np.complex128]
    has_settled: bool
    is_noisy: bool  # Rounding makes up too much of the output.

    @classmethod
    def measure(
        cls, feed: Callable[[Floats], NDArray[Any]], level: Level, noise: float, period: int
    ) -> "Response":
        """Feeds a periodic multisine until the output repeats."""
        phases = np.random.default_rng(_SEED).uniform(0, 2 * np.pi, period // 2 - 1)
        waves = np.fft.irfft(np.pad(np.exp(1j * phases), 1))
        x = level.scaled(waves / waves.std())
        y = feed(x).astype(float)
        with np.errstate(all="ignore"):
            for _ in range(_MOST_PERIODS - 1):
                before, y = y, feed(x).astype(float)
                # A transient that is small in the later half has gone by the next period.
                change = np.std((y - before)[period // 2 :])
                if has_settled := bool(change <= max(4 * noise, 1e-4 * y.std())):
                    break
            gains = np.fft.rfft(y)[1:-1] / np.fft.rfft(x)[1:-1]
            is_noisy = bool(noise > _MOST_NOISE * y.std())
        return cls(np.arange(1, period // 2) / period, gains, has_settled, is_noisy)

    def decibels(self) -> Floats:
        decibels: Floats = 20 * np.log10(np.maximum(np.abs(self.gains), 1e-15))
        return decibels

    def bands(self) -> list[tuple[float, float]]:
        """Where the gain is within 3 dB of its peak. Only a dip below −4 dB splits a band."""
        gain = np.abs(self.gains) / np.abs(self.gains).max()
        stretch = np.cumsum(gain < _BAND_ENDS)
        passes = gain >= _HALF_POWER

        def edge(inner: int, outer: int) -> float:
            pair = [outer if 0 <= outer < len(gain) else inner, inner]
            return float(np.interp(_HALF_POWER, gain[pair], self.frequencies[pair]))

        inside = (np.flatnonzero(passes & (stretch == n)) for n in np.unique(stretch[passes]))
        return [(edge(band[0], band[0] - 1), edge(band[-1], band[-1] + 1)) for band in inside]


def period_for(fs: float | None, *, slow: bool) -> int:
    if fs is None or slow:
        return _SHORTEST_PERIOD
    wanted = 1 << math.ceil(math.log2(max(1, _PERIOD_SECONDS * fs)))
    return min(max(wanted, _SHORTEST_PERIOD), _LONGEST_PERIOD)
