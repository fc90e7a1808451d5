"""Coefficients exported by MATLAB's Filter Designer."""

from __future__ import annotations

import os
import re
import warnings
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from eegdsp._output import StrPath
from eegdsp._text import decoded
from eegdsp.design._measure import gain_warning, peak_gain
from eegdsp.filters import Floats, factorised, stability_margins

_MAX_BYTES = 1 << 20
_MAX_POLYNOMIAL = 129
_C_COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)|//[^\r\n]*", re.DOTALL)
_OTHER_STRUCTURE = re.compile(r"Filter Structure *: *(?:Cascade|Parallel|Lattice|State-Space)")
_HEADINGS = ("sos matrix", "scale values", "numerator", "denominator")
_C_INITIALISER = re.compile(r"\]\s*=\s*\{([^;=]*)")


def from_matlab(source: StrPath | ArrayLike, *, scales: ArrayLike | None = None) -> Floats:
    """Import a filter that was designed in MATLAB.

    Parameters
    ----------
    source : str, path-like or array_like
        The path of a coefficient file (``.fcf``), a C header (``.h``) or a MAT-file (``.mat``) that
        MATLAB exported. Or the matrix ``SOS`` itself, shaped (sections, 6).
    scales : array_like, optional
        MATLAB's scale values ``G``, if `source` is a matrix. A file brings its own.

    Returns
    -------
    ndarray
        For an IIR filter, sections in SciPy's layout with the scale values multiplied in, shaped
        (sections, 6). For an FIR filter, its taps as a 1-D array.

    Raises
    ------
    OSError
        If the file cannot be read.
    ValueError
        If it is over 1 MiB or holds no filter that can be read, or `scales` does not suit `source`.

    Warns
    -----
    UserWarning
        If there are no scale values, and the gain is so far from 1 that they seem to be missing.

    Examples
    --------
    >>> from eegdsp import design
    >>> design.from_matlab([[1, 2, 1, 1, -0.5, 0.25]], scales=[0.25, 1]).tolist()
    [[0.25, 0.5, 0.25, 1.0, -0.5, 0.25]]
    """
    if not isinstance(source, str | os.PathLike):
        return _scaled(source, scales)
    if scales is not None:
        raise ValueError("scales goes with an SOS matrix; a file brings its own scale values")
    path = Path(source)
    with path.open("rb") as file:
        data = file.read(_MAX_BYTES + 1)
    try:
        if len(data) > _MAX_BYTES:
            raise ValueError("over 1 MiB, too large for a coefficient file")
        if data.startswith(b"MATLAB ") or path.suffix.lower() == ".mat":
            return _read_mat(path)
        text = decoded(data)
        if _OTHER_STRUCTURE.search(text):
            raise ValueError("only a single filter in direct form or sections can be read")
        code = _C_COMMENT.sub(" ", text)
        return _read_header(code) if _C_INITIALISER.search(code) else _read_fcf(text)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _real(name: str, values: ArrayLike) -> Floats:
    array = np.asarray(values)
    if array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise ValueError(f"{name} must hold only finite real numbers")
    return array.astype(np.float64)


def _scaled(matrix: ArrayLike, scales: ArrayLike | None) -> Floats:
    sos = np.atleast_2d(_real("the SOS matrix", matrix))
    if sos.ndim != 2 or sos.shape[1] != 6 or not len(sos):
        raise ValueError(f"the SOS matrix must have rows b0 b1 b2 a0 a1 a2; got shape {sos.shape}")
    if not sos[:, 3].all():
        raise ValueError(f"section {np.argmin(sos[:, 3] != 0) + 1} has a0 = 0")
    sos = sos / sos[:, 3:4]
    if scales is None:
        if stability_margins(sos).min() > 0 and (message := gain_warning(peak_gain(sos))):
            warnings.warn(message, stacklevel=3)
        return sos
    gains = _real("the scale values", scales).ravel()
    if len(gains) not in (1, len(sos), len(sos) + 1):
        raise ValueError(
            f"{len(sos)} sections take {len(sos)} or {len(sos) + 1} scale values, or one overall "
            f"gain; got {len(gains)}"
        )
    # One gain stands ahead of each section, and one more may follow the last.
    for index, gain in enumerate(gains):
        sos[min(index, len(sos) - 1), :3] *= gain
    return sos


def _from_polynomials(numerator: Floats, denominator: Floats) -> Floats:
    if not denominator[0]:
        raise ValueError("the denominator starts with 0")
    if not denominator[1:].any():
        return numerator / float(denominator[0])
    if max(len(numerator), len(denominator)) > _MAX_POLYNOMIAL or not numerator[0]:
        raise ValueError("convert this filter to second-order sections in MATLAB, then export it")
    return factorised(numerator, denominator)


def _numbers(words: list[str], where: str) -> list[float]:
    values = []
    for word in words:
        try:
            values.append(float(word.replace("−", "-")))
        except ValueError:
            raise ValueError(f"{where}: {word[:30]!r} is not a decimal number") from None
    return values


