"""Output that real hardware logged: reading it, and comparing it with Python's."""

from __future__ import annotations

import re
import unicodedata
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegdsp._text import decoded
from eegdsp.filters import Chain
from eegdsp.firmware._export._folder import as_chain
from eegdsp.firmware._report import Difference, LogVerification
from eegdsp.firmware._signals import Signal, as_frames, as_input, first_true
from eegdsp.firmware._verify._causes import Log, cause_by_replay

_MOST_BYTES = 256 << 20
_SERIAL_MONITOR_TIME = re.compile(r"^[\d:.]+ -> ")
_HEX_FLOAT = re.compile(r"[-+]?0x[0-9a-f.]+p[-+]?\d+", re.IGNORECASE)
_RAW_SUFFIXES = (".bin", ".raw")


def verify_log(chain: Chain, signal: ArrayLike, log: ArrayLike) -> LogVerification:
    """Compare the output that a real chip logged with what the chain gives in Python.

    If they differ, common mistakes are tried in turn, to find one that gives the log.

    Parameters
    ----------
    chain : Chain or filter
        What the chip is meant to compute. Its state is neither used nor changed.
    signal : array_like, shape (channels, samples)
        The input that the chip was given, starting from zero state.
    log : array_like, shape (output_channels, samples)
        The output that it gave.

    Returns
    -------
    LogVerification
        The verdict, and the cause of a difference if one was found.

    Raises
    ------
    ValueError
        If an array has the wrong shape, or `signal` does not suit the chain or would prove nothing.

    Examples
    --------
    >>> from eegdsp import MovingAverage, firmware
    >>> average = MovingAverage(2, 1, dtype="int32")
    >>> firmware.verify_log(average, [2, 4, 6], [1, 3, 5]).status
    'equal'
    >>> print(firmware.verify_log(average, [2, 4, 6], [1, 3, 6]).difference)
    first at sample 2, channel 0 of the log: expected 5, got 6
    """
    chain = as_chain(chain)
    samples = as_input(chain, signal)
    logged = Log(as_frames("the log", log, chain.output_channels), chain.dtype)
    expected = Signal("input", samples).through(chain)
    count = min(expected.shape[1], logged.values.shape[1])

    if (disagrees := ~logged.agrees_with(expected)).any():
        channel, sample = at = first_true(disagrees)
        difference = Difference("the log", sample, channel, str(expected[at]), logged.text(at))
        cause, explanation = cause_by_replay(chain, samples, expected, logged, at)
        if cause == "unknown":
            explanation += (
                " Check that the chip had this input from zero state, with these coefficients."
                " If you have its source, verify that with --source."
            )
        return LogVerification("different", count, difference, cause, explanation)
    if not logged.equals(expected).all():
        digits = 9 if chain.dtype == np.float32 else 17
        advice = (
            "The log agrees as far as it was written, which cannot prove equal bits: "
            f"print with %a or %.{digits}g, or log the raw {chain.dtype} bytes."
        )
        return LogVerification("incomplete", count, None, "too few digits", advice)
    if expected.shape != logged.values.shape:
        advice = (
            f"Those are equal, but the input gives {expected.shape[1]:,} samples and the log has "
            f"{logged.values.shape[1]:,}: cut the longer one."
        )
        return LogVerification("incomplete", count, None, "length", advice)
    return LogVerification("equal", count)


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
