"""What Python needs to know of each biquad arithmetic. The C headers have the equations."""

import math
from typing import Any, NamedTuple

import numpy as np

_F64, _F32, _I16, _I32, _I64 = map(np.dtype, ("f8", "f4", "i2", "i4", "i8"))
# The rows that sections store. A = -a. In fixed point, b and A are times
# 2 ** (fraction bits - post_shift).
VEERG, SCIPY, CMSIS = "a1 a2 b1 b2 g", "b0 b1 b2 a1 a2", "b0 b1 b2 A1 A2"


class Arithmetic(NamedTuple):
    row: str  # the coefficients that a section stores
    dtype: np.dtype[Any]
    state_words: int
    state_dtype: np.dtype[Any]
    cost_rank: int  # as measured on a Cortex-M0+, where neighbours within 3% count as level
    cmsis_function: str | None = None  # the function of CMSIS-DSP that gives the same bits
    # Finite if it feeds back an output whose low bits were dropped. For Q15, under 1 % of full
    # scale; for Q31, about the noise of a 24-bit EEG converter.
    most_stuck_counts: float = math.inf

    @property
    def is_fixed(self) -> bool:
        return self.dtype.kind == "i"

    @property
    def adds_feedback(self) -> bool:
        """Whether a section stores -a1 and -a2."""
        return self.row.startswith(CMSIS)


ARITHMETICS = {
    "df2-f64": Arithmetic(VEERG, _F64, 2, _F64, cost_rank=9),
    "df2-f32": Arithmetic(VEERG, _F32, 2, _F32, cost_rank=5),
    "df2t-f64": Arithmetic(SCIPY, _F64, 2, _F64, cost_rank=10),
    "df2t-f32": Arithmetic(SCIPY, _F32, 2, _F32, cost_rank=6),
    "df2t-f32-cmsis": Arithmetic(
        CMSIS, _F32, 2, _F32, cost_rank=7, cmsis_function="arm_biquad_cascade_df2T_f32"
    ),
    "df1-f32": Arithmetic(
        CMSIS, _F32, 4, _F32, cost_rank=8, cmsis_function="arm_biquad_cascade_df1_f32"
    ),
    "df1-q15": Arithmetic(
        CMSIS,
        _I16,
        4,
        _I16,
        cost_rank=1,
        cmsis_function="arm_biquad_cascade_df1_q15",
        most_stuck_counts=256,
    ),
    "df1-q31": Arithmetic(
        CMSIS,
        _I32,
        4,
        _I32,
        cost_rank=2,
        cmsis_function="arm_biquad_cascade_df1_q31",
        most_stuck_counts=4096,
    ),
    "df1-q31x64": Arithmetic(
        CMSIS, _I32, 4, _I64, cost_rank=4, cmsis_function="arm_biquad_cas_df1_32x64_q31"
    ),
    "df1-q31-ef": Arithmetic(CMSIS + " k1 k2", _I32, 6, _I32, cost_rank=3),
}
