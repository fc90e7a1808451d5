"""Where a board begins a new run, and which frames there are not signal."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegdsp.devices import Device, family_of
from eegdsp.streaming._timeline import BREAK

# A loss ends on the counter's first value only by chance, and a restart always does.
_LONGEST_LOSS_BEFORE_A_FIRST_COUNTER = 16


class Restarts:
    """One rule for captures, live streams and tables.

    `starts_blank` says that a run may begin with a frame of zeros, where no device says so.
    """

    def __init__(self, device: Device | None, *, starts_blank: bool = False) -> None:
        family = device and family_of(device)
        self._first_counters = family.first_counters if family else (0,)
        self._starts_blank = starts_blank or bool(family and family.starts_blank)
        self._starts_stale = bool(device and family and family.starts_stale(device))
        self._opening, self._was_blank = True, False

    def passes(self, counts: NDArray[Any]) -> bool:
        """A quick test, for frames that follow the last without loss, that `find` is needless."""
        if self._opening or self._was_blank:
            return False
        if not self._starts_blank or np.count_nonzero(counts) == counts.size:
            return True
        return bool(counts.any(axis=0).all())

    def interrupt(self) -> None:
        """The next frame follows a break."""
        self._opening, self._was_blank = True, False

    def find(
        self, values: NDArray[Any], counter: NDArray[Any] | None, lost: NDArray[np.int64]
    ) -> NDArray[np.bool_]:
        """Mark each restart in `lost` as a break, and return which frames are not signal."""
        opens = np.zeros(len(lost), bool)
        opens[0], self._opening = self._opening, False
        first = opens if counter is None else np.isin(counter, self._first_counters)
        lost[first & (lost > _LONGEST_LOSS_BEFORE_A_FIRST_COUNTER)] = BREAK
        invalid = first & (opens | (lost == BREAK)) & self._starts_stale
        if self._starts_blank:
            blank = np.asarray(~values.any(axis=0))
            # A board with every channel switched off sends zeros all the time.
            begins = blank & ~np.append(self._was_blank, blank[:-1]) & (first | opens)
            lost[begins & ~opens] = BREAK
            invalid |= begins
            self._was_blank = bool(blank[-1])
        return np.asarray(invalid)
