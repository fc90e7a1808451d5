"""Packets that are described and not programmed: a user's own, and those of Chords."""

import json
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegdsp._native import protocols as native
from eegdsp.protocols._frames import Aux, DecoderStats, Index, Rows
from eegdsp.protocols._parts import MAX_PACKET_SIZE, Part, parts_of
from eegdsp.protocols._protocol import Protocol, big_endian, broadcast, integers

DESCRIBED = "described"
_SAMPLE_KINDS = ("uint", "int", "float")  # as in eegdsp_described.h
_ABSENT = Part("", 0)


class Described(Protocol):
    """The C's fields are all the bytes of a packet but its samples."""

    name = DESCRIBED
    default_channels = 1

    def __init__(self, description: object) -> None:
        self._parts = parts_of(description)
        _, samples = self._find("samples", 0)
        self._field_count = self._size(0)
        self.channel_choices = range(1, (MAX_PACKET_SIZE - self._field_count) // samples.size + 1)
        if not self.channel_choices:
            raise ValueError(f"packet has at most {MAX_PACKET_SIZE} bytes, got {self._size(1)}")
        self.limits, self.float_counts = samples.limits, samples.number == "float"
        self.counter_period = 256 ** self._find("counter", 0)[1].size
        self.has_wide_counter = self.counter_period > 256
        self.other_names = [part.name for part in self._parts if part.name]

    def placed(self, channels: int) -> Iterator[tuple[int, int, Part]]:
        """Each part, after its offset and that of the next."""
        start = 0
        for part in self._parts:
            end = start + part.size * (channels if part.kind == "samples" else part.repeat)
            yield start, end, part
            start = end

    def new_decoder(self, channels: int) -> native.BulkDecoder:
        return native.BulkDecoder(DESCRIBED, channels, self.read_aux, self.layout(channels))

    def read_aux(self, fields: Rows, index: Index, readings: bytes) -> Aux:
        return {
            part.name or part.kind: _values(part, fields[start:end])
            for start, end, part in self.placed(0)
            if part.kind in ("counter", "field")
        }

    def encode(self, frames: Rows, aux: Mapping[str, ArrayLike], counter: int, _: int) -> bytes:
        fields = np.zeros((len(frames), self._field_count), np.uint8)
        for start, end, part in self.placed(0):
            if part.name in aux:
                fields[:, start:end] = _bytes(part, aux[part.name], len(frames))
        layout = self.layout(frames.shape[1])
        return native.encode(DESCRIBED, frames, fields, counter % self.counter_period, 1, layout)

    def merit(self, stats: DecoderStats) -> float:
        # With too many channels, two packets can pass for one and a loss.
        return stats.decoded_bytes * stats.packets / max(stats.packets + stats.lost, 1)

    def layout(self, channels: int) -> dict[str, Any]:
        """The eegdsp_layout."""

        def number(kind: str) -> dict[str, int]:
            offset, part = self._find(kind, channels)
            return {"offset": offset, "size": part.size, "little_endian": part.little_endian}

        sync, samples, check, end = (
            self._find(kind, 0)[1] for kind in ("sync", "samples", "checksum", "end")
        )
        return {
            "size": self._size(channels),
            "sync": list(sync.mark.ljust(4, b"\0")),
            "sync_size": sync.size,
            "end": list(end.mark.ljust(4, b"\0")),
            "end_size": end.size,
            "counter": number("counter"),
            "channels": channels,
            "sample": number("samples"),
            "sample_kind": _SAMPLE_KINDS.index(samples.number),
            "sample_bits": samples.bits,
            "checksum": {
                "first": check.first,
                "number": number("checksum"),
                **check.checksum.as_the_c_takes_it(),
            },
        }

    def _find(self, kind: str, channels: int) -> tuple[int, Part]:
        found = ((start, part) for start, _, part in self.placed(channels) if part.kind == kind)
        return next(found, (0, _ABSENT))

    def _size(self, channels: int) -> int:
        return max(end for _, end, _ in self.placed(channels))


@lru_cache(maxsize=32)
def described(packet: str) -> Described:
    """The protocol of a list of parts, given as JSON."""
    return Described(json.loads(packet))


def _values(part: Part, rows: Rows) -> NDArray[Any]:
    digits = rows.reshape(part.repeat, part.size, rows.shape[1]).swapaxes(0, 1)
    values = big_endian(digits[::-1] if part.little_endian else digits)
    values = values[0] if part.repeat == 1 else values
    if part.number == "float":
        return values.astype(np.uint32).view(np.float32)
    low, high = part.limits
    return ((values - low & high - low) + low).astype(np.int32 if high < 2**31 else np.int64)


def _bytes(part: Part, given: ArrayLike, frames: int) -> NDArray[np.uint8]:
    if part.number == "float":
        values = np.asarray(given, np.float32).view(np.uint32).astype(np.int64)
    else:
        values = integers(part.name, given, *part.limits)
    shifts = 8 * np.arange(part.size)[:: 1 if part.little_endian else -1]
    digits = broadcast(part.name, values, part.repeat, frames).T[..., None] >> shifts
    return np.asarray(digits & 0xFF, np.uint8).reshape(frames, part.repeat * part.size)
