"""The least-squares line through time stamps, whose slope is the sample period."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class ClockFit(NamedTuple):
    """The sample numbers and their times, each less the mean of its stretch, and the slope."""

    samples: NDArray[np.float64]
    times: NDArray[np.float64]
    period: float  # 0 if no stretch has two different samples.

    @property
    def residuals(self) -> NDArray[np.float64]:
        return self.times - self.samples * self.period


def fit_clock(
    samples: NDArray[Any], times: NDArray[np.float64], stretch: NDArray[np.int64] | None = None
) -> ClockFit:
    """One slope for all, and an offset for each stretch, so that a pause does not tilt the line.

    `stretch` has the number of the stretch that each point lies in. Without it there is one.
    """
    x, y = _centred(samples, stretch), _centred(times, stretch)
    return ClockFit(x, y, float(x @ y / (x @ x)) if x.any() else 0.0)


def _centred(values: NDArray[Any], stretch: NDArray[np.int64] | None) -> NDArray[np.float64]:
    if stretch is None:
        return np.asarray(values - values.mean(), np.float64)
    means = np.bincount(stretch, values) / np.maximum(np.bincount(stretch), 1)
    return np.asarray(values - means[stretch], np.float64)
