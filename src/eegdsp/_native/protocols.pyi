from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Words = NDArray[np.int32]
_Index = NDArray[np.int64]
_ReadAux = Callable[[_Words, _Index, bytes], dict[str, NDArray[Any]]]

class BulkDecoder:
    def __init__(
        self, protocol: str, channels: int, read_aux: _ReadAux, layout: dict[str, Any] | None = None
    ) -> None: ...
    def decode(
        self, data: object, last: bool
    ) -> tuple[_Words, _Index, tuple[tuple[_ReadAux, int, int], _Words, _Index, bytes]]: ...
    def copy_to(self, twin: BulkDecoder) -> None: ...
    def stats(self) -> tuple[int, int, int, int, int, int, int]: ...

class CommandMachine:
    def copy_to(self, twin: CommandMachine) -> None: ...
    def feed(self, data: object) -> list[tuple[int, int]]: ...

def encode(
    protocol: str,
    counts: NDArray[np.int32],
    fields: NDArray[np.uint8],
    counter: int,
    samples_per_packet: int,
    layout: dict[str, Any] | None = None,
) -> bytes: ...
def thinkgear_packet(payload: bytes) -> bytes: ...
