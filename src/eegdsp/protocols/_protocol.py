"""The base class of the protocols."""

import typing
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegdsp._checks import integer
from eegdsp._native import host as native
from eegdsp.protocols._frames import Aux, DecoderStats, Frames, Index, PackedAux, Rows

BYTE = range(256)
INT16, INT24, INT32 = ((-(2**bits), 2**bits - 1) for bits in (15, 23, 31))
_MIN_WEAK_PACKETS = 8


class Field(NamedTuple):
    """Bytes of a packet that `Encoder.encode` takes by name."""

    name: str
    values: Sequence[int]  # what each code, from `first_code` up, stands for
    default: int = 0
    rows: int = 1  # 0: one for each channel
    first_code: int = 0


class Number(NamedTuple):
    """An unsigned number among a frame's decoded fields. Its size is 0 if there is none."""

    offset: int = 0
    size: int = 0
    little_endian: bool = False


class Decoding(typing.Protocol):
    """The state of one stream."""

    def decode(self, data: Any, last: bool) -> tuple[Rows, Index, Aux | PackedAux]: ...
    def copy_to(self, twin: Any) -> None: ...
    def stats(self) -> tuple[int, int, int, int, int, int, int]: ...


class Protocol:
    """One wire format. `name` finds its C, in the table of eegdsp_protocols.c."""

    name: str
    default_channels: int
    channel_choices: Sequence[int]
    limits: tuple[int, int]  # of a count
    float_counts = False  # a count holds the bits of a float32 value
    counter_period = 1  # in frames; 1 if there is no counter
    counter: Number = Number()  # where the decoded fields have it
    overruns: Number = Number()  # a running count of the samples that the board missed
    has_node_words = False  # the decoded fields are a word a channel, negative if it is missing
    max_samples_per_packet = 1
    fields: Sequence[Field] = ()  # in the order that the C encoder takes them
    other_names: Sequence[str] = ()  # what else the encoder takes
    trial_channels: Sequence[int] | None = None  # to try in recognition; None: every choice
    weakly_framed = False  # so few bits are fixed that other bytes, even text, pass for packets
    yields_to_others = False  # in recognition, to a protocol that fits nearly as well

    def new_decoder(self, channels: int) -> Decoding:
        return native.BulkDecoder(self.name, channels, self.read_aux)

    def encode(
        self, frames: Rows, aux: Mapping[str, ArrayLike], counter: int, per_packet: int, /
    ) -> bytes:
        """`frames` has a row for each. `counter` is the first one's index."""
        count, channels = frames.shape
        readings = self.encode_readings(aux)
        rows = [_codes(f, aux.get(f.name), f.rows or channels, count) for f in self.fields]
        codes = np.concatenate(rows or [np.zeros((1, count), np.uint8)])
        fields = self.fields_to_send(codes, counter).T.copy()
        packets = native.encode(
            self.name, frames, fields, counter % self.counter_period, per_packet
        )
        return packets + readings

    def read_aux(self, fields: Rows, index: Index, readings: bytes) -> Aux:
        """Make `Frames.aux` of the fields that the C unpacked, a row each."""
        return {field.name: row for field, row in zip(self.fields, fields, strict=True)}

    def fields_to_send(self, codes: NDArray[np.uint8], counter: int) -> NDArray[np.uint8]:
        """The rows for the C encoder, from the rows of `fields` and the first frame's index."""
        return codes

    def encode_readings(self, aux: Mapping[str, ArrayLike]) -> bytes:
        """What to send after the frames."""
        return b""

    def score(self, stats: DecoderStats) -> float:
        """In recognition, the channel count with the highest is taken."""
        return stats.decoded_bytes

    def plausible(self, frames: Frames, stats: DecoderStats, size: int) -> bool:
        """Whether `size` bytes that decode like this may really be in this protocol."""
        if self.weakly_framed:
            return stats.packets >= _MIN_WEAK_PACKETS and 2 * stats.decoded_bytes >= size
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


def broadcast(name: str, values: NDArray[Any], rows: int, frames: int) -> NDArray[Any]:
    """A field's values, with shape (rows, frames)."""
    try:
        return np.broadcast_to(
            values[:, None] if values.ndim == 1 and rows > 1 else values, (rows, frames)
        )
    except ValueError:
        shapes = f"({rows},) or ({rows}, {frames})" if rows > 1 else f"({frames},)"
        raise ValueError(
            f"{name} must be one value or have shape {shapes}, got {values.shape}"
        ) from None


def _codes(field: Field, given: ArrayLike | None, rows: int, frames: int) -> NDArray[np.uint8]:
    """The bytes that a field's values are sent as, with shape (rows, frames)."""
    if given is None:
        code = field.first_code + field.values.index(field.default)
        return np.full((rows, frames), code, np.uint8)
    values = integers(field.name, given, min(field.values), max(field.values))
    table = np.full(max(field.values) + 1, -1)
    table[list(field.values)] = field.first_code + np.arange(len(field.values))
    if (table[values] < 0).any():
        raise ValueError(f"{field.name} must be one of {', '.join(map(str, field.values))}")
    return broadcast(field.name, table[values], rows, frames).astype(np.uint8)
