"""Numbers and arrays as exact C."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from eegdsp._version import __version__

CREDIT = f"Written by eegdsp {__version__}."


def c_type(dtype: DTypeLike) -> str:
    name = np.dtype(dtype).name
    return {"float64": "double", "float32": "float"}.get(name, f"{name}_t")


def literal(value: np.generic) -> str:
    """Floats are hexadecimal, which no compiler can round another way."""
    if value.dtype.kind != "f":
        return str(value)
    digits, exponent = float(value.item()).hex().split("p")
    return f"{digits.rstrip('0').rstrip('.')}p{exponent}{'f' * (value.itemsize == 4)}"


def is_uniform(values: NDArray[Any]) -> bool:
    """Whether one literal stands for them all, down to the sign of a zero."""
    return values.tobytes() == values[:1].tobytes() * len(values)


def constant_array(name: str, values: NDArray[Any], element: str | None = None) -> str:
    """A line for each row of a table, or for every four elements of a list."""
    rows = values if values.ndim == 2 else np.split(values, range(4, len(values), 4))
    lines = []
    for row in rows:
        if values.dtype.kind == "f":
            lines.append(f"    /* {' '.join(f'{value:.7g}' for value in row)} */")
        lines.append(f"    {', '.join(map(literal, row))},")
    head = f"static const {element or c_type(values.dtype)} {name}[{values.size}] = {{"
    return "\n".join([head, *lines, "};"])


def block(head: str, statements: Iterable[str]) -> str:
    """A function, loop or branch. Preprocessor lines stay at the margin."""
    lines = [line for statement in statements for line in statement.splitlines()]
    body = [line if line.startswith("#") else f"    {line}" for line in lines]
    return "\n".join([f"{head} {{", *body, "}"])


def loop(control: str, statements: Iterable[str]) -> str:
    """A `for` that the compiler is asked not to unroll."""
    return f"EEGDSP_KEEP_LOOP\n{block(f'for ({control})', statements)}"
