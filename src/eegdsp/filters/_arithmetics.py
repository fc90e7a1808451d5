"""What Python needs to know of each biquad arithmetic. The C headers have the equations."""

import math
from typing import Any, NamedTuple

import numpy as np

_F64, _F32, _I16, _I32, _I64 = map(np.dtype, ("f8", "f4", "i2", "i4", "i8"))
# A = -a. In fixed point, b and A are times 2 ** (fraction bits - post_shift).
DF2, DF2T, DF1 = "a1 a2 b1 b2 g", "b0 b1 b2 a1 a2", "b0 b1 b2 A1 A2"


class Arithmetic(NamedTuple):
    row: str  # the coefficients that a section stores
    dtype: np.dtype[Any]
    state_words: int
    state_dtype: np.dtype[Any]
    cost_rank: int  # as measured on a Cortex-M0+, where neighbours within 3% count as level
    from_cmsis: bool = False
    # Finite if it feeds back an output whose low bits were dropped. For Q15, under 1 % of full
    # scale; for Q31, about the noise of a 24-bit EEG converter.
    most_stuck_counts: float = math.inf


ARITHMETICS = {
    "df2-f64": Arithmetic(DF2, _F64, 2, _F64, cost_rank=7),
    "df2-f32": Arithmetic(DF2, _F32, 2, _F32, cost_rank=5),
    "df2t-f64": Arithmetic(DF2T, _F64, 2, _F64, cost_rank=8),
    "df2t-f32": Arithmetic(DF2T, _F32, 2, _F32, cost_rank=6),
    "df1-q15": Arithmetic(DF1, _I16, 4, _I16, cost_rank=1, from_cmsis=True, most_stuck_counts=256),
    "df1-q31": Arithmetic(DF1, _I32, 4, _I32, cost_rank=2, from_cmsis=True, most_stuck_counts=4096),
    "df1-q31x64": Arithmetic(DF1, _I32, 4, _I64, cost_rank=4, from_cmsis=True),
    "df1-q31-ef": Arithmetic(DF1 + " k1 k2", _I32, 6, _I32, cost_rank=3),
}
