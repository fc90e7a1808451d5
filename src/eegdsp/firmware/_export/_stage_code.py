"""One stage's part in the exported source.

Any stage can run as a copy of the core's functions. A specialised form is an optional addition, in
which the compiler sees the constants. Those of cascades have a module of their own.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegdsp.filters import Spec, State
from eegdsp.firmware._export._c_library import return_type
from eegdsp.firmware._export._c_text import (
    block,
    c_type,
    constant_array,
    function,
    is_uniform,
    literal,
    loop,
)


def describe(spec: Spec) -> str:
    """From numbers and fixed words alone, so it is safe in a comment."""
    sizes = [f"{key} = {value}" for key, value in spec.arguments.items() if isinstance(value, int)]
    return ", ".join([spec.name, *sizes, f"{spec.input_dtype} to {spec.dtype}"])


def checked(call: str) -> str:
    return f"status = {call};\nif (status != EEGDSP_OK) {{\n    return status;\n}}"


@dataclass(frozen=True)
class StageCode:
    """A stage as calls to the core's functions. The methods return C statements."""

    variable: str
    spec: Spec
    channels: str  # a macro or a number

    # Whether `step_block` is quicker than `step` on each frame.
    has_block_form = False

    def definitions(self) -> Iterator[str]:
        yield "\n".join(
            [*self._storage(), f"static eegdsp_{self.spec.name} {self.variable} EEGDSP_KEEP_WHOLE;"]
        )

    def inlined(self) -> list[str]:
        """The core's functions that must see this stage's constants, even at -Os."""
        return []

    def init(self) -> list[str]:
        return [checked(self._call("init", *self._arguments().values(), self.channels))]

    def step(self, source: str, result: str, if_no_output: str) -> str:
        call = self._call("step", source, result)
        return (
            block(f"if (!{call})", [if_no_output]) if self._returns("step", "bool") else f"{call};"
        )

    def step_block(self, source: str, result: str, frames: str) -> str:
        """Only for a stage that writes a frame for every frame."""
        control = f"for (size_t i = 0; i < {frames} * {self.channels}; i += {self.channels})"
        return block(control, [self.step(f"{source} + i", f"{result} + i", "continue;")])

    def prime(self, source: str, result: str) -> str:
        """A stage without state has no _prime, and steps instead."""
        name = "prime" if return_type(f"eegdsp_{self.spec.name}_prime") else "step"
        call = self._call(name, source, result)
        return checked(call) if self._returns(name, "eegdsp_status") else f"{call};"

    def reset(self) -> list[str]:
        return [f"{self._call('reset')};"] if return_type(f"eegdsp_{self.spec.name}_reset") else []

    def _returns(self, name: str, kind: str) -> bool:
        return return_type(f"eegdsp_{self.spec.name}_{name}") == kind

    def _call(self, name: str, *arguments: str) -> str:
        return f"eegdsp_{self.spec.name}_{name}({', '.join([f'&{self.variable}', *arguments])})"

    def _arguments(self) -> dict[str, str]:
        def text(key: str, value: object) -> str:
            if isinstance(value, np.ndarray | State):
                return f"{self.variable}_{key}"
            if isinstance(value, np.dtype):
                return f"EEGDSP_{value.name.upper()}"
            return literal(value) if isinstance(value, np.generic) else str(value)

        return {key: text(key, value) for key, value in self.spec.arguments.items()}

    def _arrays(self) -> dict[str, NDArray[Any]]:
        given = self.spec.arguments.items()
        return {f"{self.variable}_{key}": x for key, x in given if isinstance(x, np.ndarray)}

    def _states(self) -> dict[str, State]:
        given = self.spec.arguments.items()
        return {f"{self.variable}_{key}": x for key, x in given if isinstance(x, State)}

    def _storage(self) -> Iterator[str]:
        yield from (constant_array(*item) for item in self._arrays().items())
        # Plain numbers, since a product would wrap where size_t has 16 bits.
        for name, (rows, dtype) in self._states().items():
            yield f"static {c_type(dtype)} {name}[{rows * self.spec.channels}];"


class SpecialisedCode(StageCode):
    """A stage with functions of its own.

    Python has run the core's _init on the constants, so the chip need not.
    """

    def init(self) -> list[str]:
        return []

    def step(self, source: str, result: str, if_no_output: str) -> str:
        return f"step_{self.variable}({source}, {result});"

    def prime(self, source: str, result: str) -> str:
        return f"prime_{self.variable}({source}, {result});"

    def reset(self) -> list[str]:
        return [
            loop(f"size_t i = 0; i < {rows * self.spec.channels}; i++", [f"{name}[i] = 0;"])
            for name, (rows, _) in self._states().items()
        ]

    def _function(self, name: str, statements: list[str], *parameters: str) -> str:
        # The stage comes last, since a chain named stage1 has a stage1_step of its own.
        start = f"{'static' if name == 'prime' else 'EEGDSP_INLINE'} void {name}_{self.variable}"
        frames = f"const {c_type(self.spec.input_dtype)} *in", f"{c_type(self.spec.dtype)} *out"
        return function(start, [*frames, *parameters], statements)

    def _each_channel(self, statements: list[str]) -> str:
        return loop(f"size_t channel = 0; channel < {self.channels}; channel++", statements)


