"""Samples that a board says it missed, because it was still busy with earlier ones."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


class Overruns:
    """Follows the running count in a board's packets, from the first that arrives."""

    FIELD = "overruns"

    def __init__(self) -> None:
        self.total = 0
        self._last: int | None = None

    def add(self, running: NDArray[Any]) -> None:
        if running.ndim != 1 or running.dtype.kind == "f":  # The name means something else here.
            return
        before = running.item(0) if self._last is None else self._last
        self._last = running.item(-1)
        if len(running) > 1 or self._last != before:
            steps = np.diff(running, prepend=before)
            # A count that falls has begun again at zero, in a wrap or a restart.
            self.total += int(np.where(steps < 0, running, steps).sum())
