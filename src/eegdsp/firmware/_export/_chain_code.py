"""A chain as a C header and source over the core."""

from collections.abc import Iterator

from eegdsp.filters import Chain
from eegdsp.firmware._export._average_code import AverageCode
from eegdsp.firmware._export._c_text import CREDIT, block, c_type, loop
from eegdsp.firmware._export._cascade_code import (
    FixedCascadeCode,
    FloatCascadeCode,
    section_facts,
)
from eegdsp.firmware._export._convert_code import ConvertCode
from eegdsp.firmware._export._stage_code import StageCode, describe, family_of
from eegdsp.firmware._export._units_code import units_code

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


def core_files(chain: Chain) -> set[str]:
    """Each stage's own source, and the headers that `source` includes."""
    return {f"eegdsp_{stage._spec.name}.c" for stage in chain.stages} | _headers(chain)


def _headers(chain: Chain) -> set[str]:
    codes = [_code(chain, n, "") for n in range(len(chain.stages))]
    return {"eegdsp_cpu_impl.h", *(header for code in codes for header in code.headers())}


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
    channels = f"{name.upper()}_CHANNELS"
    codes = [_code(chain, n, channels) for n in range(len(chain.stages))]
    dtypes = [dtype for stage in chain.stages for dtype in (stage.input_dtype, stage.dtype)]
    frames = sorted({dtype.name for dtype in dtypes[1:]})
    strict = ['#include "eegdsp_strict_float_impl.h"\n'] * any(t.kind == "f" for t in dtypes)
    functions = {
        f"eegdsp_status {name}_init(void)": _with_status([s for c in codes for s in c.init()]),
        f"bool {name}_step(const {name}_input *in, {name}_output *out)": [
            *_pass_frame(codes, "step", channels),
            "return true;",
        ],
        f"eegdsp_status {name}_prime(const {name}_input *in)": _with_status(
            list(_pass_frame(codes, "prime", channels))
        ),
        f"void {name}_reset(void)": [statement for code in codes for statement in code.reset()],
    }
    lines = [
        f"/* {CREDIT} The code relies on these constants: to change them, export again. */",
        *strict,
        f'#include "{name}.h"\n',
        *(f'#include "{header}"' for header in sorted(_headers(chain))),
        "",
        *(line for c in codes for line in [f"/* {describe(c.stage)} */", *c.definitions(), ""]),
        *(f"static {c_type(dtype)} frame_{dtype}[{channels}];" for dtype in frames),
        "",
        *(f"{block(*function)}\n" for function in functions.items()),
    ]
    return "\n".join(lines)


def _code(chain: Chain, index: int, channels: str) -> StageCode:
    """The fastest form that is proven for a stage, and that takes little more flash."""
    stage = chain.stages[index]
    spec, family = stage._spec, family_of(stage)
    kin = [other._spec for other in chain.stages if other._spec.name == spec.name]
    arguments = f"stage{index + 1}", stage, channels
    if family == "convert":
        return ConvertCode(*arguments)
    if family == "df1" and section_facts(spec):
        return FixedCascadeCode(*arguments, tuple(filter(section_facts, kin)))
    if family == "biquad" and len(kin) == 1:
        return FloatCascadeCode(*arguments)
    if family == "average" and len(kin) == 1 and spec.size > 1:
        return AverageCode(*arguments)
    return StageCode(*arguments)


def _with_status(statements: list[str]) -> list[str]:
    declaration = ["eegdsp_status status;"] * any(s.startswith("status") for s in statements)
    return [*declaration, *statements, "return EEGDSP_OK;"]


def _pass_frame(codes: list[StageCode], verb: str, channels: str) -> Iterator[str]:
    frame, dtype = "in", codes[0].stage.input_dtype
    for code in codes:
        stage = code.stage
        if stage.input_dtype != dtype:
            cast = f"frame_{stage.input_dtype}"
            copy = f"{cast}[i] = ({c_type(stage.input_dtype)}){frame}[i];"
            yield loop(f"size_t i = 0; i < {channels}; i++", [copy])
            frame = cast
        result = "out" if verb == "step" and code is codes[-1] else f"frame_{stage.dtype}"
        yield (code.step if verb == "step" else code.prime)(frame, result)
        frame, dtype = result, stage.dtype
