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
    """Turns the bytes that a board sends into counts, the numbers from its converter.

    It finds the packets however the stream is split or damaged. `Device.decoder` makes the right
    one for a board, also for a packet format of your own.

    Parameters
    ----------
    protocol : str
        The packet format: "openeeg-p2", "openeeg-p3", "cyton", "cyton-daisy", "ads1299",
        "thinkgear", "nctu16", "veerg", "node", "pcm16", "chords" or "lines".
    channels : int, optional
        How many channels the stream carries, where the protocol lets that vary. By default it is
        the protocol's usual number. In "node", the electrode with id n is row n of the counts.

    Raises
    ------
    ValueError
        If the protocol is unknown, or cannot carry that many channels.

    Notes
    -----
    Any split of a stream gives the same frames and statistics. A decoder's memory does not grow
    with the stream. ``copy.copy`` of a decoder or an encoder carries on from the same point, with a
    state of its own.

    A packet is held back until about one more has arrived (two for "ads1299", "chords" and
    described packets) when its counter jumps, when it follows damage, or when its data looks like
    the start of another packet.

    Examples
    --------
    Three packets are sent, and the second loses a byte:

    >>> import numpy as np
    >>> from eegdsp import Decoder, Encoder, Frames
    >>> data = Encoder("cyton").encode(np.ones((8, 3), int))
    >>> decoder = Decoder("cyton")
    >>> frames = Frames.concatenate([decoder.feed(data[:40] + data[41:]), decoder.flush()])
    >>> frames.index.tolist(), frames.counts.shape, decoder.stats.lost
    ([0, 2], (8, 2), 1)
    """

    def __init__(self, protocol: str | Protocol, *, channels: int | None = None) -> None:
        self._format, self._channels = look_up(protocol, channels)
        self._native = self._format.new_decoder(self._channels)

    @property
    def protocol(self) -> str:
        """The name of the packet format."""
        return self._format.name

    @property
    def channels(self) -> int:
        """The number of channels in each frame."""
        return self._channels

    @property
    def stats(self) -> DecoderStats:
        """The counts of packets and bytes so far, as a `DecoderStats`."""
        return DecoderStats(*self._native.stats())

    def _counters(self) -> tuple[int, ...]:
        """The fields of `stats`, in a tenth of the time."""
        return self._native.stats()

    def feed(self, data: Bytes) -> Frames:
        """Decode the next bytes. Damage is counted in `stats`, and never raises an error.

        While the stream is in order, a frame comes out with its packet's last byte. A doubtful
        packet waits for the bytes after it, so end a stream with `flush`.

        Parameters
        ----------
        data : bytes-like
            The next bytes of the stream, cut anywhere.

        Returns
        -------
        Frames
            The frames that these bytes complete. There may be none.
        """
        frames = _new(Frames)
        frames.counts, frames.index, frames._aux = self._native.decode(data, False)
        return frames

    def flush(self) -> Frames:
        """End the stream. The bytes of an unfinished packet are counted as skipped.

        Returns
        -------
        Frames
            The frames that were waiting for more bytes. There may be none.
        """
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
    """Finds the commands in the bytes that a computer sends to a VeeRg board.

    A command is the bytes ``01 02``, a command byte, a channel mask for commands 0x30 to 0x33, and
    ``03``. This follows the board's published state machine, with its two quirks. A wrong byte is
    used up even if it is ``01``, and a wrong byte in place of ``03`` leaves the mask for the next
    command. The values of the commands are eegdsp's own.

    Examples
    --------
    >>> from eegdsp import CommandDecoder
    >>> CommandDecoder().feed(bytes.fromhex("01 02 30 0F 03"))
    [(48, 15)]
    """

    def __init__(self) -> None:
        self._native = CommandMachine()

    def __copy__(self) -> "CommandDecoder":
        twin = CommandDecoder()
        self._native.copy_to(twin._native)
        return twin

    def __deepcopy__(self, _: object) -> "CommandDecoder":
        return self.__copy__()

    def feed(self, data: Bytes) -> list[tuple[int, int]]:
        """Decode the next bytes.

        Parameters
        ----------
        data : bytes-like
            The next bytes of the stream, cut anywhere.

        Returns
        -------
        list of tuple of int
            A pair ``(command, mask)`` for each command that these bytes complete.
        """
        return self._native.feed(data)
