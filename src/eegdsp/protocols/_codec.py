"""Bytes to frames and back, and recognising a protocol by decoding with each."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegdsp._checks import integer
from eegdsp._native.host import CommandMachine
from eegdsp.protocols._builtin import PROTOCOLS, look_up
from eegdsp.protocols._frames import DecoderStats, Frames
from eegdsp.protocols._protocol import Protocol, integers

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

    def __copy__(self) -> Decoder:
        twin = Decoder(self._format, channels=self._channels)
        self._native.copy_to(twin._native)
        return twin

    def __deepcopy__(self, _: object) -> Decoder:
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

    def __copy__(self) -> CommandDecoder:
        twin = CommandDecoder()
        self._native.copy_to(twin._native)
        return twin

    def __deepcopy__(self, _: object) -> CommandDecoder:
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
        self._counter = integer("counter", counter, 0, self._format.counter_period - 1)
        most = self._format.max_samples_per_packet
        wanted = most if samples_per_packet is None else samples_per_packet
        self._samples_per_packet = integer(
            f"samples_per_packet of {self.protocol}", wanted, 1, most
        )

    @property
    def protocol(self) -> str:
        """The name of the packet format."""
        return self._format.name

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
                f"{self.protocol} has no field {name!r}; it has {', '.join(known) or 'none'}"
            )
        packets = self._format.encode(frames, aux, self._counter, self._samples_per_packet)
        self._counter += len(frames)
        return packets

    def _checked(self, counts: ArrayLike) -> NDArray[np.int32]:
        values = integers(f"counts of {self.protocol}", counts, *self._format.limits)
        if values.ndim == 1:
            values = values[None] if self._channels == 1 else values[:, None]
        if values.ndim != 2 or len(values) != self._channels:
            raise ValueError(
                f"counts must have shape ({self._channels}, n), got {np.shape(counts)}"
            )
        frames = np.ascontiguousarray(values.T, dtype=np.int32)
        if self._format.float_counts and not np.isfinite(frames.view(np.float32)).all():
            raise ValueError(
                f"counts of {self.protocol} must be the bits of finite float32 values; "
                "use Device.to_counts"
            )
        return frames

    def __repr__(self) -> str:
        return f"Encoder({self.protocol!r}, channels={self._channels})"


class Trial(NamedTuple):
    """A sample of bytes as one protocol decodes it, to tell whether it is in that protocol."""

    protocol: str
    frames: Frames
    stats: DecoderStats


def try_decoding(protocol: str, channels: int, sample: bytes) -> Trial:
    decoder = Decoder(protocol, channels=channels)
    frames = [decoder.feed(sample), decoder.flush()]
    joined = Frames.concatenate(frames) if decoder.stats.packets else frames[0]
    return Trial(protocol, joined, decoder.stats)


def best_trial(name: str, sample: bytes) -> Trial | None:
    """With the channel count that fits best, if any does."""
    protocol = PROTOCOLS[name]
    tried = protocol.trial_channels
    counts = protocol.channel_choices if tried is None else tried
    trials = (try_decoding(name, n, sample) for n in counts)
    best = max(trials, key=lambda trial: protocol.score(trial.stats), default=None)
    return best if best and protocol.plausible(best.frames, best.stats, len(sample)) else None


def fitting_protocols(sample: bytes) -> list[Trial]:
    """The protocols that fit closely, best first, each with its best channel count."""
    fits = [trial for name in PROTOCOLS if (trial := best_trial(name, sample))]
    fits.sort(key=_decoded, reverse=True)
    others = [trial for trial in fits if not PROTOCOLS[trial.protocol].yields_to_others]
    if others and 4 * _decoded(others[0]) >= 3 * _decoded(fits[0]):
        fits = others
    return [trial for trial in fits if 2 * _decoded(trial) >= _decoded(fits[0])]


def _decoded(trial: Trial) -> int:
    return trial.stats.decoded_bytes
