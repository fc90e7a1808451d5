/* Every kernel, for the including file's instruction set. */

#define LANES (VECTOR_BYTES / sizeof(SAMPLE))

#define SAMPLE double
#define V(name) f64_##name
#include "eegdsp_tile_impl.h"
#include "eegdsp_lanes_biquad_impl.h"
#include "eegdsp_lanes_average_impl.h"
#include "eegdsp_vector_fir_impl.h"
#undef SAMPLE
#undef V

#define SAMPLE float
#define V(name) f32_##name
#include "eegdsp_tile_impl.h"
#include "eegdsp_lanes_biquad_impl.h"
#include "eegdsp_lanes_average_impl.h"
#include "eegdsp_vector_fir_impl.h"
#undef SAMPLE
#undef V

#define SAMPLE int32_t
#include "eegdsp_lanes_q31_impl.h"

const eegdsp_kernels KERNELS = {
    VECTOR_BYTES,
    NARROWER,
    {{f64_df2, f64_df2t, f64_average, NULL, NULL, NULL}, f64_fir, f64_gather, f64_scatter},
    {{f32_df2, f32_df2t, f32_average, q31, q31x64, q31_ef}, f32_fir, f32_gather, f32_scatter},
};
