/* Private. First include of every file that computes in 64-bit floating point. */
#ifndef EEGDSP_FLOAT64_IMPL_H
#define EEGDSP_FLOAT64_IMPL_H

#include "eegdsp_strict_float_impl.h"

#if DBL_MANT_DIG != 53
#error "double does not have 64 bits on this target: leave out the _f64 filters and use _f32"
#endif

#endif
