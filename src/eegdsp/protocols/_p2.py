"""OpenEEG P2."""

from eegdsp.protocols._frames import Aux, Index, Rows
from eegdsp.protocols._protocol import Field, Protocol


class P2(Protocol):
    name = "openeeg-p2"
    default_channels, channel_choices = 6, range(1, 7)
    limits = (0, 1023)
    counter_period = 256
    fields = (Field("switches", range(16), 15),)

    def read_aux(self, fields: Rows, index: Index, readings: bytes) -> Aux:
        return dict(zip(("counter", "switches"), fields, strict=True))
