"""The VeeRg board's data packets."""

import numpy as np

from eegdsp.protocols._frames import Aux, Index, Rows
from eegdsp.protocols._protocol import BYTE, INT32, Field, Protocol, big_endian


class VeeRg(Protocol):
    name = "veerg"
    default_channels, channel_choices = 8, (8,)
    limits = INT32
    float_counts = True
    counter_period = 1 << 16
    has_wide_counter = True
    fields = tuple(Field(name, BYTE) for name in ("filters", "errors", "lead_off_p", "lead_off_n"))

    def read_aux(self, fields: Rows, index: Index, readings: bytes) -> Aux:
        counter, flags = big_endian(fields[:2]).astype(np.int32), fields[2:]
        return {"counter": counter, **super().read_aux(flags, index, readings)}
