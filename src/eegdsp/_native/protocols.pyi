from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Words = NDArray[np.int32]
_Index = NDArray[np.int64]
_ReadAux = Callable[[_Words, _Index, bytes], dict[str, NDArray[Any]]]

class BulkDecoder:
    def __init__(self, protocol: int, channels: int, read_aux: _ReadAux) -> None: ...
    def decode(
        self, data: object, last: bool
    ) -> tuple[_Words, _Index, tuple[_ReadAux, _Words, int, _Index, bytes]]: ...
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
