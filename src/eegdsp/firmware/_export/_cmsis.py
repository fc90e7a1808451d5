"""A chain as arrays for CMSIS-DSP."""

import warnings
from typing import Any

import numpy as np

from eegdsp.filters import ARITHMETICS, FIR, BiquadCascade, Chain, Convert, Stage
from eegdsp.firmware._export._c_text import CREDIT, constant_array
from eegdsp.firmware._export._stage_code import describe

_SUFFIXES = {"float64": "f64", "float32": "f32", "int16": "q15"}
_MOST_SECTIONS = 127  # The fixed-point init functions take the count in eight bits.
_MOST_TAPS = 65534
_UNFUSED = (
    " * Compile CMSIS-DSP with -ffp-contract=off and without -ffast-math, or it rounds otherwise.\n"
)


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
                f"CMSIS-DSP has nothing like stage {number} ({describe(stage._spec)}); "
                f"export as C, or {remedy}"
            )
    if not all(map(_keeps_its_bits, chain.stages)):
        warnings.warn(
            "CMSIS-DSP orders floating-point operations its own way, so its output will be "
            "close to Python's but not equal; the C export is equal, and so are fixed point, "
            "df1-f32 and df2t-f32-cmsis",
            stacklevel=3,
        )
    has_floats = any(stage.dtype.kind == "f" for stage in chain.stages)
    guard = f"{name.upper()}_CMSIS_H"
    top = (
        f"/* Coefficients for CMSIS-DSP. {CREDIT}\n"
        " *\n * Run the stages in order, with one instance and one state for each channel.\n"
        f"{_UNFUSED if has_floats else ''} */\n"
        f"#ifndef {guard}\n#define {guard}\n\n#include <stdint.h>"
    )
    return "\n\n".join([top, *blocks, "#endif\n"])


def _keeps_its_bits(stage: Stage) -> bool:
    if isinstance(stage, BiquadCascade):
        return ARITHMETICS[stage.arithmetic].cmsis_function is not None
    return stage.dtype.kind != "f"


def _word(dtype: np.dtype[Any]) -> str:
    return f"{dtype}_t" if dtype.kind == "f" else f"q{8 * dtype.itemsize - 1}_t"


def _cascade(stage: BiquadCascade, prefix: str) -> str:
    sections = len(stage.sos)
    if sections > _MOST_SECTIONS:
        raise ValueError(f"CMSIS-DSP takes up to {_MOST_SECTIONS} sections, not {sections}")
    defines = {"SECTIONS": sections}
    kind = ARITHMETICS[stage.arithmetic]
    function = kind.cmsis_function or f"arm_biquad_cascade_df2T_{_SUFFIXES[stage.dtype.name]}"
    rows = stage.coefficients
    if not kind.adds_feedback:
        rows = (stage.sos[:, [0, 1, 2, 4, 5]] * [1, 1, 1, -1, -1]).astype(stage.dtype)
    elif stage.arithmetic == "df1-q15":
        rows = np.insert(rows, 1, 0, axis=1)
    if kind.is_fixed:
        defines["POST_SHIFT"] = stage.post_shift
    state = f"{_word(kind.state_dtype)}[{kind.state_words * sections}]"
    return _block(function, state, prefix, defines, constant_array(f"{prefix}_coefficients", rows))


def _fir(stage: FIR, prefix: str) -> str:
    taps = stage._spec.coefficients[0]
    if len(taps) > _MOST_TAPS:
        raise ValueError(f"CMSIS-DSP takes up to {_MOST_TAPS:,} taps, not {len(taps):,}")
    if stage.dtype.kind != "f":  # arm_fir_init_q15 wants an even number, at least 4.
        taps = np.pad(taps, (0, max(4 - len(taps), len(taps) % 2)))
    return _block(
        f"arm_fir_{_SUFFIXES[stage.dtype.name]}",
        f"{_word(stage.dtype)}[{len(taps)} + block size]",
        prefix,
        {"TAPS": len(taps)},
        constant_array(f"{prefix}_coefficients", taps[::-1]),
    )


def _block(function: str, state: str, prefix: str, defines: dict[str, int], array: str) -> str:
    lines = [f"#define {prefix.upper()}_{key} {value}" for key, value in defines.items()]
    return "\n".join([f"/* For {function}, with a state of {state}. */", *lines, array])
