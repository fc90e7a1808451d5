"""What each protocol's module describes."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegdsp._checks import integer
from eegdsp.protocols._frames import Aux, DecoderStats, Frames, Index, Rows

BYTE = range(256)
INT16, INT24, INT32 = ((-(2**bits), 2**bits - 1) for bits in (15, 23, 31))
_FEWEST_WEAK_PACKETS = 8


class Field(NamedTuple):
    """Bytes of a packet that `Encoder.encode` takes by name."""

    name: str
    values: Sequence[int]  # what each code, from `first_code` up, stands for
    default: int = 0
    rows: int = 1  # 0: one for each channel
    first_code: int = 0


class Protocol:
    """One wire format. `name` finds its C, in the table of eegdsp_protocols.c."""

    name: str
    default_channels: int
    channel_choices: Sequence[int]
    limits: tuple[int, int]  # of a count
    float_counts = False  # a count holds the bits of a float32 value
    counter_period = 1  # in frames; 1 if there is no counter
    max_samples_per_packet = 1
    fields: Sequence[Field] = ()  # in the order that the C encoder takes them
    reading_names: Sequence[str] = ()  # what else the encoder takes, for `encode_readings`
    trial_channels: Sequence[int] | None = None  # to try in recognition; None: every choice
    weakly_framed = False  # so few bits are fixed that other bytes, even text, pass for packets
    yields_to_others = False  # in recognition, to a protocol that fits nearly as well

    def read_aux(self, fields: Rows, index: Index, readings: bytes) -> Aux:
        """Make `Frames.aux` of the fields that the C unpacked, a row each."""
        return {field.name: row for field, row in zip(self.fields, fields, strict=True)}

    def fields_to_send(self, codes: NDArray[np.uint8], counter: int) -> NDArray[np.uint8]:
        """The rows for the C encoder, from the rows of `fields` and the first frame's index."""
        return codes

    def encode_readings(self, aux: Mapping[str, ArrayLike]) -> bytes:
        """What to send after the frames."""
        return b""

    def plausible(self, frames: Frames, stats: DecoderStats, size: int) -> bool:
        """Whether `size` bytes that decode like this may really be in this protocol."""
        if self.weakly_framed:
            return stats.packets >= _FEWEST_WEAK_PACKETS and 2 * stats.decoded_bytes >= size
        return stats.packets > 0 and 10 * stats.decoded_bytes >= size


def reading(name: str, values: NDArray[Any], index: Index, sent: NDArray[np.bool_]) -> Aux:
    """The entries of `Frames.aux` for a value that only some packets carry."""
    return {name: values[..., sent], f"{name}_index": index[sent]} if sent.any() else {}


def big_endian(rows: NDArray[Any]) -> NDArray[np.int64]:
    """The numbers whose bytes lie along the first axis."""
    total = np.zeros(rows.shape[1:], np.int64)
    for row in rows:
        total = total << 8 | row
    return total


def integers(name: str, given: ArrayLike, low: int, high: int) -> NDArray[np.int64]:
    values = np.asarray(given)
    if values.size:
        if values.dtype.kind not in "iu":
            raise TypeError(f"{name} must be integers, got {values.dtype}")
        for extreme in values.min(), values.max():
            integer(name, extreme, low, high)
    return values.astype(np.int64)
