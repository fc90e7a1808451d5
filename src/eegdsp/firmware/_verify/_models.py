"""Python models of filters whose last bits differ from the core's.

There are two kinds: the core's own kernels as a compiler with fused multiply-add builds them, and
the forms in which people write a floating-point biquad by hand.
"""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import product
from typing import Any, NamedTuple, TypeGuard

import numpy as np
from numpy.typing import NDArray

from eegdsp.filters import ARITHMETICS, BiquadCascade, Chain, Stage, runner

_MOST_OPERATIONS = 100_000
# In a b + c d, a compiler may fuse either product.
_UNFUSED, _FIRST, _SECOND = range(3)


class _Arithmetic(NamedTuple):
    state: type[np.floating[Any]]
    constants: type[np.floating[Any]]  # Sums are made in this type, too.
    fusing: int

    def stored(self, value: Any) -> Any:
        return self.constants(self.state(value))

    def add(self, total: Any, *products: tuple[Any, Any]) -> Any:
        """total + a b + c d + ..., from the left."""
        for a, b in products:
            total = _fma(a, b, total) if self.fusing else total + a * b
        return total

    def dot(self, first: tuple[Any, Any], second: tuple[Any, Any], *others: tuple[Any, Any]) -> Any:
        if self.fusing == _FIRST:
            first, second = second, first
        return self.add(first[0] * first[1], second, *others)


_Structure = Callable[[_Arithmetic, NDArray[Any], NDArray[Any]], Iterator[Any]]
# One channel of a stage's output, from all its inputs; or None to leave the stage to the core.
_Model = Callable[[Stage, int, NDArray[Any]], NDArray[Any] | None]


class Form(NamedTuple):
    """A biquad written by hand."""

    structure: str
    ops: _Arithmetic

    def __str__(self) -> str:
        fused = "fused " if self.ops.fusing else ""
        mixed = "" if self.ops.state is self.ops.constants else " with double constants"
        return f"{fused}{self.structure} in {np.dtype(self.ops.state)}{mixed}"

    def cause(self, chain: Chain) -> str:
        if self.ops.fusing:
            return "fused multiply-add"
        dtypes = [stage.dtype for stage in chain.stages if _is_float_cascade(stage)]
        if np.dtype(np.float64) in dtypes and self.ops.constants is np.float32:
            return "32-bit double"
        return "operation order"

    def through(self, chain: Chain, samples: NDArray[Any], channel: int) -> NDArray[Any]:
        """One channel, as (1, n), with every floating-point cascade in this form."""
        return _through(self._model, chain.stages, samples, channel)

    def _model(self, stage: Stage, channel: int, x: NDArray[Any]) -> NDArray[Any] | None:
        if not _is_float_cascade(stage):
            return None
        sections = stage.sos[:, [0, 1, 2, 4, 5]] * [1, 1, 1, -1, -1]
        return _cascade(_STRUCTURES[self.structure], self.ops, sections, x[channel])


def other_forms(chain: Chain, samples: int) -> Iterator[Form]:
    """The unfused ones first, and none if there are too many samples to try them."""
    sections = sum(len(stage.sos) for stage in chain.stages if _is_float_cascade(stage))
    if 0 < sections * samples * _channels_replayed(chain) <= _MOST_OPERATIONS // len(_STRUCTURES):
        types = (np.float32, np.float32), (np.float32, np.float64), (np.float64, np.float64)
        for fusing, pair, structure in product((_UNFUSED, _FIRST, _SECOND), types, _STRUCTURES):
            yield Form(structure, _Arithmetic(pair[0], pair[1], fusing))


def fused_outputs(chain: Chain, samples: NDArray[Any], channel: int) -> Iterator[NDArray[Any]]:
    """One channel, as (1, n), for each way of fusing; nothing if that would take too long."""
    stages = chain._with_casts
    fusable = [stage for stage in stages if _kernel(stage) in _FUSABLE]
    work = sum(s.channels if s._mixes_channels else s._spec.size + 1 for s in fusable)
    if 0 < work * samples.shape[1] * _channels_replayed(chain) <= _MOST_OPERATIONS:
        for fusing in (_FIRST, _SECOND) if any(map(_is_float_cascade, stages)) else (_FIRST,):
            yield _through(partial(_fused, fusing), stages, samples, channel)


def feedback_negated(cascade: BiquadCascade) -> NDArray[Any]:
    """The stored coefficients, with the other sign on a1 and a2."""
    names = ARITHMETICS[cascade.arithmetic].row.lower().split()
    rows: NDArray[Any] = cascade._spec.coefficients[0].copy()
    rows[:, [names.index("a1"), names.index("a2")]] *= -1
    return rows


def _through(model: _Model, stages: Sequence[Stage], x: NDArray[Any], channel: int) -> NDArray[Any]:
    with np.errstate(all="ignore"):
        for number, stage in enumerate(stages, 1):
            # Models are slow, so after the last mix one channel stands for all.
            needs_all = any(later._mixes_channels for later in stages[number:])
            rows = range(stage.output_channels) if needs_all else [channel]
            y = [found for row in rows if (found := model(stage, row, x)) is not None]
            x = np.array(y) if y else runner(stage._spec).process(x)
            x = np.broadcast_to(x, (stage.output_channels, x.shape[1]))
    return x[channel : channel + 1]


def _channels_replayed(chain: Chain) -> int:
    return max((stage.channels for stage in chain.stages if stage._mixes_channels), default=1)


def _is_float_cascade(stage: object) -> TypeGuard[BiquadCascade]:
    return isinstance(stage, BiquadCascade) and stage.dtype.kind == "f"


