/* Private. eegdsp_average_f32_frame and eegdsp_average_f64_frame. Any file may include this. */
#ifndef EEGDSP_AVERAGE_FRAME_IMPL_H
#define EEGDSP_AVERAGE_FRAME_IMPL_H

#include "eegdsp_strict_float_impl.h"

#include "eegdsp_average_rows_impl.h"
#include "eegdsp_cpu_impl.h"

#define SAMPLE float
#define SAMPLE_BITS uint32_t
#define FRACTION_BITS (FLT_MANT_DIG - 1)
#define TYPED(name) eegdsp_average_f32_##name
#include "eegdsp_average_forms_impl.h"

#if DBL_MANT_DIG == 53
#define SAMPLE double
#define SAMPLE_BITS uint64_t
#define FRACTION_BITS (DBL_MANT_DIG - 1)
#define TYPED(name) eegdsp_average_f64_##name
#include "eegdsp_average_forms_impl.h"
#endif

#endif
