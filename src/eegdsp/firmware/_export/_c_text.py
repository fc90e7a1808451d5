"""Numbers, arrays and statements as C text."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from eegdsp._version import __version__

_WIDTH = 100
CREDIT = f"Written by eegdsp {__version__}."
# GCC has no macro for that option. Unlike a typedef, this declaration may be repeated.
DOUBLE_CONSTANTS = """\
/* This fails under -fsingle-precision-constant, which would round the constants to float. */
extern char eegdsp_remove_fsingle_precision_constant[sizeof(0.1) == sizeof(double) ? 1 : -1];"""


def c_type(dtype: DTypeLike) -> str:
    name = np.dtype(dtype).name
    return {"float64": "double", "float32": "float"}.get(name, f"{name}_t")


def literal(value: np.generic) -> str:
    """Floats are hexadecimal, which no compiler can round another way."""
    if value.dtype.kind != "f":
        return str(value)
    digits, exponent = float(value.item()).hex().split("p")
    return f"{digits.rstrip('0').rstrip('.')}p{exponent}{'f' if value.itemsize == 4 else ''}"


def is_uniform(values: NDArray[Any]) -> bool:
    """Whether one literal stands for them all, down to the sign of a zero."""
    return values.tobytes() == values[:1].tobytes() * len(values)


def constant_array(name: str, values: NDArray[Any]) -> str:
    """A line for each row of a table, or for every four elements of a list."""
    rows = values if values.ndim == 2 else np.split(values, range(4, len(values), 4))
    lines = []
    for row in rows:
        if values.dtype.kind == "f":
            lines.append(f"    /* {' '.join(f'{value:.7g}' for value in row)} */")
        lines.append(f"    {', '.join(map(literal, row))},")
    head = f"static const {c_type(values.dtype)} {name}[{values.size}] = {{"
    return "\n".join([head, *lines, "};"])


def block(head: str, statements: Iterable[str]) -> str:
    """A function, loop or branch. Preprocessor lines stay at the margin."""
    lines = [line for statement in statements for line in statement.splitlines()]
    body = [line if line.startswith("#") else f"    {line}" for line in lines]
    return "\n".join([f"{head} {{", *body, "}"])


def loop(control: str, statements: Iterable[str]) -> str:
    """A `for` that the compiler is asked not to unroll."""
    return block(f"EEGDSP_NO_UNROLL for ({control})", statements)


def comment(lines: list[str]) -> str:
    first, *rest = lines
    return "\n".join([f"/* {first}", *(f" * {line}" for line in rest), " */"])


def function(start: str, parameters: Iterable[str], statements: Iterable[str]) -> str:
    """`start` is the return type and the name."""
    lines = [f"{start}("]
    for parameter in parameters:
        if len(lines[-1]) + len(parameter) > _WIDTH - len(") {"):
            lines.append(" " * (len(start) + 1))
        lines[-1] += f"{parameter}, "
    return block("\n".join(map(str.rstrip, lines)).removesuffix(",") + ")", statements)


def wrapped(code: str) -> str:
    """Breaks each long call or loop head after a comma or a semicolon."""

    def pieces(line: str) -> Iterator[str]:
        margin = " " * (len(line) - len(line.lstrip()) + 8)
        while len(line) > _WIDTH and "(" in line:
            if (at := max(line.rfind(mark, 0, _WIDTH + 1) for mark in (", ", "; "))) < 0:
                break
            yield line[: at + 1]
            line = margin + line[at + 2 :]
        yield line

    return "\n".join(piece for line in code.splitlines() for piece in pieces(line))