def _kernel(stage: Stage) -> str:
    """Its name in the core, less a floating-point type."""
    return re.sub("_f(32|64)", "", stage._spec.name)


def _fused(fusing: int, stage: Stage, channel: int, x: NDArray[Any]) -> NDArray[Any] | None:
    """The core's kernel, on its stored coefficients."""
    if (kernel := _kernel(stage)) not in _FUSABLE or stage.dtype.kind != "f":
        return None
    stored = stage._spec.coefficients
    working = stored[0].dtype.type
    ops, x = _Arithmetic(working, working, fusing), x.astype(working)
    if kernel == "mix":
        used = stored[0][channel] != 0
        terms = (zip(stored[0][channel, used], frame, strict=True) for frame in x[used].T)
        return np.array([ops.add(ops.stored(0), *products) for products in terms], stage.dtype)
    x = x[channel]
    if _is_float_cascade(stage):
        adds_feedback = ARITHMETICS[stage.arithmetic].adds_feedback
        sections = stored[0] if adds_feedback else feedback_negated(stage)
        if kernel == "df2":
            return _veerg_cascade(ops, sections, x)
        return _cascade(_KERNEL_STRUCTURES[kernel], ops, sections, x)
    if kernel == "fir":
        zero = ops.stored(0)
        y = [ops.add(zero, *zip(stored[0], x[n::-1], strict=False)) for n in range(len(x))]
    else:  # A conversion.
        scale, offset = (values[channel] for values in stored)
        y = [ops.add(offset, (value, scale)) for value in x]
    return np.array(y, stage.dtype)


def _fma(a: Any, b: Any, c: Any) -> Any:
    """a b + c, rounded once, for NumPy scalars of one type."""
    plain = a * b + c
    if not math.isfinite(plain):
        return plain
    return type(a)(float(Fraction(float(a)) * Fraction(float(b)) + Fraction(float(c))))


def _cascade(
    structure: _Structure, ops: _Arithmetic, sections: NDArray[Any], x: NDArray[Any]
) -> NDArray[Any]:
    for section in sections.astype(ops.constants):
        samples = x.astype(ops.state).astype(ops.constants)
        x = np.fromiter(structure(ops, section, samples), ops.state)
    return x


def _veerg_cascade(ops: _Arithmetic, sections: NDArray[Any], x: NDArray[Any]) -> NDArray[Any]:
    """Direct form II with a gain after each section, whose row is A1 A2 b1 b2 g."""
    # Where sections are unrolled, one's gain can be fused into the next one's first sum.
    first_sum, gain, y = ops._replace(fusing=_FIRST), ops.stored(1), x.copy()
    for a1, a2, b1, b2, next_gain in sections:
        w1 = w2 = ops.stored(0)
        for n, value in enumerate(y):
            w = ops.add(first_sum.dot((a1, w1), (gain, value)), (a2, w2))
            y[n] = ops.add(w, (b1, w1), (b2, w2))
            w1, w2 = w, w1
        first_sum, gain = ops, next_gain
    return np.asarray(y * gain)


# A section is b0 b1 b2 A1 A2, where A = -a.
def _direct_1(ops: _Arithmetic, section: NDArray[Any], samples: NDArray[Any]) -> Iterator[Any]:
    b0, b1, b2, a1, a2 = section
    x1 = x2 = y1 = y2 = ops.stored(0)
    for x in samples:
        y = ops.stored(ops.dot((b0, x), (b1, x1), (b2, x2), (a1, y1), (a2, y2)))
        x1, x2, y1, y2 = x, x1, y, y1
        yield y


def _direct_2(ops: _Arithmetic, section: NDArray[Any], samples: NDArray[Any]) -> Iterator[Any]:
    b0, b1, b2, a1, a2 = section
    w1 = w2 = ops.stored(0)
    for x in samples:
        w = ops.stored(ops.add(x, (a1, w1), (a2, w2)))
        yield ops.dot((b0, w), (b1, w1), (b2, w2))
        w1, w2 = w, w1


def _transposed(ops: _Arithmetic, section: NDArray[Any], samples: NDArray[Any]) -> Iterator[Any]:
    b0, b1, b2, a1, a2 = section
    z1 = z2 = ops.stored(0)
    for x in samples:
        y = ops.stored(ops.add(z1, (b0, x)))
        z1, z2 = (
            ops.stored(ops.dot((b1, x), (a1, y)) + z2),
            ops.stored(ops.dot((b2, x), (a2, y))),
        )
        yield y


def _transposed_cmsis(
    ops: _Arithmetic, section: NDArray[Any], samples: NDArray[Any]
) -> Iterator[Any]:
    b0, b1, b2, a1, a2 = section
    z1 = z2 = ops.stored(0)
    for x in samples:
        y = ops.stored(ops.add(z1, (b0, x)))
        z1, z2 = (
            ops.stored(ops.add(z2, (b1, x), (a1, y))),
            ops.stored(ops.dot((b2, x), (a2, y))),
        )
        yield y


_STRUCTURES: dict[str, _Structure] = {
    "direct form I": _direct_1,
    "direct form II": _direct_2,
    "transposed direct form II": _transposed,
    "CMSIS-DSP's transposed direct form II": _transposed_cmsis,
}
_KERNEL_STRUCTURES = {"df1": _direct_1, "df2t": _transposed, "df2t_cmsis": _transposed_cmsis}
_FUSABLE = {*_KERNEL_STRUCTURES, "df2", "fir", "convert", "mix"}
