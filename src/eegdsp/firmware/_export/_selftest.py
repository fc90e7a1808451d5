"""The exported selftest.c.

It makes its own input and hashes the output, so it needs next to no memory on the chip.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegdsp.filters import Chain
from eegdsp.firmware._export._c_text import CREDIT, literal
from eegdsp.firmware._signals import Signal, can_prime, signal_length, unclipped_input

_MASK = 0xFFFFFFFF
_HASH_START, _HASH_FACTOR = 2166136261, 16777619  # FNV-1a
_NOISE_FACTOR, _NOISE_STEP = 1664525, 1013904223

_SOURCE = """\
/* Checks that this build gives the same bits as Python. {credit}
 *
 * The result is 0 if it does. Otherwise:
 *   1  the chain refused its own constants
 *   2  the output differs: look for fused multiply-add, fast-math or an edited file
 *   3  it differs after {name}_prime
 *   4  it differs for tiny values: the FPU or its library flushes subnormal numbers to zero
 *
 * Firmware with a main of its own defines {NAME}_NO_MAIN and calls {name}_selftest.
 */
#include "{name}.h"

static uint32_t noise, hash;

static void make_frame({name}_input *frame, {name}_input scale) {{
    for (size_t i = 0; i < {NAME}_CHANNELS; i++) {{
        noise = noise * UINT32_C({noise_factor}) + UINT32_C({noise_step});
        frame[i] = ({name}_input)(({name}_input)((int32_t)(noise >> {shift}) - {middle}) * scale);
    }}
}}

/* FNV-1a over the bytes of the value, lowest first. */
static void hash_value({name}_output value) {{
    union {{
        {name}_output value;
        uint{bits}_t bits;
    }} sample;
    sample.value = value;{canonical_nan}
    for (size_t i = 0; i < sizeof sample.bits; i++, sample.bits >>= 8) {{
        hash = (hash ^ (uint8_t)sample.bits) * UINT32_C({hash_factor});
    }}
}}

static bool gives(uint32_t expected, {name}_input scale, bool primed) {{
    {name}_input in[{NAME}_CHANNELS];
    {name}_output out[{NAME}_OUTPUT_CHANNELS];
    noise = 1;
    hash = UINT32_C({hash_start});
    for (uint32_t frame = 0; frame < {frames}; frame++) {{
        make_frame(in, scale);
        if (primed && frame == 0 && {name}_prime(in) != EEGDSP_OK) {{
            return false;
        }}
        if ({name}_step(in, out)) {{
            for (size_t i = 0; i < {NAME}_OUTPUT_CHANNELS; i++) {{
                hash_value(out[i]);
            }}
        }}
    }}
    {name}_reset();
    return hash == expected;
}}

int {name}_selftest(void) {{
    if ({name}_init() != EEGDSP_OK) {{
        return 1;
    }}
{checks}
    return 0;
}}

#if !defined({NAME}_NO_MAIN) && !defined(ARDUINO)
int main(void) {{
    return {name}_selftest();
}}
#endif
"""
_CHECK = """\
    if (!gives(UINT32_C({:#010x}), {}, {})) {{
        return {};
    }}"""
_CANONICAL_NAN = """
    if (value != value) {
        sample.bits = 1; /* NaN payloads may differ */
    }"""


def source(chain: Chain, name: str) -> str:
    dtype = chain.input_dtype
    is_float = dtype.kind == "f"
    bits = 24 if is_float else max(1, unclipped_input(chain).bit_length() - 1)
    middle = 0 if dtype.kind == "u" else 1 << (bits - 1)
    frames = signal_length(chain)
    noise = (_noise(frames * chain.channels) >> (32 - bits)) - middle
    noise = noise.reshape(frames, chain.channels).T.astype(dtype)

    scale = dtype.type(2.0**-8 if is_float else 1)
    runs = {2: (scale, False)}
    if can_prime(*chain._specs):
        runs[3] = scale, True
    if is_float:
        runs[4] = np.finfo(dtype).smallest_subnormal, False
    checks = []
    for result, (factor, primed) in runs.items():
        output = Signal("selftest", noise * factor, primed).through(chain)
        checks.append(_CHECK.format(_hash(output), literal(factor), str(primed).lower(), result))
    return _SOURCE.format(
        name=name,
        NAME=name.upper(),
        credit=CREDIT,
        noise_factor=_NOISE_FACTOR,
        noise_step=_NOISE_STEP,
        hash_start=_HASH_START,
        hash_factor=_HASH_FACTOR,
        shift=32 - bits,
        middle=middle,
        bits=8 * chain.dtype.itemsize,
        canonical_nan=_CANONICAL_NAN if chain.dtype.kind == "f" else "",
        frames=frames,
        checks="\n".join(checks),
    )


def _noise(count: int) -> NDArray[np.int64]:
    values, state = [], 1
    for _ in range(count):
        state = (state * _NOISE_FACTOR + _NOISE_STEP) & _MASK
        values.append(state)
    return np.array(values, np.int64)


def _hash(output: NDArray[Any]) -> int:
    bits = np.where(np.isnan(output), 1, output.view(f"u{output.itemsize}"))
    state = _HASH_START
    for byte in bits.T.astype(f"<u{output.itemsize}").tobytes():
        state = ((state ^ byte) * _HASH_FACTOR) & _MASK
    return state