class AverageCode(SpecialisedCode):
    """A moving average of two samples or more."""

    def definitions(self) -> Iterator[str]:
        yield "\n".join([*self._storage(), f"static size_t {self.variable}_position;"])
        is_float = self.spec.dtype.kind == "f"
        yield self._function("step", self._float_step() if is_float else self._integer_step())
        yield self._function("prime", self._prime())

    def inlined(self) -> list[str]:
        own = f"eegdsp_{self.spec.name}"
        return [f"{own}_slide", f"{own}_mean", "eegdsp_average_rows_at"]

    def reset(self) -> list[str]:
        return [*super().reset(), f"{self.variable}_position = 0;"]

    def _prime(self) -> list[str]:
        kind, fields = f"eegdsp_{self.spec.name}", self._arguments() | {"channels": self.channels}
        settings = [f".{key} = {value}," for key, value in fields.items()]
        return [
            block(f"{kind} filter =", settings) + ";",
            f"{kind}_prime(&filter, in, out);",
            f"{self.variable}_position = 0;",
        ]

    def _float_step(self) -> list[str]:
        stage, sizes = self.variable, f"{self.spec.size}, {self.channels}"
        return [
            f"eegdsp_{self.spec.name}_slide({stage}_state, {sizes}, &{stage}_position, in, out);"
        ]

    def _integer_step(self) -> list[str]:
        stage, spec, window = self.variable, self.spec, self.spec.size
        bits = (window - 1).bit_length()
        excess = (2 ** (31 + bits)) // window - 2**31
        arguments = f"{window}, {bits}, {excess}, {stage}_sums + channel, oldest + channel"
        row = f"{stage}_history + {stage}_position * {self.channels}"
        return [
            f"{c_type(spec.dtype)} *const oldest = {row};",
            f"{stage}_position = {stage}_position == {window - 1} ? 0 : {stage}_position + 1;",
            self._each_channel(
                [
                    f"const {c_type(spec.dtype)} x = in[channel];",
                    f"out[channel] = eegdsp_{spec.name}_fast({arguments}, x);",
                ]
            ),
        ]


class ConvertCode(SpecialisedCode):
    def definitions(self) -> Iterator[str]:
        spec = self.spec
        scale, offset = (
            f"{name}[channel]" if name in self._arrays() else literal(values[0])
            for name, values in self._constants().items()
        )
        scales, offsets = spec.coefficients
        if self._is_fixed:
            y = f"eegdsp_convert_fixed_fast(in[channel], {scale}, {offset}, {spec.shift})"
            scales, offsets = scales / 2**spec.shift, offsets / 2**spec.shift
        else:
            y = f"({c_type(scales.dtype)})in[channel] * {scale}"
            y = f"{y} + {offset}" if self._offset_matters() else y
            y = y if spec.dtype.kind == "f" else f"eegdsp_{spec.name}_nearest_fast({y})"
        if spec.dtype.kind != "f":
            kind = f"EEGDSP_{spec.dtype.name.upper()}"
            store = [f"const int32_t y = {y};", f"eegdsp_store_saturated({kind}, out, channel, y);"]
        else:
            y = y if spec.dtype == scales.dtype else f"({c_type(spec.dtype)})({y})"
            store = [f"out[channel] = {y};"]
        added = f" + {offsets[0]:.7g}" if offsets[0] else ""
        meaning = [] if self._arrays() else [f"/* y = {scales[0]:.7g} x{added} */"]
        step = self._function("step", [self._each_channel(store)])
        yield "\n".join([*meaning, *self._storage(), step])

    def prime(self, source: str, result: str) -> str:
        return f"step_{self.variable}({source}, {result});"

    def inlined(self) -> list[str]:
        return ["eegdsp_store_saturated"]

    @property
    def _is_fixed(self) -> bool:
        return "shift" in self.spec.arguments

    def _constants(self) -> dict[str, NDArray[Any]]:
        scales, offsets = self.spec.coefficients
        if self._is_fixed:
            offsets = offsets + (1 << self.spec.shift >> 1)
        return {f"{self.variable}_scales": scales, f"{self.variable}_offsets": offsets}

    def _arrays(self) -> dict[str, NDArray[Any]]:
        arrays = {name: row for name, row in self._constants().items() if not is_uniform(row)}
        if not (self._is_fixed or self._offset_matters()):
            arrays.pop(f"{self.variable}_offsets", None)
        return arrays

    def _offset_matters(self) -> bool:
        """Adding zero changes only a negative zero, and an integer result has none."""
        scales, offsets = self.spec.coefficients
        may_be_minus_zero = self.spec.input_dtype.kind == "f" or bool(np.any(scales <= 0))
        return bool(offsets.any()) or (self.spec.dtype.kind == "f" and may_be_minus_zero)


def average_code(plain: StageCode, same_type: list[Spec]) -> StageCode:
    """Several averages share the core's functions, which takes less flash."""
    alone = len(same_type) == 1 and plain.spec.size > 1
    return AverageCode(plain.variable, plain.spec, plain.channels) if alone else plain


def convert_code(plain: StageCode, same_type: list[Spec]) -> StageCode:
    return ConvertCode(plain.variable, plain.spec, plain.channels)
