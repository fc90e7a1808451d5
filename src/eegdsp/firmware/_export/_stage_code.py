"""One stage's part in the exported source."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from eegdsp.filters import Spec, Stage
from eegdsp.firmware._export._c_text import block, c_type, constant_array, literal, loop


def family_of(stage: Stage) -> str:
    """The core header that declares the stage, without its eegdsp_ and .h."""
    first = stage._spec.name.split("_")[0]
    return "biquad" if first.startswith("df") and stage.dtype.kind == "f" else first


def describe(stage: Stage) -> str:
    """From numbers and fixed words alone, so it is safe in a comment."""
    spec = stage._spec
    units = {"average": "window", "fir": "taps", "comb": "period", "cic": "order"}
    unit = (units | {"df1": "sections", "biquad": "sections"}).get(family_of(stage))
    size = f", {unit}: {spec.size}" if unit else ""
    return f"{spec.name}{size}, {stage.input_dtype} to {stage.dtype}"


def checked(call: str) -> str:
    return f"status = {call};\nif (status != EEGDSP_OK) {{\n    return status;\n}}"


@dataclass(frozen=True)
class StageCode:
    """A stage as calls to the core's public functions. The verbs return C statements."""

    variable: str
    stage: Stage
    channels: str  # the macro

    @property
    def spec(self) -> Spec:
        return self.stage._spec

    @property
    def family(self) -> str:
        return family_of(self.stage)

    def headers(self) -> list[str]:
        return [f"eegdsp_{self.family}.h"]

    def definitions(self) -> Iterator[str]:
        yield from self._storage()
        yield f"static eegdsp_{self.spec.name} {self.variable};"

    def init(self) -> list[str]:
        return [checked(self._call("init", *self._init_arguments(), self.channels))]

    def step(self, source: str, result: str) -> str:
        call = self._call("step", source, result)
        return block(f"if (!{call})", ["return false;"]) if self.family == "cic" else f"{call};"

    def prime(self, source: str, result: str) -> str:
        call = self._call("prime", source, result)
        return checked(call) if self.family in ("df1", "biquad") else f"{call};"

    def reset(self) -> list[str]:
        return [f"{self._call('reset')};"]

    def _call(self, verb: str, *arguments: object) -> str:
        listed = ", ".join([f"&{self.variable}", *map(str, arguments)])
        return f"eegdsp_{self.spec.name}_{verb}({listed})"

    def _arrays(self) -> dict[str, NDArray[Any]]:
        name = {"df1": "coefficients", "biquad": "coefficients", "fir": "taps"}.get(self.family)
        return {f"{self.variable}_{name}": self.spec.coefficients[0]} if name else {}

    def _states(self) -> dict[str, tuple[str, int]]:
        # Plain numbers, since the headers' size macros would wrap where size_t has 16 bits.
        names = ["history", "sums"] if len(self.spec.state) == 2 else ["state"]
        return {
            f"{self.variable}_{name}": (c_type(dtype), rows * self.stage.channels)
            for name, (rows, dtype) in zip(names, self.spec.state, strict=False)
        }

    def _storage(self) -> Iterator[str]:
        yield from (constant_array(*item) for item in self._arrays().items())
        yield from (f"static {kind} {name}[{n}];" for name, (kind, n) in self._states().items())

    def _init_arguments(self) -> list[object]:
        spec = self.spec
        if self.family in ("comb", "rc"):
            period = [spec.size] if self.family == "comb" else []
            return [*map(literal, spec.coefficients[0]), *period, *self._states()]
        ratio = [self.stage.decimation] if self.family == "cic" else []
        shift = [spec.shift] if self.family == "df1" else []
        return [*self._arrays(), *ratio, spec.size, *shift, *self._states()]


class SpecialisedCode(StageCode):
    """A stage with a step function of its own, in which the compiler sees the constants.

    Python has run the core's _init on those constants, so the chip need not.
    """

    def init(self) -> list[str]:
        return self.reset()

    def step(self, source: str, result: str) -> str:
        return f"step_{self.variable}({source}, {result});"

    def reset(self) -> list[str]:
        return [
            loop(f"size_t i = 0; i < {count}; i++", [f"{name}[i] = 0;"])
            for name, (_, count) in self._states().items()
        ]

    def _function(self, verb: str, statements: list[str], prefix: str = "static") -> str:
        # The verb comes first, since a chain named stage1 has a stage1_step of its own.
        source, result = c_type(self.stage.input_dtype), c_type(self.stage.dtype)
        head = f"{prefix} void {verb}_{self.variable}(const {source} *in, {result} *out)"
        return f"\n{block(head, statements)}"

    def _each_channel(self, statements: list[str]) -> str:
        return loop(f"size_t channel = 0; channel < {self.channels}; channel++", statements)

    def _core_filter(self, **fields: object) -> str:
        """The core's struct, ready for its _prime."""
        listed = [f".{key} = {value}," for key, value in fields.items()]
        head = f"static eegdsp_{self.spec.name} {self.variable} ="
        return block(head, [*listed, f".channels = {self.channels},"]) + ";"
