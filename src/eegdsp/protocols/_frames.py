"""What a decoder returns."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Aux = dict[str, NDArray[Any]]
Rows = NDArray[np.int32]
Index = NDArray[np.int64]
# The protocol's reader with the channel and field counts, the decoder's rows, index and readings.
PackedAux = tuple[tuple[Callable[[Rows, Index, bytes], Aux], int, int], Rows, Index, bytes]


@dataclass(frozen=True)
class DecoderStats:
    """What a `Decoder` has seen so far. Every byte fed to it is decoded, skipped or pending.

    Attributes
    ----------
    packets : int
        The number of packets that were accepted.
    lost : int
        The number of packets that the packet counter shows to be missing. More may be lost, since a
        counter wraps around. It is always 0 in a protocol that has no counter.
    repeated : int
        The number of packets with the same counter as the one before.
    rejected : int
        The number of packets that began well and then failed a check.
    skipped_bytes : int
        The number of bytes that belonged to no accepted packet.
    decoded_bytes : int
        The number of bytes in accepted packets.
    pending_bytes : int
        The number of bytes that are held until more arrive.
    """

    packets: int
    lost: int
    repeated: int
    rejected: int
    skipped_bytes: int
    decoded_bytes: int
    pending_bytes: int


class Frames:
    """Samples as a `Decoder` returns them. A frame is one sample of every channel.

    ``len(frames)`` is the number of frames.

    Parameters
    ----------
    counts, index : ndarray
        The attributes of those names.
    aux : mapping of str to ndarray, optional
        The packets' other fields; none by default.

    Attributes
    ----------
    counts : ndarray of int32, shape (channels, frames)
        The numbers as the board sent them, which `Device.to_microvolts` turns into µV. Where a
        board sends float32 values, as in "veerg", these are their bits. For "lines" they are the
        printed numbers, as float64.
    index : ndarray of int64, shape (frames,)
        The number of each frame, from the packet counter. It never wraps around, and it skips the
        numbers of lost frames.
    """

    __slots__ = ("_aux", "counts", "index")

    def __init__(
        self,
        counts: NDArray[np.int32],
        index: NDArray[np.int64],
        *,
        aux: Mapping[str, NDArray[Any]] | None = None,
    ) -> None:
        self.counts = counts
        self.index = index
        self._aux: Aux | PackedAux = dict(aux or {})

    @property
    def aux(self) -> Mapping[str, NDArray[Any]]:
        """The packets' other fields, as arrays by name, with frames along the last axis.

        A reading that only some packets carry, such as "attention", comes with the numbers of its
        frames, as "attention_index". Both are absent if these frames have no such reading.
        """
        # Unpacked on first use: it would take longer than all the rest of a one-packet feed.
        if isinstance(self._aux, tuple):
            (read, channels, count), rows, index, readings = self._aux
            fields = np.ndarray((len(index), count), np.uint8, rows[channels:])
            self._aux = read(fields.T.astype(np.int32, order="C"), index, readings)
        return self._aux

    @classmethod
    def concatenate(cls, parts: Iterable[Frames]) -> Frames:
        """Join the results of several calls to one decoder.

        Parameters
        ----------
        parts : iterable of Frames
            The results, in order.

        Returns
        -------
        Frames
            All their frames.

        Raises
        ------
        ValueError
            If `parts` is empty.
        """
        pieces = list(parts)
        if not pieces:
            raise ValueError("there are no frames to concatenate")
        names = dict.fromkeys(name for piece in pieces for name in piece.aux)
        return cls(
            np.concatenate([piece.counts for piece in pieces], axis=-1),
            np.concatenate([piece.index for piece in pieces]),
            aux={
                name: np.concatenate([p.aux[name] for p in pieces if name in p.aux], axis=-1)
                for name in names
            },
        )

    def __len__(self) -> int:
        return len(self.index)

    def __repr__(self) -> str:
        span = f", index {self.index[0]} to {self.index[-1]}" if len(self) else ""
        return f"<Frames: {len(self.counts)} channels × {len(self)}{span}>"
