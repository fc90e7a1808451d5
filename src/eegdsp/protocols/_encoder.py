"""Counts to the bytes that a board would send."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegdsp._checks import integer
from eegdsp.protocols._protocol import Protocol, integers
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
        protocol: str | Protocol,
        *,
        channels: int | None = None,
        counter: int = 0,
        samples_per_packet: int | None = None,
    ) -> None:
        self._format, self._channels = look_up(protocol, channels)
        self._protocol = self._format.name
        self._counter = integer("counter", counter, 0, self._format.counter_period - 1)
        most = self._format.max_samples_per_packet
        wanted = most if samples_per_packet is None else samples_per_packet
        self._samples_per_packet = integer(
            f"samples_per_packet of {self._protocol}", wanted, 1, most
        )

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
        known = [*(field.name for field in self._format.fields), *self._format.other_names]
        for name in aux.keys() - known:
            raise TypeError(
                f"{self._protocol} has no field {name!r}; it has {', '.join(known) or 'none'}"
            )
        packets = self._format.encode(frames, aux, self._counter, self._samples_per_packet)
        self._counter += len(frames)
        return packets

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

    def __repr__(self) -> str:
        return f"Encoder({self._protocol!r}, channels={self._channels})"
