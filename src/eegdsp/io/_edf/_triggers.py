"""Trigger signals, whose value is the code of the event that is going on, or else 0."""

import numpy as np
from numpy.typing import NDArray

from eegdsp.io._edf._header import Signal
from eegdsp.io._edf._records import Records, bytes_of, integers
from eegdsp.recording import Event, trigger_events

_INPUTS = 0xFFFF  # In BioSemi's 24 bits; the others tell the state of the amplifier.


class Trigger:
    """Gathers the samples at which a trigger signal changes."""

    def __init__(self, signal: Signal, width: int) -> None:
        self.signal, self._width = signal, width
        self._at: list[NDArray[np.intp]] = []
        self._levels: list[NDArray[np.int64]] = []
        self._samples, self._last = 0, 1 << 24
        lowest = signal.limits("physical")[0]
        self._is_biosemi = width == 3 and signal.label.casefold() == "status" and not lowest >= 0

    def is_analogue(self, records: Records) -> bool:
        """Whether it moves like a measured signal, whatever its name."""
        stored = self._stored(records)
        changes = len(np.flatnonzero(np.diff(stored)))
        return changes > len(stored) / 2 and len(np.unique(stored)) > 16

    def add(self, records: Records) -> None:
        stored = self._stored(records)
        changes = np.flatnonzero(np.diff(stored, prepend=self._last))
        self._at.append(changes + self._samples)
        self._levels.append(stored[changes])
        self._samples, self._last = self._samples + len(stored), stored[-1]

    def events(self) -> list[Event]:
        """Counted in the signal's own samples."""
        at, codes = np.concatenate(self._at), self._codes(np.concatenate(self._levels))
        return [event._replace(sample=int(at[event.sample])) for event in trigger_events(codes)]

    def _stored(self, records: Records) -> NDArray[np.int64]:
        stored = integers(bytes_of(records, self.signal, self._width), self._width)
        return stored.astype(np.int64).ravel() & (_INPUTS if self._is_biosemi else -1)

    def _codes(self, stored: NDArray[np.int64]) -> NDArray[np.float64]:
        """Some programs scale the codes as the header says, and others store them as they are."""
        unscaled = (stored & _INPUTS if self._width == 3 else stored).astype(np.float64)
        (low, high), (bottom, top) = self.signal.limits("physical"), self.signal.limits("digital")
        if self._is_biosemi or not (abs(top - bottom) > 0 and abs(high - low) > 0):
            return unscaled
        step = (high - low) / (top - bottom)
        scaled = (stored - bottom) * step + low
        whole: NDArray[np.float64] = np.rint(scaled)
        near = np.abs(scaled - whole).max() <= (abs(step) if abs(step) < 1.001 else 0) + 1e-6
        if near and len(np.unique(whole)) == len(np.unique(stored)):
            return whole
        if (unscaled == 0).any():
            return unscaled
        return np.where(np.abs(scaled) <= abs(step), 0, scaled.round(3))
