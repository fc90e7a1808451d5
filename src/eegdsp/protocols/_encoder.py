"""Counts to the bytes that a board would send."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegdsp._checks import integer
from eegdsp.protocols._protocol import Protocol, integers
from eegdsp.protocols._registry import look_up


class Encoder:
    """Turns counts into the bytes that a board would send; the reverse of a `Decoder`.

    The packet counter carries on from one call to the next.

    Parameters
    ----------
    protocol : str
        The packet format: one of the names that `Decoder` takes.
    channels : int, optional
        How many channels to send, where the protocol lets that vary. By default it is the
        protocol's usual number.
    counter : int, default 0
        The index of the first frame. It must fit the protocol's counter.
    samples_per_packet : int, optional
        Only for "node": from 1 to 64, which is the default. Fewer give less delay and more bytes.

    Raises
    ------
    ValueError
        If the protocol is unknown, or another argument is out of its range.

    Examples
    --------
    >>> from eegdsp import Encoder
    >>> Encoder("openeeg-p2", channels=2).encode([512, 513], switches=1).hex(" ")
    'a5 5a 02 00 02 00 02 01 01'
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
        """The name of the packet format."""
        return self._protocol

    @property
    def channels(self) -> int:
        """The number of channels in each frame."""
        return self._channels

    def encode(self, counts: ArrayLike, **aux: ArrayLike) -> bytes:
        """Make the packets for the next frames.

        Parameters
        ----------
        counts : array_like of int, shape (channels, frames)
            The samples, as `Device.to_counts` gives them. A 1-D array is one frame, or all the
            samples if there is only one channel.
        **aux : array_like
            The packet's other fields, under the names that they have in `Frames.aux`. Each is one
            value, or one for each frame. ThinkGear readings, such as ``attention``, make one more
            packet after the samples.

        Returns
        -------
        bytes
            The packets, one after another.

        Raises
        ------
        TypeError
            If the counts are not integers, or the protocol has no field of a given name.
        ValueError
            If an array has the wrong shape, or a value does not fit its place in the packet.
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
