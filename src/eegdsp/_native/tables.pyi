import numpy as np
from numpy.typing import NDArray

def split_lines(text: str) -> list[str]: ...
def scan(
    lines: list[str],
    delimiter: str | None,
    decimal_comma: bool,
    width: int,
    numeric: list[int],
    textual: list[int],
) -> tuple[NDArray[np.float64], dict[int, list[str]]] | None: ...
