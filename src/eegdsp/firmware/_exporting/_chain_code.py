"""A chain as a C header and source over the core."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from eegdsp.filters import Chain, Stage
from eegdsp.firmware._exporting._c_text import CREDIT, c_type, constant_array, literal
from eegdsp.firmware._exporting._units_code import units_code

_HEADER = """\
/* A filter chain for {channels} channel(s){rate}. {credit}
 *
{stages}
 *
 * Compile every .c file of this folder. selftest.c is optional. The state is static, so calls must
 * not overlap.
 */
#ifndef {NAME}_H
#define {NAME}_H

#include "eegdsp_filter.h"

#ifdef __cplusplus
extern "C" {{
#endif

#define {NAME}_CHANNELS {channels}
#define {NAME}_DECIMATION {decimation}

typedef {input} {name}_input;
typedef {output} {name}_output;

{units}/* Call this first. The state starts at zero. */
eegdsp_status {name}_init(void);

/* Filters one sample of every channel; an interrupt handler may call it. Returns whether it wrote
 * `out`, which it does once in {NAME}_DECIMATION calls. `out` may be `in` if the types agree.
 */
bool {name}_step(const {name}_input *in, {name}_output *out);

/* Jumps to the state that `in`, held for ever, would lead to: an offset then causes no ringing. */
eegdsp_status {name}_prime(const {name}_input *in);

void {name}_reset(void);

/* In selftest.c. Returns 0 if this build gives Python's bits, and leaves the state at zero. */
int {name}_selftest(void);

#ifdef __cplusplus
}}
#endif

#endif
"""


@dataclass(frozen=True)
class _StageCode:
    """One stage's part in the source."""

    variable: str
    stage: Stage

    @property
    def family(self) -> str:
        return self.stage._spec.name.split("_")[0]

    @property
    def header(self) -> str:
        is_float_cascade = self.family.startswith("df") and self.stage.dtype.kind == "f"
        return f"eegdsp_{'biquad' if is_float_cascade else self.family}.h"

    def call(self, verb: str, *arguments: object) -> str:
        listed = ", ".join([f"&{self.variable}", *map(str, arguments)])
        return f"eegdsp_{self.stage._spec.name}_{verb}({listed})"

    def arrays(self) -> dict[str, NDArray[Any]]:
        names = {"convert": ["scales", "offsets"], "fir": ["taps"]}.get(self.family, [])
        names = ["coefficients"] if self.family.startswith("df") else names
        arrays = zip(names, self.stage._spec.coefficients, strict=False)
        return {f"{self.variable}_{name}": values for name, values in arrays}

    def states(self) -> dict[str, tuple[str, int]]:
        # Plain numbers, since the headers' size macros would wrap where size_t has 16 bits.
        layout = self.stage._spec.state
        names = ["history", "sums"] if len(layout) == 2 else ["state"]
        return {
            f"{self.variable}_{name}": (c_type(dtype), rows * self.stage.channels)
            for name, (rows, dtype) in zip(names, layout, strict=False)
        }

    def definitions(self) -> Iterator[str]:
        yield f"/* {describe(self.stage)} */"
        yield from (constant_array(*item) for item in self.arrays().items())
        yield from (f"static {kind} {name}[{n}];" for name, (kind, n) in self.states().items())
        yield f"static eegdsp_{self.stage._spec.name} {self.variable};\n"

    def init_arguments(self) -> list[object]:
        spec, stage = self.stage._spec, self.stage
        is_fixed_cascade = self.family.startswith("df") and spec.dtype.kind == "i"
        shift = [spec.shift] if is_fixed_cascade or spec.name == "convert_fixed" else []
        if self.family == "convert":
            types = [f"EEGDSP_{dtype.name.upper()}" for dtype in (stage.input_dtype, stage.dtype)]
            return [*self.arrays(), *shift, *types]
        if self.family in ("comb", "rc"):
            period = [spec.size] if self.family == "comb" else []
            return [*map(literal, spec.coefficients[0]), *period, *self.states()]
        ratio = [stage.decimation] if self.family == "cic" else []
        return [*self.arrays(), *ratio, spec.size, *shift, *self.states()]


