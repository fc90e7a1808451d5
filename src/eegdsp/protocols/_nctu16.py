"""The NCTU 16-channel system."""

from eegdsp.protocols._frames import Aux, Index, Rows
from eegdsp.protocols._protocol import Field, Protocol

_POWERS_OF_TWO = tuple(1 << power for power in range(11))


class Nctu16(Protocol):
    name = "nctu16"
    default_channels, channel_choices = 16, _POWERS_OF_TWO
    limits = (0, 4095)
    fields = (Field("rate", _POWERS_OF_TWO, 128),)

    def read_aux(self, fields: Rows, index: Index, readings: bytes) -> Aux:
        return {"rate": 1 << fields[0]}
