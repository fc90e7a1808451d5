"""Conversions, specialised to their types and constants."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegdsp.firmware._export._c_text import c_type, is_uniform, literal
from eegdsp.firmware._export._stage_code import SpecialisedCode


class ConvertCode(SpecialisedCode):
    def headers(self) -> list[str]:
        return ["eegdsp_convert_fast_impl.h"]

    def definitions(self) -> Iterator[str]:
        spec = self.spec
        scale, offset = (
            f"{name}[channel]" if name in self._arrays() else literal(values[0])
            for name, values in self._constants().items()
        )
        if spec.name == "convert_fixed":
            y = f"eegdsp_convert_fixed_fast(in[channel], {scale}, {offset}, {spec.shift})"
        else:
            y = f"({c_type(spec.coefficients[0].dtype)})in[channel] * {scale}"
            y += f" + {offset}" * self._offset_matters()
            y = y if spec.dtype.kind == "f" else f"eegdsp_{spec.name}_nearest({y})"
        store = (
            f"out[channel] = ({c_type(spec.dtype)})({y});"
            if spec.dtype.kind == "f"
            else f"eegdsp_store_saturated(EEGDSP_{spec.dtype.name.upper()}, out, channel, {y});"
        )
        yield from self._storage()
        yield self._function("step", [self._each_channel([store])], "EEGDSP_INLINE_CALLS static")

    def prime(self, source: str, result: str) -> str:
        return self.step(source, result)

    def _constants(self) -> dict[str, NDArray[Any]]:
        scales, offsets = self.spec.coefficients
        if self.spec.name == "convert_fixed":
            offsets = offsets + (1 << self.spec.shift >> 1)
        return {f"{self.variable}_scales": scales, f"{self.variable}_offsets": offsets}

    def _arrays(self) -> dict[str, NDArray[Any]]:
        return {name: row for name, row in self._constants().items() if not is_uniform(row)}

    def _offset_matters(self) -> bool:
        """Adding zero changes only a negative zero, and an integer result has none."""
        scales, offsets = self.spec.coefficients
        may_be_minus_zero = self.spec.input_dtype.kind == "f" or bool(np.any(scales <= 0))
        return bool(offsets.any()) or (self.spec.dtype.kind == "f" and may_be_minus_zero)
