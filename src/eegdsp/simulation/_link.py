"""What a bad cable or a radio does to a byte stream."""

import numpy as np

from eegdsp.simulation._checks import between, valid_seed

_LONGEST_BURST = 64


class LinkFaults:
    """A model of a bad cable or radio link, which damages a stream of bytes at random.

    Parameters
    ----------
    flip : float, default 0
        The chance, for each byte, that one of its bits is inverted.
    drop : float, default 0
        The chance, for each byte, that 1 to 64 bytes are lost from there on.
    junk : float, default 0
        The chance, for each byte, that 1 to 64 random bytes are inserted before it.
    seed : int, default 0
        The seed of the random numbers.

    Attributes
    ----------
    count : int
        The number of faults so far.

    Raises
    ------
    ValueError
        If a chance is not from 0 to 0.1.

    Examples
    --------
    >>> from eegdsp.simulation import LinkFaults
    >>> link = LinkFaults(flip=0.01)
    >>> arrived = link.apply(bytes(1000))
    >>> sum(byte != 0 for byte in arrived) == link.count > 0
    True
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
        """Damage the next bytes. However a stream is split, the result is the same.

        Parameters
        ----------
        data : bytes-like
            The bytes that are sent.

        Returns
        -------
        bytes
            The bytes that arrive.
        """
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
