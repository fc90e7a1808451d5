"""Counts to the bytes that a board would send."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegdsp._checks import integer
from eegdsp._native import protocols as native
from eegdsp.protocols._protocol import Field, integers
from eegdsp.protocols._registry import look_up


class Encoder:
    """Writes the packets of a protocol. The counter carries on from one call to the next.

    Args:
        protocol: As for `Decoder`.
        channels: As for `Decoder`.
        counter: The index of the first frame.
        samples_per_packet: For `node`, 1 to 64 (the default). Fewer give less delay and more bytes.
    """

    def __init__(
        self,
        protocol: str,
        *,
        channels: int | None = None,
        counter: int = 0,
        samples_per_packet: int | None = None,
    ) -> None:
        self._format, self._channels = look_up(protocol, channels)
        self._protocol = protocol
        self._counter = integer("counter", counter, 0, self._format.counter_period - 1)
        most = self._format.max_samples_per_packet
        wanted = most if samples_per_packet is None else samples_per_packet
        self._samples_per_packet = integer(f"samples_per_packet of {protocol}", wanted, 1, most)

    @property
    def protocol(self) -> str:
        return self._protocol

    @property
    def channels(self) -> int:
        return self._channels

    def encode(self, counts: ArrayLike, **aux: ArrayLike) -> bytes:
        """Encode (channels, n) integers; 1-D is one frame, or the samples of a single channel.

        `aux` sets the protocol's other fields, by their names in `Frames.aux`, to one value or one
        for each frame. ThinkGear readings make one more packet, after the samples.
        """
        frames = self._checked(counts)
        known = [*(field.name for field in self._format.fields), *self._format.reading_names]
        for name in aux.keys() - known:
            raise TypeError(
                f"{self._protocol} has no field {name!r}; it has {', '.join(known) or 'none'}"
            )
        readings = self._format.encode_readings(aux)
        packets = native.encode(
            self._format.name,
            frames,
            self._fields(aux, len(frames)),
            self._counter % self._format.counter_period,
            self._samples_per_packet,
        )
        self._counter += len(frames)
        return packets + readings

    def _checked(self, counts: ArrayLike) -> NDArray[np.int32]:
        values = integers(f"counts of {self._protocol}", counts, *self._format.limits)
        if values.ndim == 1:
            values = values[None] if self._channels == 1 else values[:, None]
        if values.ndim != 2 or len(values) != self._channels:
            raise ValueError(
                f"counts must have shape ({self._channels}, n), got {np.shape(counts)}"
            )
        frames = np.ascontiguousarray(values.T, dtype=np.int32)
        if self._format.float_counts and not np.isfinite(frames.view(np.float32)).all():
            raise ValueError(
                f"counts of {self._protocol} must be the bits of finite float32 values; "
                "use Device.to_counts"
            )
        return frames

    def _fields(self, aux: Mapping[str, ArrayLike], frames: int) -> NDArray[np.uint8]:
        rows = [
            _codes(field, aux.get(field.name), field.rows or self._channels, frames)
            for field in self._format.fields
        ]
        codes = np.concatenate(rows or [np.zeros((1, frames), np.uint8)])
        return self._format.fields_to_send(codes, self._counter).T.copy()

    def __repr__(self) -> str:
        return f"Encoder({self._protocol!r}, channels={self._channels})"


def _codes(field: Field, given: ArrayLike | None, rows: int, frames: int) -> NDArray[np.uint8]:
    """The bytes that a field's values are sent as, with shape (rows, frames)."""
    if given is None:
        code = field.first_code + field.values.index(field.default)
        return np.full((rows, frames), code, np.uint8)
    values = integers(field.name, given, min(field.values), max(field.values))
    table = np.full(max(field.values) + 1, -1)
    table[list(field.values)] = field.first_code + np.arange(len(field.values))
    codes = table[values[:, None] if values.ndim == 1 and rows > 1 else values]
    if (codes < 0).any():
        raise ValueError(f"{field.name} must be one of {', '.join(map(str, field.values))}")
    try:
        return np.broadcast_to(codes, (rows, frames)).astype(np.uint8)
    except ValueError:
        shapes = f"({rows},) or ({rows}, {frames})" if rows > 1 else f"({frames},)"
        raise ValueError(
            f"{field.name} must be one value or have shape {shapes}, got {values.shape}"
        ) from None
