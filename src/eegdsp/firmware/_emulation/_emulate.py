"""Running a program on an emulated CPU."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eegdsp.firmware._emulation._tools import ToolFailure, Unsupported
from eegdsp.firmware._emulation._types import PAINT, Image, Target
from eegdsp.firmware._report import Cost

_ALIGNMENT_GAPS = 32  # between sections, which an image's size leaves out


@dataclass(frozen=True)
class Run:
    status: int  # what main returned
    output: bytes
    stack: int  # bytes, at the deepest
    costs: NDArray[np.int64]  # between each pair of marks, if timed

    def cost(self, target: Target, flash: int, ram: int, *, last: int = 0) -> Cost:
        """Over the `last` pairs of marks, or over all."""
        costs = self.costs[-last:]
        mean, worst = float(costs.mean()), int(costs.max())
        return Cost(flash, ram, self.stack, mean, worst, target.emulator.cost_unit, target.clock)


def emulate(image: Image, data: bytes, *, timeout: float, timed: bool = False) -> Run:
    """Run the image with `data` as its input. Timing makes Unicorn far slower."""
    output, marks, ram = image.target.emulator.run(image, data, timeout, timed)
    if not output:
        raise ToolFailure("the program stopped without a result")

    free = ram[image.ram + _ALIGNMENT_GAPS :]
    stack = len(free.lstrip(bytes([PAINT])))
    if stack == len(free):
        raise Unsupported(f"does not fit in {len(image.target.ram):,} bytes of RAM with its stack")

    spans = np.diff(np.array(marks if timed else [0, 0], np.int64))[::2]
    return Run(output[-1], output[:-1], stack, spans[1:] - spans[0])