def _read_fcf(text: str) -> Floats:
    number_format = re.search(r"Coefficient Format *: *(\w+)", text)
    if number_format and number_format[1].lower() != "decimal":
        raise ValueError(f"the coefficients are {number_format[1]}; export them as Decimal")
    blocks = _fcf_blocks(text)
    columns = {
        name: _real(name, [value for row in rows for value in row]) for name, rows in blocks.items()
    }
    if blocks.keys() & _HEADINGS and (unknown := blocks.keys() - _HEADINGS):
        raise ValueError(f"the numbers under {min(unknown)[:40]!r} are not understood")
    if "sos matrix" in blocks:
        rows = blocks["sos matrix"]
        _check_count(text, "Number of Sections", len(rows))
        scales = columns.get("scale values")
        if scales is not None and len(scales) < len(rows):
            raise ValueError(f"{len(rows)} sections but only {len(scales)} scale values")
        return _scaled(rows, scales)
    if "numerator" not in blocks:
        raise ValueError(
            "found no 'SOS Matrix:', 'Numerator:' or C array; export a coefficient file (ASCII), "
            "a C header or a MAT-file from Filter Designer"
        )
    _check_count(text, "(?:Filter|Numerator) Length", len(columns["numerator"]))
    denominator = columns.get("denominator", np.ones(1))
    _check_count(text, "Denominator Length", len(denominator))
    return _from_polynomials(columns["numerator"], denominator)


def _fcf_blocks(text: str) -> dict[str, list[list[float]]]:
    """The rows of numbers under each heading."""
    blocks: dict[str, list[list[float]]] = {}
    heading = None
    for number, line in enumerate(text.splitlines(), 1):
        words = line.partition("%")[0].split()
        if words and words[-1].endswith(":"):
            heading = " ".join(words).rstrip(" :").lower()
            if heading in blocks:
                raise ValueError(f"line {number}: a second {heading!r}; export one filter a file")
            blocks[heading] = []
        elif words and heading:
            blocks[heading].append(_numbers(words, f"line {number}"))
            if heading == "sos matrix" and len(words) != 6:
                raise ValueError(f"line {number}: a section has 6 numbers, not {len(words)}")
    for heading, rows in blocks.items():
        if not rows:
            raise ValueError(f"no numbers follow {heading!r}")
    return blocks


def _check_count(text: str, key: str, found: int) -> None:
    stated = re.search(rf"({key}) *: *(\d+)", text)
    if stated and int(stated[2]) != found:
        raise ValueError(f"'{stated[1]}' is {stated[2]}, but the file holds {found}; is it cut?")


def _read_header(code: str) -> Floats:
    """Array names and types vary, so the arrays are told apart by their order and sizes."""
    arrays, bodies = [], _C_INITIALISER.findall(code)
    for index, body in enumerate(bodies, 1):
        if body.count("}") != body.count("{") + 1:
            raise ValueError(f"array {index} is not closed; is the file cut?")
        words = [re.sub(r"(?<=[\d.])[fF]$", "", word) for word in re.findall(r"[^\s{},]+", body)]
        if not words:
            raise ValueError(f"array {index} is empty")
        arrays.append(_real(f"array {index}", _numbers(words, f"array {index}")))

    sizes = [len(array) for array in arrays]
    if sizes == [sizes[0], 3 * sizes[0]] * 2 and sizes[0] % 2 and sizes[0] > 1:
        rows = np.hstack([arrays[1].reshape(-1, 3), arrays[3].reshape(-1, 3)])
        gains = rows[::2]
        if gains[:, 3].all() and not gains[:, [1, 2, 4, 5]].any():
            return _scaled(rows[1::2], gains[:, 0] / gains[:, 3])
    elif len(arrays) == 2 and not any("{" in body for body in bodies):
        return _from_polynomials(arrays[0], arrays[1])
    elif len(arrays) == 1 and "{" not in bodies[0]:
        if np.abs(arrays[0]).max() > 1 and np.array_equal(arrays[0], np.rint(arrays[0])):
            raise ValueError("integer taps do not say their scale; export them in floating point")
        return arrays[0]
    raise ValueError("the arrays are not those of Filter Designer: NL, NUM, DL and DEN, or B")


def _read_mat(path: Path) -> Floats:
    from scipy.io import loadmat

    try:
        variables = loadmat(path, variable_names=["SOS", "G", "Num", "Den"])
    except NotImplementedError:
        raise ValueError("a version 7.3 MAT-file; save it again with -v7") from None
    except Exception as error:  # SciPy's reader lets errors of many types out of a damaged file.
        raise ValueError("not a readable MAT-file; save it again with -v7") from error
    if "SOS" in variables:
        return _scaled(variables["SOS"], variables.get("G"))
    numerator = _real("Num", variables.get("Num", [])).ravel()
    denominator = _real("Den", variables.get("Den", 1)).ravel()
    if not numerator.size or not denominator.size:
        raise ValueError("the variables must be named SOS and G, or Num and Den")
    return _from_polynomials(numerator, denominator)
