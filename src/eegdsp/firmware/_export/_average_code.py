"""Moving averages of two samples or more, specialised to their window."""

from collections.abc import Iterator

from eegdsp.firmware._export._c_text import c_type
from eegdsp.firmware._export._stage_code import SpecialisedCode


class AverageCode(SpecialisedCode):
    def headers(self) -> list[str]:
        kind = "frame" if self.spec.dtype.kind == "f" else "fast"
        return [*super().headers(), f"eegdsp_average_{kind}_impl.h"]

    def definitions(self) -> Iterator[str]:
        fields = {name.removeprefix(f"{self.variable}_"): name for name in self._states()}
        yield from self._storage()
        yield self._core_filter(**fields, window=self.spec.size)
        is_float = self.spec.dtype.kind == "f"
        yield self._function("step", self._float_step() if is_float else self._integer_step())

    def reset(self) -> list[str]:
        return [*super().reset(), f"{self.variable}.position = 0;"]

    def _float_step(self) -> list[str]:
        stage, spec = self.variable, self.spec
        sizes = f"{spec.size}, {self.channels}"
        return [f"eegdsp_{spec.name}_frame({stage}_state, {sizes}, &{stage}.position, in, out);"]

    def _integer_step(self) -> list[str]:
        stage, spec, window = self.variable, self.spec, self.spec.size
        bits = (window - 1).bit_length()
        excess = (2 ** (31 + bits)) // window - 2**31
        arguments = f"{window}, {bits}, {excess}, {stage}_sums + channel, oldest + channel"
        row = f"{stage}_history + {stage}.position * {self.channels}"
        return [
            f"{c_type(spec.dtype)} *const oldest = {row};",
            f"{stage}.position = {stage}.position == {window - 1} ? 0 : {stage}.position + 1;",
            self._each_channel(
                [f"out[channel] = eegdsp_{spec.name}_fast({arguments}, in[channel]);"]
            ),
        ]