def describe(stage: Stage) -> str:
    """From numbers and fixed words alone, so it is safe in a comment."""
    spec = stage._spec
    family = spec.name.split("_")[0]
    units = {"average": "window", "fir": "taps", "comb": "period", "cic": "order"}
    unit = "sections" if family.startswith("df") else units.get(family)
    size = f", {unit}: {spec.size}" if unit else ""
    return f"{spec.name}{size}, {stage.input_dtype} to {stage.dtype}"


def core_sources(chain: Chain) -> list[str]:
    return sorted({f"eegdsp_{stage._spec.name}.c" for stage in chain.stages})


def header(chain: Chain, name: str) -> str:
    return _HEADER.format(
        name=name,
        NAME=name.upper(),
        units=units_code(chain, name),
        credit=CREDIT,
        channels=chain.channels,
        decimation=chain.decimation,
        rate="" if chain.fs is None else f" at {chain.fs:g} Hz",
        stages="\n".join(f" *   {n}. {describe(s)}" for n, s in enumerate(chain.stages, 1)),
        input=c_type(chain.input_dtype),
        output=c_type(chain.dtype),
    )


def source(chain: Chain, name: str) -> str:
    codes = [_StageCode(f"stage{n}", stage) for n, stage in enumerate(chain.stages, 1)]
    channels = f"{name.upper()}_CHANNELS"
    dtypes = [dtype for stage in chain.stages for dtype in (stage.input_dtype, stage.dtype)]
    frames = sorted({dtype.name for dtype in dtypes[1:]})
    inits = [_checked(code.call("init", *code.init_arguments(), channels)) for code in codes]
    resets = [f"{code.call('reset')};" for code in codes if code.family != "convert"]
    lines = [
        f"/* {CREDIT} To change the filters, export again. */",
        f'#include "{name}.h"\n',
        *sorted({f'#include "{code.header}"' for code in codes}),
        "",
        *(line for code in codes for line in code.definitions()),
        *(f"static {c_type(dtype)} frame_{dtype}[{channels}];" for dtype in frames),
        "",
        _function(f"eegdsp_status {name}_init(void)", _with_status(inits)),
        _function(
            f"bool {name}_step(const {name}_input *in, {name}_output *out)",
            [*_pass_frame(codes, "step", channels), "return true;"],
        ),
        _function(
            f"eegdsp_status {name}_prime(const {name}_input *in)",
            _with_status(list(_pass_frame(codes, "prime", channels))),
        ),
        _function(f"void {name}_reset(void)", resets),
    ]
    return "\n".join(lines)


def _function(signature: str, statements: list[str]) -> str:
    body = [f"    {line}" for statement in statements for line in statement.splitlines()]
    return "\n".join([f"{signature} {{", *body, "}\n"])


def _checked(call: str) -> str:
    return f"status = {call};\nif (status != EEGDSP_OK) {{\n    return status;\n}}"


def _with_status(statements: list[str]) -> list[str]:
    declaration = ["eegdsp_status status;"] * any(s.startswith("status") for s in statements)
    return [*declaration, *statements, "return EEGDSP_OK;"]


def _pass_frame(codes: list[_StageCode], verb: str, channels: str) -> Iterator[str]:
    frame, dtype = "in", codes[0].stage.input_dtype
    for code in codes:
        stage = code.stage
        if stage.input_dtype != dtype:
            cast = f"frame_{stage.input_dtype}"
            yield (
                f"for (size_t i = 0; i < {channels}; i++) {{\n"
                f"    {cast}[i] = ({c_type(stage.input_dtype)}){frame}[i];\n}}"
            )
            frame = cast
        result = "out" if verb == "step" and code is codes[-1] else f"frame_{stage.dtype}"
        call = code.call("step" if code.family == "convert" else verb, frame, result)
        if verb == "step" and code.family == "cic":
            yield f"if (!{call}) {{\n    return false;\n}}"
        elif verb == "prime" and code.family.startswith("df"):
            yield _checked(call)
        else:
            yield f"{call};"
        frame, dtype = result, stage.dtype
