/* Every kernel, in the order of eegdsp_route. Needs what eegdsp_vector.h lists. */

#define LANES (VECTOR_BYTES / sizeof(SAMPLE))
#define QUAD (16 / sizeof(SAMPLE))

#define SAMPLE double
#define V(name) f64_##name
#include "eegdsp_float_kernels_impl.h"

#define SAMPLE float
#define V(name) f32_##name
#include "eegdsp_float_kernels_impl.h"

#define SAMPLE int32_t
#include "eegdsp_lanes_q31_impl.h"

const eegdsp_kernels KERNELS = {
    .vector_bytes = VECTOR_BYTES,
    .narrower = NARROWER,
    .bits64.lanes = {f64_df2, f64_df2t, f64_average},
    .bits32.lanes = {f32_df2, f32_df2t, f32_average, q31, q31x64, q31_ef},
    .bits64.rows = {f64_df2_rows, f64_df2t_rows, f64_average_rows},
    .bits32.rows = {f32_df2_rows, f32_df2t_rows, f32_average_rows},
#if defined(HAS_WAVEFRONT)
    .bits64.wavefront = {f64_df2_wavefront, f64_df2t_wavefront},
    .bits32.wavefront = {f32_df2_wavefront, f32_df2t_wavefront},
#endif
    .bits64.fir = f64_fir,
    .bits32.fir = f32_fir,
    .bits64.gather = f64_gather,
    .bits32.gather = f32_gather,
    .bits64.scatter = f64_scatter,
    .bits32.scatter = f32_scatter,
};
