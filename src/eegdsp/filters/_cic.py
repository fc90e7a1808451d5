"""The CIC decimator."""

from typing import final

import numpy as np

from eegdsp._checks import integer
from eegdsp.filters._base import Stage
from eegdsp.filters._spec import Spec

MAX_ORDER = 8
MAX_RATIO = 65_535

_INT32_MAX = 2**31 - 1


@final
class CICDecimator(Stage):
    """Turns a sigma-delta bit stream into int32 samples, one for every `ratio` inputs.

    Give the bits as 0 and 1, or -1 and 1. The output is `order` running sums of `ratio` samples,
    so the gain is ratio ** order; input times gain must fit 32 bits. Larger input is refused, but
    from an earlier stage of a Chain it wraps, as on the chip.
    """

    def __init__(self, ratio: int, channels: int, *, order: int = 4) -> None:
        ratio, order = _checked(ratio, order)
        self._build(channels, ratio=ratio, order=order)

    def _describe(self, channels: int, ratio: int, order: int) -> Spec:
        ratio, order = _checked(ratio, order)
        return Spec(
            "cic",
            channels,
            np.dtype(np.int32),
            np.dtype(np.int32),
            state=((2 * order, np.dtype(np.uint32)),),
            size=order,
            decimation=ratio,
            input_limit=_INT32_MAX // ratio**order,
        )

    @property
    def order(self) -> int:
        """The number of running sums."""
        return self._spec.size

    def __repr__(self) -> str:
        return f"CICDecimator({self.decimation}, channels={self.channels}, order={self.order})"


def _checked(ratio: int, order: int) -> tuple[int, int]:
    ratio, order = integer("ratio", ratio, 1, MAX_RATIO), integer("order", order, 1, MAX_ORDER)
    if ratio**order > _INT32_MAX:
        raise ValueError(f"the gain, {ratio}**{order}, does not fit 32 bits; lower ratio or order")
    return ratio, order
