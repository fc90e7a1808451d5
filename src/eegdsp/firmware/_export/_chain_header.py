"""A chain's exported header."""

import numpy as np

from eegdsp.filters import Chain, Convert
from eegdsp.firmware._export._c_library import status_header
from eegdsp.firmware._export._c_text import DOUBLE_CONSTANTS, c_type
from eegdsp.firmware._export._summary import ascii_unit

_HEADER = """\
{head}
#ifndef {NAME}_H
#define {NAME}_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

{status}

#ifdef __cplusplus
extern "C" {{
#endif

#define {NAME}_CHANNELS {channels}
#define {NAME}_OUTPUT_CHANNELS {outputs}
#define {NAME}_DECIMATION {decimation}
typedef {input} {name}_input;
typedef {output} {name}_output;

{units}/* Call {name}_init first. Both set the state to zero. */
eegdsp_status {name}_init(void);
void {name}_reset(void);

/* Filters a frame: one sample of every channel. An interrupt handler may call it. Returns whether
 * it wrote `out`: once in {NAME}_DECIMATION calls. `out` may be `in` if the types agree. */
bool {name}_step(const {name}_input *in, {name}_output *out);

/* As {name}_step on each of `frames`, which lie one after another. Returns how many it wrote. */
{overlap}\
size_t {name}_step_block(const {name}_input *in, {name}_output *out, size_t frames);

/* Sets the steady state for the constant input `in`: an offset then causes no ringing. */
eegdsp_status {name}_prime(const {name}_input *in);

/* In selftest.c. Returns 0 if this build gives Python's bits, and leaves the state at zero. */
int {name}_selftest(void);

#ifdef __cplusplus
}}
#endif
#endif
"""
_NO_OVERLAP = "/* Here `out` must not overlap `in`, since its frames are the wider. */\n"
_MEANING = """\
/* A value stands for (value - ZERO) * MICROVOLTS microvolts{but}. */
#define {NAME}_INPUT_MICROVOLTS {units.input!r}
#define {NAME}_INPUT_ZERO {input_zero}
#define {NAME}_OUTPUT_MICROVOLTS {units.output!r}
#define {NAME}_OUTPUT_ZERO {output_zero}

"""
_FROM_COUNT = """\
/* The input for a count of the board: {units.count:.7g} microvolts, with 0 V at {zero:.10g}. */
static inline {name}_input {name}_from_count(int32_t count) {{
{body}
}}

"""


def header(chain: Chain, name: str, head: str) -> str:
    return _HEADER.format(
        head=head,
        name=name,
        NAME=name.upper(),
        status=status_header(),
        units=_units_code(chain, name),
        channels=chain.channels,
        outputs=chain.output_channels,
        overlap=_NO_OVERLAP if chain.output_channels > chain.channels else "",
        decimation=chain.decimation,
        input=c_type(chain.input_dtype),
        output=c_type(chain.dtype),
    )


def _units_code(chain: Chain, name: str) -> str:
    """Empty if the chain states no units."""
    if (units := chain.units) is None:
        return ""
    zeros = {"input_zero": _number(units.input_zero), "output_zero": _number(units.output_zero)}
    but = "" if chain._unit == "µV" else f", but an output is in {ascii_unit(chain)}"
    text = _MEANING.format(NAME=name.upper(), but=but, units=units, **zeros)
    if units.count is None:
        return text
    scale, offset = units._from_counts()
    stage = Convert(1, scale=scale, offset=offset, input_dtype="int32", dtype=chain.input_dtype)
    lines = (_in_floats if stage.dtype.kind == "f" else _in_integers)(stage, f"{name}_input")
    body = "\n".join(f"    {line}" for line in lines)
    if stage.dtype == np.float64:
        text += f"{DOUBLE_CONSTANTS}\n\n"
    return text + _FROM_COUNT.format(name=name, units=units, zero=units.count_zero, body=body)


def _number(value: float) -> str:
    text = str(int(value)) if value.is_integer() else repr(value)
    return f"({text})" if value < 0 else text


def _in_floats(stage: Convert, kind: str) -> list[str]:
    suffix = "f" if stage.dtype.itemsize == 4 else ""
    scale, offset = (f"{float(value[0])!r}{suffix}" for value in (stage.scale, stage.offset))
    if not stage.offset[0]:
        return [f"return ({kind})count * {scale};"]
    return [
        f"volatile {kind} scaled = ({kind})count * {scale}; /* so that it is not fused */",
        f"return scaled + {offset};",
    ]


def _in_integers(stage: Convert, kind: str) -> list[str]:
    """What the stage computes, in 32 bits where that is a whole multiple of the count."""
    scale, offset = (int(values[0]) for values in stage._spec.coefficients)
    limits, type_name = np.iinfo(stage.dtype), stage.dtype.name.upper()
    least, most = f"{type_name}_MIN" if limits.min else "0", f"{type_name}_MAX"
    shift = stage._spec.shift
    one = 1 << shift
    if scale and scale % one == 0 and offset % scale == 0:
        factor, zero = scale // one, -offset // scale
        first, last = zero - -limits.min // factor, zero + limits.max // factor
        if first > -(2**31) and last < 2**31:
            value = f"(count - {_number(float(zero))})" if zero else "count"
            value += f" * {factor}" if factor != 1 else ""
            return [
                f"return ({kind})(count < {first} ? {least}",
                f"    : count > {last} ? {most} : {value});",
            ]
    if (scale, offset, type_name) == (one, 0, "INT32"):
        return ["return count;"]
    return [
        f"const int64_t x = ((int64_t)count * {scale} + {offset + one // 2}) >> {shift};",
        f"return ({kind})(x < {least} ? {least} : x > {most} ? {most} : x);",
    ]
