"""A chain as arrays for CMSIS-DSP."""

import warnings

import numpy as np

from eegdsp.filters import FIR, BiquadCascade, Chain, Convert
from eegdsp.firmware._exporting._c_text import CREDIT, constant_array
from eegdsp.firmware._exporting._chain_code import describe

# For each fixed-point arithmetic: the function with its bits, and the type of its state.
_CASCADES = {
    "df1-q15": ("arm_biquad_cascade_df1_q15", "q15_t"),
    "df1-q31": ("arm_biquad_cascade_df1_q31", "q31_t"),
    "df1-q31x64": ("arm_biquad_cas_df1_32x64_q31", "q63_t"),
}
_SUFFIXES = {"float64": "f64", "float32": "f32", "int16": "q15"}
_MOST_SECTIONS = 127  # The fixed-point init functions take the count in eight bits.
_MOST_TAPS = 65534


def header(chain: Chain, name: str) -> str:
    blocks = []
    for number, stage in enumerate(chain.stages, 1):
        prefix = f"{name}_stage{number}"
        if isinstance(stage, BiquadCascade) and stage.arithmetic != "df1-q31-ef":
            blocks.append(_cascade(stage, prefix))
        elif isinstance(stage, FIR):
            blocks.append(_fir(stage, prefix))
        else:
            remedy = (
                "save the cascade alone, with eegdsp design --counts"
                if isinstance(stage, Convert)
                else "use only FIRs and biquads in df1-q15, df1-q31, df1-q31x64 or floating point"
            )
            raise ValueError(
                f"CMSIS-DSP has nothing like stage {number} ({describe(stage)}); export as C, "
                f"or {remedy}"
            )
    if any(stage.dtype.kind == "f" for stage in chain.stages):
        warnings.warn(
            "CMSIS-DSP orders floating-point operations its own way, so its output will be "
            "close to Python's but not equal; the C export and fixed point are equal",
            stacklevel=3,
        )
    guard = f"{name.upper()}_CMSIS_H"
    top = (
        f"/* Coefficients for CMSIS-DSP. {CREDIT}\n"
        " *\n * Run the stages in order, with one instance and one state for each channel.\n */\n"
        f"#ifndef {guard}\n#define {guard}\n\n#include <stdint.h>"
    )
    return "\n\n".join([top, *blocks, "#endif\n"])


def _cascade(stage: BiquadCascade, prefix: str) -> str:
    sections = len(stage.sos)
    if sections > _MOST_SECTIONS:
        raise ValueError(f"CMSIS-DSP takes up to {_MOST_SECTIONS} sections, not {sections}")
    defines = {"SECTIONS": sections}
    if stage.dtype.kind == "f":
        rows = (stage.sos[:, [0, 1, 2, 4, 5]] * [1, 1, 1, -1, -1]).astype(stage.dtype)
        function = f"arm_biquad_cascade_df2T_{_SUFFIXES[stage.dtype.name]}"
        state = f"{stage.dtype}_t[{2 * sections}]"
    else:
        rows = stage.coefficients
        if stage.arithmetic == "df1-q15":
            rows = np.insert(rows, 1, 0, axis=1)
        function, word = _CASCADES[stage.arithmetic]
        state = f"{word}[{4 * sections}]"
        defines["POST_SHIFT"] = stage.post_shift
    return _block(function, state, prefix, defines, constant_array(f"{prefix}_coefficients", rows))


def _fir(stage: FIR, prefix: str) -> str:
    taps = stage._spec.coefficients[0]
    if len(taps) > _MOST_TAPS:
        raise ValueError(f"CMSIS-DSP takes up to {_MOST_TAPS:,} taps, not {len(taps):,}")
    is_fixed = stage.dtype.kind != "f"
    if is_fixed:  # arm_fir_init_q15 wants an even number, at least 4.
        taps = np.pad(taps, (0, max(4 - len(taps), len(taps) % 2)))
    word = "q15_t" if is_fixed else f"{stage.dtype}_t"
    return _block(
        f"arm_fir_{_SUFFIXES[stage.dtype.name]}",
        f"{word}[{len(taps)} + block size]",
        prefix,
        {"TAPS": len(taps)},
        constant_array(f"{prefix}_coefficients", taps[::-1]),
    )


def _block(function: str, state: str, prefix: str, defines: dict[str, int], array: str) -> str:
    lines = [f"#define {prefix.upper()}_{key} {value}" for key, value in defines.items()]
    return "\n".join([f"/* For {function}, with a state of {state}. */", *lines, array])
