"""The ways in which people write a floating-point biquad by hand."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any, NamedTuple, TypeGuard

import numpy as np
from numpy.typing import NDArray

from eegdsp.filters import BiquadCascade, Chain
from eegdsp.firmware._verify._fused import MOST_OPERATIONS, fma

# In a b + c d, a compiler may fuse either product.
_UNFUSED, _FIRST, _SECOND = range(3)


class Form(NamedTuple):
    structure: str
    state: type[np.floating[Any]]
    constants: type[np.floating[Any]]  # Sums are made in this type, too.
    fusing: int

    def __str__(self) -> str:
        mixed = " with double constants" * (self.state is not self.constants)
        return f"{'fused ' * bool(self.fusing)}{self.structure} in {np.dtype(self.state)}{mixed}"

    def cause(self, chain: Chain) -> str:
        if self.fusing:
            return "fused multiply-add"
        is_wide = any(stage.dtype == np.float64 for stage in chain.stages if _is_modelled(stage))
        return "32-bit double" if is_wide and self.constants is np.float32 else "operation order"

    def through(self, chain: Chain, samples: NDArray[Any], channel: int) -> NDArray[Any]:
        """One channel, as (1, n), with every floating-point cascade in this form."""
        y = samples[channel]
        with np.errstate(all="ignore"):
            for stage in chain.stages:
                if _is_modelled(stage):
                    for section in stage.sos[:, [0, 1, 2, 4, 5]] * [1, 1, 1, -1, -1]:
                        x = y.astype(self.state).astype(self.constants)
                        rows = _STRUCTURES[self.structure](self, section.astype(self.constants), x)
                        y = np.fromiter(rows, self.state)
                else:
                    fresh = stage.with_channels(stage.channels)
                    y = fresh.process(np.tile(y, (stage.channels, 1)))[channel]
        return np.atleast_2d(y)

    def stored(self, value: Any) -> Any:
        return self.constants(self.state(value))

    def add(self, total: Any, *products: tuple[Any, Any]) -> Any:
        """total + a b + c d + ..., from the left."""
        for a, b in products:
            total = fma(a, b, total) if self.fusing else total + a * b
        return total

    def dot(self, first: tuple[Any, Any], second: tuple[Any, Any], *others: tuple[Any, Any]) -> Any:
        if self.fusing == _FIRST:
            first, second = second, first
        return self.add(first[0] * first[1], second, *others)


def other_forms(chain: Chain, samples: int) -> Iterator[Form]:
    """The unfused ones first, and none if there are too many samples to try them."""
    sections = sum(len(stage.sos) for stage in chain.stages if _is_modelled(stage))
    if 0 < sections * samples <= MOST_OPERATIONS // len(_STRUCTURES):
        types = (np.float32, np.float32), (np.float32, np.float64), (np.float64, np.float64)
        for fusing, pair, structure in product((_UNFUSED, _FIRST, _SECOND), types, _STRUCTURES):
            yield Form(structure, pair[0], pair[1], fusing)


def _is_modelled(stage: object) -> TypeGuard[BiquadCascade]:
    return isinstance(stage, BiquadCascade) and stage.dtype.kind == "f"


# A section is b0 b1 b2 A1 A2, where A = -a.
def _direct_1(form: Form, section: NDArray[Any], samples: NDArray[Any]) -> Iterator[Any]:
    b0, b1, b2, a1, a2 = section
    x1 = x2 = y1 = y2 = form.stored(0)
    for x in samples:
        y = form.stored(form.dot((b0, x), (b1, x1), (b2, x2), (a1, y1), (a2, y2)))
        x1, x2, y1, y2 = x, x1, y, y1
        yield y


def _direct_2(form: Form, section: NDArray[Any], samples: NDArray[Any]) -> Iterator[Any]:
    b0, b1, b2, a1, a2 = section
    w1 = w2 = form.stored(0)
    for x in samples:
        w = form.stored(form.add(x, (a1, w1), (a2, w2)))
        yield form.dot((b0, w), (b1, w1), (b2, w2))
        w1, w2 = w, w1


def _transposed(form: Form, section: NDArray[Any], samples: NDArray[Any]) -> Iterator[Any]:
    b0, b1, b2, a1, a2 = section
    z1 = z2 = form.stored(0)
    for x in samples:
        y = form.stored(form.add(z1, (b0, x)))
        z1, z2 = (
            form.stored(form.dot((b1, x), (a1, y)) + z2),
            form.stored(form.dot((b2, x), (a2, y))),
        )
        yield y


def _transposed_cmsis(form: Form, section: NDArray[Any], samples: NDArray[Any]) -> Iterator[Any]:
    b0, b1, b2, a1, a2 = section
    z1 = z2 = form.stored(0)
    for x in samples:
        y = form.stored(form.add(z1, (b0, x)))
        z1, z2 = (
            form.stored(form.add(z2, (b1, x), (a1, y))),
            form.stored(form.dot((b2, x), (a2, y))),
        )
        yield y


_STRUCTURES: dict[str, Callable[[Form, NDArray[Any], NDArray[Any]], Iterator[Any]]] = {
    "direct form I": _direct_1,
    "direct form II": _direct_2,
    "transposed direct form II": _transposed,
    "CMSIS-DSP's transposed direct form II": _transposed_cmsis,
}
