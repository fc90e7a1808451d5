"""The CIC decimator."""

from typing import final

import numpy as np

from eegdsp._checks import integer
from eegdsp.filters._base import Stage
from eegdsp.filters._spec import Spec, State

MAX_ORDER = 8
MAX_RATIO = 65_535

_INT32_MAX = 2**31 - 1


@final
class CICDecimator(Stage):
    """A filter that turns the bit stream of a sigma-delta converter into int32 samples.

    A cascaded integrator-comb (CIC) filter passes its input through `order` running sums of `ratio`
    samples each, and keeps one output for every `ratio` inputs. Its gain is therefore ``ratio **
    order``. Give it the bits as 0 and 1, or as -1 and 1.

    The input times the gain must fit 32 bits. Larger input is refused, but if it comes from an
    earlier stage of a `Chain` it wraps around, as it would on the chip.

    Parameters
    ----------
    ratio : int
        The number of input samples for each output sample, from 1 to 65,535.
    channels : int
        The number of signals to filter side by side, from 1 to 65,536.
    order : int, default 4
        The number of running sums, from 1 to 8.

    Raises
    ------
    ValueError
        If an argument is out of range, or the gain does not fit 32 bits.

    Examples
    --------
    >>> from eegdsp import CICDecimator
    >>> CICDecimator(4, channels=1, order=1).process([1, 1, 1, 1, 1, 0, 1, 0]).tolist()
    [4, 2]
    """

    def __init__(self, ratio: int, channels: int, *, order: int = 4) -> None:
        ratio, order = _checked(ratio, order)
        self._build(channels, ratio=ratio, order=order)

    def _describe(self, channels: int, ratio: int, order: int) -> Spec:
        ratio, order = _checked(ratio, order)
        return Spec(
            "cic",
            "eegdsp_cic.h",
            channels,
            np.dtype(np.int32),
            np.dtype(np.int32),
            {"ratio": ratio, "order": order, "state": State(2 * order, np.dtype(np.uint32))},
            input_limit=_INT32_MAX // ratio**order,
        )

    @classmethod
    def _examples(cls, channels: int) -> dict[str, Stage]:
        return {"cic": cls(4, channels, order=3)}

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
