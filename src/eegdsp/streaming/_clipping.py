"""Counting the samples at a converter's rails."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegdsp.devices import Device, scales_of
from eegdsp.streaming._blocks import Signals

_BATCH = 64


class RailCounter:
    """Clipped samples by channel. Without a device there are no rails, and nothing is counted."""

    def __init__(self, device: Device | None, channels: int) -> None:
        self._device = device
        self._totals = np.zeros(channels, np.int64)
        self._waiting: list[NDArray[Any]] = []

    def add(self, counts: NDArray[Any]) -> None:
        # Counting a single packet costs more than filtering it, so small ones wait for company.
        self._waiting.append(counts)
        if counts.shape[1] >= _BATCH or len(self._waiting) >= _BATCH:
            self._count_waiting()

    def add_microvolts(self, values: Signals) -> None:
        """For files that store µV. Only the rails themselves count, as the gain may differ."""
        if self._device:
            scales = scales_of(self._device, len(values))[:, None]
            for rail in self._device.rails:
                level = (rail - self._device.zero) * scales
                at_rail = (values >= level - scales / 2) & (values <= level + scales / 2)
                self._totals += np.count_nonzero(at_rail, axis=1)

    def totals(self) -> list[int]:
        self._count_waiting()
        return self._totals.tolist() if self._device else []

    def _count_waiting(self) -> None:
        waiting, self._waiting = self._waiting, []
        if waiting and self._device:
            clipped = self._device.clipped(
                waiting[0] if len(waiting) == 1 else np.concatenate(waiting, 1)
            )
            if clipped.any():
                self._totals += clipped.sum(axis=1)
