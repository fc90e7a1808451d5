"""What Python needs to know about each protocol."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from eegdsp._checks import integer, one_of
from eegdsp.protocols import _aux
from eegdsp.protocols._frames import Aux


class Field(NamedTuple):
    """Bytes of a packet that `Encoder.encode` takes by name."""

    name: str
    values: Sequence[int]  # what each code, from `first_code` up, stands for
    default: int = 0
    rows: int = 1  # 0: one for each channel
    first_code: int = 0


class Protocol(NamedTuple):
    number: int  # its eegdsp_protocol
    default_channels: int
    channel_choices: Sequence[int]
    limits: tuple[int, int]  # of a count
    counter_period: int  # in frames; 1 if there is no counter
    read_aux: Callable[[_aux.Words, _aux.Index, bytes], Aux]
    fields: tuple[Field, ...] = ()
    float_counts: bool = False  # a count holds the bits of a float32 value


def _signed(bits: int) -> tuple[int, int]:
    return -(1 << bits - 1), (1 << bits - 1) - 1


def _cyton_fields(packets: int) -> tuple[Field, ...]:
    return (
        Field("stop_byte", range(0xC0, 0xC7), 0xC0, rows=packets, first_code=0xC0),
        Field("aux_bytes", _BYTE, rows=6 * packets),
    )


_BYTE = range(256)
_POWERS_OF_TWO = tuple(1 << power for power in range(11))
_SWITCHES = (Field("switches", range(16), 15),)
_LEAD_OFF = (Field("lead_off_p", _BYTE), Field("lead_off_n", _BYTE))
_ADS1299 = (*_LEAD_OFF, Field("gpio", range(16)))
_NCTU16 = (Field("rate", _POWERS_OF_TWO, 128),)
_VEERG = (Field("filters", _BYTE), Field("errors", _BYTE), *_LEAD_OFF)
NODE_RATES = tuple(_aux.NODE_TOP_RATE >> code for code in range(8))
_NODE = (Field("status", _BYTE, rows=0), Field("rate", NODE_RATES, 2000, rows=0))

PROTOCOLS = {
    "openeeg-p2": Protocol(0, 6, range(1, 7), (0, 1023), 256, _aux.p2, _SWITCHES),
    "openeeg-p3": Protocol(1, 6, (2, 4, 6), (0, 1023), 64, _aux.p3, _SWITCHES),
    "cyton": Protocol(2, 8, (8,), _signed(24), 256, _aux.cyton, _cyton_fields(1)),
    "cyton-daisy": Protocol(3, 16, (16,), _signed(24), 128, _aux.daisy, _cyton_fields(2)),
    "ads1299": Protocol(4, 8, (4, 6, 8), _signed(24), 1, _aux.ads1299, _ADS1299),
    "thinkgear": Protocol(5, 1, (1,), _signed(16), 1, _aux.thinkgear),
    "nctu16": Protocol(6, 16, _POWERS_OF_TWO, (0, 4095), 1, _aux.nctu16, _NCTU16),
    "veerg": Protocol(7, 8, (8,), _signed(32), 1 << 16, _aux.veerg, _VEERG, True),
    "node": Protocol(8, 1, range(1, 257), _signed(24), 1 << 24, _aux.node, _NODE),
    "pcm16": Protocol(9, 1, range(1, 1025), _signed(16), 1, _aux.none),
}


def look_up(protocol: str, channels: int | None) -> tuple[Protocol, int]:
    """The protocol of that name, and a channel count that it can carry."""
    found = PROTOCOLS[one_of("protocol", protocol, PROTOCOLS)]
    if channels is None:
        return found, found.default_channels
    name, choices = f"channels of {protocol}", found.channel_choices
    if not isinstance(choices, range):
        one_of(name, channels, choices)
    return found, integer(name, channels, choices[0], choices[-1])
