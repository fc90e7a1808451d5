"""Bytes to frames, and to VeeRg commands."""

import numpy as np
from numpy.typing import NDArray

from eegdsp._native.protocols import CommandMachine
from eegdsp.protocols._frames import DecoderStats, Frames
from eegdsp.protocols._protocol import Protocol
from eegdsp.protocols._registry import look_up

Bytes = bytes | bytearray | memoryview | NDArray[np.uint8]

_new = object.__new__  # A call to __init__ would take as long as decoding a packet.


class Decoder:
    """Finds the packets of a protocol in a byte stream, however it is split or damaged.

    Args:
        protocol: A name from docs/protocols.md, such as `openeeg-p2`, `cyton` or `thinkgear`.
            For a packet of your own, use `Device.decoder`.
        channels: How many the stream carries, where that can vary. Node n is channel n.
    """

    def __init__(self, protocol: str | Protocol, *, channels: int | None = None) -> None:
        self._format, self._channels = look_up(protocol, channels)
        self._native = self._format.new_decoder(self._channels)

    @property
    def protocol(self) -> str:
        return self._format.name

    @property
    def channels(self) -> int:
        return self._channels

    @property
    def stats(self) -> DecoderStats:
        return DecoderStats(*self._native.stats())

    def _counters(self) -> tuple[int, ...]:
        """The fields of `stats`, in a tenth of the time."""
        return self._native.stats()

    def feed(self, data: Bytes) -> Frames:
        """Decode the next bytes. Damage is counted in `stats`, never raised.

        While the stream is in order, a frame comes out with its packet's last byte. A doubtful
        packet waits for the bytes after it, so end a stream with `flush`.
        """
        frames = _new(Frames)
        frames.counts, frames.index, frames._aux = self._native.decode(data, False)
        return frames

    def flush(self) -> Frames:
        """End the stream: return the frames that were waiting, and skip an unfinished packet."""
        frames = _new(Frames)
        frames.counts, frames.index, frames._aux = self._native.decode(b"", True)
        return frames

    def __copy__(self) -> "Decoder":
        twin = Decoder(self._format, channels=self._channels)
        self._native.copy_to(twin._native)
        return twin

    def __deepcopy__(self, _: object) -> "Decoder":
        return self.__copy__()

    def __repr__(self) -> str:
        return f"Decoder({self.protocol!r}, channels={self._channels})"


class CommandDecoder:
    """The VeeRg board's command machine, with the quirks of the published one."""

    def __init__(self) -> None:
        self._native = CommandMachine()

    def __copy__(self) -> "CommandDecoder":
        twin = CommandDecoder()
        self._native.copy_to(twin._native)
        return twin

    def __deepcopy__(self, _: object) -> "CommandDecoder":
        return self.__copy__()

    def feed(self, data: Bytes) -> list[tuple[int, int]]:
        """Return `(command, mask)` for each command that these bytes complete."""
        return self._native.feed(data)
