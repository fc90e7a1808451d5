"""The float32 cascades against CMSIS-DSP's own C, cross-compiled and run on emulated CPUs."""

import numpy as np
import pytest
from scipy import signal

from eegdsp import BiquadCascade, Chain
from eegdsp.firmware import export, verify_log
from eegdsp.firmware._emulate._run import emulate
from support import assert_same_bits, cmsis, require_tool
from support.firmware import INCLUDES, TIMEOUT

# For each arithmetic: CMSIS-DSP's name for the form, its instance type and its words of state.
FORMS = {
    "df1-f32": ("df1", "arm_biquad_casd_df1_inst_f32", 4),
    "df2t-f32-cmsis": ("df2T", "arm_biquad_cascade_df2T_instance_f32", 2),
}
SOS = signal.ellip(3, 1, 50, [8, 60], "bandpass", fs=250, output="sos")
BLOCK = 37  # Longer than CMSIS-DSP's unrolled loops, and no multiple of them.

PROGRAM = """
#include "chain_cmsis.h"
#include "dsp/filtering_functions.h"
#include "port.h"

int main(void) {{
    static float state[{words} * CHAIN_STAGE1_SECTIONS], block[{block}];
    {instance} filter = {{CHAIN_STAGE1_SECTIONS, state, chain_stage1_coefficients}};
    while (port_read(block, sizeof block)) {{
        {function}(&filter, block, block, {block});
        port_write(block, sizeof block);
    }}
    port_write(state, sizeof state);
    return 0;
}}
"""


@pytest.fixture
def run_cmsis(builder_for, tmp_path):
    """Gives the output and final state of CMSIS-DSP, with the header that `export` writes."""
    gcc = require_tool("arm-none-eabi-gcc", apt="gcc-arm-none-eabi libnewlib-arm-none-eabi")

    def run(cascade, x, target, *flags):
        form, instance, words = FORMS[cascade.arithmetic]
        function = f"arm_biquad_cascade_{form}_f32"
        (header,) = export(cascade, tmp_path, format="cmsis")
        assert (
            f"For {function}, with a state of float32_t[{words * len(SOS)}]" in header.read_text()
        )
        main = tmp_path / "main.c"
        main.write_text(
            PROGRAM.format(function=function, instance=instance, words=words, block=BLOCK)
        )
        builder = builder_for(target, cc=gcc)
        objects = [
            builder.compile(path, *INCLUDES, *cmsis.flags(), *flags)
            for path in (main, cmsis.filtering_function(function))
        ]
        result = emulate(builder.link(objects), x.tobytes(), timeout=TIMEOUT)
        return np.split(np.frombuffer(result.output, np.float32), [len(x)])

    return run


@pytest.mark.parametrize("arithmetic", FORMS)
@pytest.mark.parametrize(
    ("target", "loops"), [("cortex-m0plus", "-U"), ("cortex-m4f", "-U"), ("cortex-m4f", "-D")]
)
def test_output_and_state_equal_cmsis_dsp(run_cmsis, rng, arithmetic, target, loops):
    x = np.zeros(12 * BLOCK, np.float32)
    x[:100] = rng.normal(0, 1e-38, 100)  # subnormal
    x[150:] = rng.normal(5000, 100, len(x) - 150)
    cascade = BiquadCascade(SOS, 1, arithmetic=arithmetic)
    y, state = run_cmsis(cascade, x, target, "-ffp-contract=off", f"{loops}ARM_MATH_LOOPUNROLL")
    assert_same_bits(cascade.process(x), y)
    assert_same_bits(cascade.state.ravel(), state)

    array = (SOS[:, [0, 1, 2, 4, 5]] * [1, 1, 1, -1, -1]).ravel()
    many = BiquadCascade.from_cmsis(array, 0, 9, arithmetic=arithmetic)
    assert_same_bits(many.process(np.tile(x, (9, 1))), np.tile(y, (9, 1)))


@pytest.mark.parametrize("arithmetic", FORMS)
def test_gcc_fuses_cmsis_dsp_unless_told_not_to(run_cmsis, rng, arithmetic):
    x = rng.normal(0, 100, 3 * BLOCK).astype(np.float32)
    cascade = BiquadCascade(SOS, 1, arithmetic=arithmetic)
    y, _ = run_cmsis(cascade, x, "cortex-m4f")
    comparison = verify_log(Chain(cascade), x[None], y[None])
    assert comparison.cause == "fused multiply-add"
    assert "gives the log" in comparison.explanation
