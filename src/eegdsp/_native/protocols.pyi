import numpy as np
from numpy.typing import NDArray

class BulkDecoder:
    def __init__(self, protocol: int, channels: int) -> None: ...
    def decode(
        self, data: object, last: bool
    ) -> tuple[NDArray[np.int32], NDArray[np.int64], bytes]: ...
    def stats(self) -> tuple[int, int, int, int, int, int, int]: ...

class CommandMachine:
    def feed(self, data: object) -> list[tuple[int, int]]: ...

def encode(
    protocol: int,
    counts: NDArray[np.int32],
    aux: NDArray[np.uint8],
    counter: int,
    samples_per_packet: int,
) -> bytes: ...
def thinkgear_packet(payload: bytes) -> bytes: ...
