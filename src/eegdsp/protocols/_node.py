"""Smart electrodes, which each send one channel."""

import numpy as np

from eegdsp.protocols._frames import Aux, Index, Rows
from eegdsp.protocols._protocol import BYTE, INT24, Field, Protocol

_TOP_RATE = 16000
_RATES = tuple(_TOP_RATE >> code for code in range(8))


class Node(Protocol):
    name = "node"
    default_channels, channel_choices = 1, range(1, 257)
    limits = INT24
    counter_period = 1 << 24
    max_samples_per_packet = 64
    fields = (Field("status", BYTE, rows=0), Field("rate", _RATES, 2000, rows=0))
    trial_channels = (1,)  # Packets are accepted whatever their id, so one trial is enough.

    def read_aux(self, fields: Rows, index: Index, readings: bytes) -> Aux:
        # The merger's word for each node: `rate_code << 8 | status`, or -1 if it is missing.
        words = np.ascontiguousarray(fields.T, np.uint8).view(np.int32).T.copy()
        missing = words < 0
        status = np.where(missing, 0, words & 0xFF)
        rate = np.where(missing, 0, _TOP_RATE >> (words >> 8 & 7))
        return {"missing": missing, "status": status, "rate": rate}
