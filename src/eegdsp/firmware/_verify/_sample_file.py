"""Plain tables of samples: what a chip prints or dumps, with no rate and no names."""

import re
import unicodedata
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegdsp._text import decoded

_MOST_BYTES = 256 << 20
_SERIAL_MONITOR_TIME = re.compile(r"^[\d:.]+ -> ")
_HEX_FLOAT = re.compile(r"[-+]?0x[0-9a-f.]+p[-+]?\d+", re.IGNORECASE)
_RAW_SUFFIXES = (".bin", ".raw")


class NotATable(ValueError):
    """The file is something else, which another reader may know."""


def read_table(path: Path, channels: int, raw_dtype: np.dtype[Any] | None = None) -> NDArray[Any]:
    """(channels, n) from .npy, from text with a line a frame, or from little-endian frames."""
    if path.stat().st_size > _MOST_BYTES:
        raise NotATable(f"{path} is larger than {_MOST_BYTES >> 20} MB")
    if path.suffix.lower() == ".npy":
        try:
            return np.array(np.lib.format.open_memmap(path, mode="r"))
        except (ValueError, EOFError) as error:
            raise ValueError(f"{path} is not a NumPy array of numbers, or is cut short") from error
    data = path.read_bytes()
    if raw_dtype is None or path.suffix.lower() not in _RAW_SUFFIXES:
        return _parse(path, decoded(data), channels)
    if len(data) % (channels * raw_dtype.itemsize):
        raise ValueError(f"{path} does not hold whole frames of {channels} {raw_dtype} values")
    return np.frombuffer(data, raw_dtype.newbyteorder("<")).reshape(-1, channels).T


def _parse(path: Path, text: str, channels: int) -> NDArray[np.float64]:
    """Lines before the first row of numbers are a banner or a header."""
    rows: list[list[float]] = []
    lines = [] if "\0" in text else re.split(r"\r\n|\r|\n", text.rstrip("\x1a"))
    for number, line in enumerate(lines, 1):
        cells = _cells(line)
        row = _numbers(cells)
        is_header = not rows and not any(_numbers([cell]) for cell in cells[:channels])
        if not cells or is_header or (not rows and row is None and len(cells) != channels):
            continue
        if row is not None and len(row) == channels:
            rows.append(row)
        elif not rows and row is not None:
            raise NotATable(f"{path} has {len(cells)} columns, not {channels}, on line {number}")
        elif rows and number == len(lines) and len(cells) <= channels:
            warnings.warn(f"{path}: left out the last line, which is cut short", stacklevel=2)
        else:
            raise ValueError(f"{path}, line {number}: expected {channels} numbers: {line[:60]!r}")
    if not rows:
        raise NotATable(f"{path} has no lines of {channels} numbers")
    return np.array(rows).T


def _cells(line: str) -> list[str]:
    line = unicodedata.normalize("NFKC", line)
    line = _SERIAL_MONITOR_TIME.sub("", line.partition("#")[0].replace("−", "-").replace('"', ""))
    line = line.strip().strip(",;")
    if ";" in line or ("\t" in line and not re.search(r",\s", line)):
        line = line.replace(",", ".")  # Where another sign parts the cells, commas are decimal.
    return re.findall(r"[^\s,;]+", line)


def _numbers(cells: list[str]) -> list[float] | None:
    try:
        return [float.fromhex(c) if _HEX_FLOAT.fullmatch(c) else float(c) for c in cells]
    except (ValueError, OverflowError):
        return None
