"""What a compiler that fuses multiplies and adds makes of the floating-point kernels."""

import math
import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegdsp.filters import Spec, runner

MOST_OPERATIONS = 100_000


def fused_outputs(specs: Sequence[Spec], x: NDArray[Any], channel: int) -> Iterator[NDArray[Any]]:
    """Outputs in which this one channel was fused. In a b - c d, either product can be."""
    families = [re.sub("_f(32|64)", "", spec.name) for spec in specs]
    work = sum(s.size + 1 for s, family in zip(specs, families, strict=True) if family in _MODELS)
    if not 0 < work * x.shape[1] <= MOST_OPERATIONS:
        return
    for fuse_first in (True, False) if any(f.startswith("df") for f in families) else (True,):
        y = x
        with np.errstate(all="ignore"):
            for spec, family in zip(specs, families, strict=True):
                row, y = y[channel], runner(spec).process(y)
                if family in _MODELS and spec.dtype.kind == "f":
                    row = row.astype(spec.coefficients[0].dtype)
                    y[channel] = _MODELS[family](spec, list(row), channel, fuse_first)
        yield y


def fma(a: Any, b: Any, c: Any) -> Any:
    """a b + c, rounded once, for NumPy scalars of one type."""
    plain = a * b + c
    if not math.isfinite(plain):
        return plain
    return type(a)(float(Fraction(float(a)) * Fraction(float(b)) + Fraction(float(c))))


def _df2(spec: Spec, x: list[Any], channel: int, fuse_first: bool) -> list[Any]:
    # Where sections are unrolled, one's gain can be fused into the next one's first sum.
    gain = spec.dtype.type(1)
    for number, (a1, a2, b1, b2, next_gain) in enumerate(spec.coefficients[0]):
        d1 = d2 = spec.dtype.type(0)
        for n, value in enumerate(x):
            w = fma(-a2, d2, _sum(-a1, d1, gain, value, fuse_first or number == 0))
            x[n] = fma(b2, d2, fma(b1, d1, w))
            d1, d2 = w, d1
        gain = next_gain
    return [value * gain for value in x]


def _df2t(spec: Spec, x: list[Any], channel: int, fuse_first: bool) -> list[Any]:
    for b0, b1, b2, a1, a2 in spec.coefficients[0]:
        z0 = z1 = spec.dtype.type(0)
        for n, value in enumerate(x):
            y = x[n] = fma(b0, value, z0)
            z0 = _sum(b1, value, -a1, y, fuse_first) + z1
            z1 = _sum(b2, value, -a2, y, fuse_first)
    return x


def _sum(a: Any, b: Any, c: Any, d: Any, fuse_first: bool) -> Any:
    """a b + c d."""
    return fma(a, b, c * d) if fuse_first else fma(c, d, a * b)


def _df2t_cmsis(spec: Spec, x: list[Any], channel: int, fuse_first: bool) -> list[Any]:
    for b0, b1, b2, feedback1, feedback2 in spec.coefficients[0]:
        d1 = d2 = spec.dtype.type(0)
        for n, value in enumerate(x):
            y = x[n] = fma(b0, value, d1)
            d1 = fma(feedback1, y, fma(b1, value, d2))
            d2 = _sum(b2, value, feedback2, y, fuse_first)
    return x


def _df1(spec: Spec, x: list[Any], channel: int, fuse_first: bool) -> list[Any]:
    for b0, b1, b2, feedback1, feedback2 in spec.coefficients[0]:
        x1 = x2 = y1 = y2 = spec.dtype.type(0)
        for n, value in enumerate(x):
            forward = fma(b2, x2, _sum(b0, value, b1, x1, fuse_first))
            x[n] = fma(feedback2, y2, fma(feedback1, y1, forward))
            x1, x2, y1, y2 = value, x1, x[n], y1
    return x


def _fir(spec: Spec, x: list[Any], channel: int, fuse_first: bool) -> list[Any]:
    y = [spec.dtype.type(0)] * len(x)
    for age, tap in enumerate(spec.coefficients[0]):
        y[age:] = [fma(tap, value, total) for value, total in zip(x, y[age:], strict=False)]
    return y


def _convert(spec: Spec, x: list[Any], channel: int, fuse_first: bool) -> list[Any]:
    scale, offset = (values[channel] for values in spec.coefficients)
    return [fma(value, scale, offset) for value in x]


_MODELS = {
    "df2": _df2,
    "df2t": _df2t,
    "df2t_cmsis": _df2t_cmsis,
    "df1": _df1,
    "fir": _fir,
    "convert": _convert,
}
