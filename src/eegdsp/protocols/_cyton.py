"""OpenBCI Cyton, alone and with a Daisy, which takes two packets a frame."""

import numpy as np

from eegdsp.protocols._frames import Aux, Index, Rows
from eegdsp.protocols._protocol import BYTE, INT24, Field, Protocol, big_endian, reading


def _fields(packets: int) -> tuple[Field, ...]:
    stop_byte = Field("stop_byte", range(0xC0, 0xC7), 0xC0, rows=packets, first_code=0xC0)
    return stop_byte, Field("aux_bytes", BYTE, rows=6 * packets)


class Cyton(Protocol):
    name = "cyton"
    default_channels, channel_choices = 8, (8,)
    limits = INT24
    counter_period = 256
    fields = _fields(1)

    def read_aux(self, fields: Rows, index: Index, readings: bytes) -> Aux:
        return _named(fields) | _readings(_named(fields), index)


class Daisy(Protocol):
    name = "cyton-daisy"
    default_channels, channel_choices = 16, (16,)
    limits = INT24
    counter_period = 128
    fields = _fields(2)
    trial_channels = ()  # Its packets are a Cyton's; only the signal tells them apart.

    def read_aux(self, fields: Rows, index: Index, readings: bytes) -> Aux:
        even, odd = (_named(half) for half in np.split(fields, 2))
        in_order = np.stack(np.split(fields, 2), axis=-1).reshape(len(fields) // 2, -1)
        return {
            "counter": even["counter"],
            **{name: np.vstack([even[name], odd[name]]) for name in ("stop_byte", "aux_bytes")},
            **_readings(_named(in_order), index.repeat(2)),
        }


def _named(fields: Rows) -> Aux:
    return {"counter": fields[0], "stop_byte": fields[1], "aux_bytes": fields[2:]}


def _readings(packets: Aux, index: Index) -> Aux:
    counter, payload, kind = packets["counter"], packets["aux_bytes"], packets["stop_byte"] - 0xC0
    words = payload[0::2] << 8 | payload[1::2]
    signed = words.astype(np.int16).astype(np.int32)
    # All zeros means that the accelerometer has no new reading.
    whole = (kind == 0) & words.any(axis=0)
    aux = reading("board_time", big_endian(payload[2:]), index, kind >= 3)
    for axis, letter in enumerate("xyz"):
        alone = ((kind == 3) | (kind == 4)) & (counter % 10 == 7 + axis)
        values = np.where(whole, signed[axis], signed[0])
        aux |= reading(f"accel_{letter}", values, index, whole | alone)
        sent = (kind == 1) | (kind == 2) | ((kind >= 5) & (axis == 0))
        aux |= reading(f"aux_word_{axis}", words[axis], index, sent)
    return aux
