"""What a decoder returns."""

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
    """What a decoder has seen. Every byte fed is decoded, skipped or pending.

    Attributes:
        packets: Packets accepted.
        lost: Packets missing by the counter. A lower bound, since counters wrap; always 0 in a
            protocol that has none.
        repeated: Packets with the same counter as the one before.
        rejected: Packets that began well and failed a check. Their bytes count as skipped.
    """

    packets: int
    lost: int
    repeated: int
    rejected: int
    skipped_bytes: int
    decoded_bytes: int
    pending_bytes: int


class Frames:
    """Decoded samples.

    Attributes:
        counts: int32, (channels, n), as on the wire. For `veerg` these are the bits of float32
            values, which `Device.to_microvolts` reads; so too for a described float32 packet.
            For `lines` they are the printed numbers, as float64.
        index: int64, (n,). The packet counter unwrapped: it always rises, and skips lost frames.
        aux: The protocol's other fields, by name, with frames along the last axis. A reading that
            only some packets carry, such as `"attention"`, comes with `"attention_index"`, and
            both are absent if these bytes held none.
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
        # Unpacked on first use: it would take longer than all the rest of a one-packet feed.
        if isinstance(self._aux, tuple):
            (read, channels, count), rows, index, readings = self._aux
            fields = np.ndarray((len(index), count), np.uint8, rows[channels:])
            self._aux = read(fields.T.astype(np.int32, order="C"), index, readings)
        return self._aux

    @classmethod
    def concatenate(cls, parts: Iterable["Frames"]) -> "Frames":
        """Join the results of several calls to one decoder."""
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
