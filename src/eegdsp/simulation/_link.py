"""What a bad cable or a radio does to a byte stream."""

import numpy as np

from eegdsp.simulation._checks import between, valid_seed

_LONGEST_BURST = 64


class LinkFaults:
    """Damages a stream. Each option is the chance, per byte, that its fault begins there.

    flip: one bit is inverted.
    drop: 1 to 64 bytes are lost.
    junk: 1 to 64 random bytes are inserted.

    `count` is the number of faults so far.
    """

    def __init__(self, *, flip: float = 0, drop: float = 0, junk: float = 0, seed: int = 0) -> None:
        chances = {"flip": flip, "drop": drop, "junk": junk}
        self._chances = np.array([between(*option, 0, 0.1) for option in chances.items()])
        self._rng = np.random.default_rng(valid_seed(seed))
        self._to_drop = 0
        self._to_keep = self._draw_distance()
        self.count = 0

    def __repr__(self) -> str:
        return "LinkFaults(flip={:g}, drop={:g}, junk={:g})".format(*self._chances)

    def apply(self, data: bytes) -> bytes:
        """What arrives of the next bytes sent. Any split of the stream gives the same result."""
        rest, arrived = memoryview(data).cast("B"), bytearray()
        while rest:
            if self._to_drop:
                dropped = min(self._to_drop, len(rest))
                self._to_drop, rest = self._to_drop - dropped, rest[dropped:]
            elif self._to_keep:
                kept = min(self._to_keep, len(rest))
                arrived += rest[:kept]
                self._to_keep, rest = self._to_keep - kept, rest[kept:]
            else:
                arrived += self._damage(rest[0])
                self._to_keep, rest = self._draw_distance(), rest[1:]
        return bytes(arrived)

    def _damage(self, byte: int) -> bytes:
        self.count += 1
        kind = self._rng.choice(["flip", "drop", "junk"], p=self._chances / self._chances.sum())
        if kind == "flip":
            return bytes([byte ^ (1 << int(self._rng.integers(8)))])
        burst = int(self._rng.integers(_LONGEST_BURST)) + 1
        if kind == "junk":
            return self._rng.bytes(burst) + bytes([byte])
        self._to_drop = burst - 1
        return b""

    def _draw_distance(self) -> int:
        chance = self._chances.sum()
        return int(self._rng.geometric(chance)) - 1 if chance else 2**63
