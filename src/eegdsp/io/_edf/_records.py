"""The data records of EDF and BDF, in which each signal has a stretch of little-endian integers."""

from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from eegdsp.io._edf._header import Header, Signal

Records = NDArray[np.uint8]  # (records, bytes)

# Larger than a block of floats: the C library then keeps their memory, and need not map it anew.
_CHUNK = 1 << 21


def read_records(file: IO[bytes], header: Header) -> Iterator[tuple[int, Records]]:
    """A few records at a time, with the number of the first."""
    size = header.record_bytes
    step = max(1, _CHUNK // size)
    file.seek(header.size)
    for first in range(0, header.records, step):
        wanted = min(step, header.records - first) * size
        if len(data := file.read(wanted)) < wanted:
            raise ValueError("the file became shorter while it was read")
        yield first, np.frombuffer(data, np.uint8).reshape(-1, size)


def bytes_of(records: Records, signal: Signal, width: int) -> Records:
    return records[:, signal.start * width : (signal.start + signal.length) * width]


def integers(stored: Records, width: int) -> NDArray[Any]:
    """The numbers that the bytes along the last axis stand for."""
    if width == 2:
        return stored.view("<i2")
    # Each is read with the byte before it, which the shift drops as it extends the sign.
    flat = np.concatenate([np.zeros(1, np.uint8), stored.ravel()])
    words = np.ndarray(stored.size // 3, "<i4", flat, strides=3)
    return np.asarray(words >> 8).reshape(*stored.shape[:-1], -1)


def stored_bytes(numbers: NDArray[Any], width: int) -> Records:
    """The bytes of little-endian integers, along a new last axis."""
    return np.ascontiguousarray(numbers)[..., None].view(np.uint8)[..., :width]
