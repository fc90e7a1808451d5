/* Every kernel. Needs what eegdsp_vector.h lists. */

#define LANES (VECTOR_BYTES / sizeof(SAMPLE))
#define QUAD (16 / sizeof(SAMPLE))

/* Compilers vectorise these two as they stand. */
static void abs_i32(size_t function, const void *in, void *out, size_t count) {
    (void)function;
    for (size_t i = 0; i < count; i++) {
        const int32_t x = ((const int32_t *)in)[i], held = x < -INT32_MAX ? -INT32_MAX : x;
        ((int32_t *)out)[i] = held < 0 ? -held : held;
    }
}

static void mix_i32(const eegdsp_spec *spec, int32_t *tile) {
    enum { WORDS = VECTOR_BYTES / sizeof *tile };
    const int32_t *weight = spec->coefficients[0];
    const unsigned shift = spec->shift;
    for (size_t output = 0; output < spec->outputs; output++) {
        int64_t sums[WORDS] = {0};
        for (size_t channel = 0; channel < spec->channels; channel++, weight++) {
            for (size_t i = 0; *weight != 0 && i < WORDS; i++) {
                sums[i] += (int64_t)*weight * tile[channel * WORDS + i];
            }
        }
        for (size_t i = 0; i < WORDS; i++) {
            const int64_t y = (sums[i] + (((int64_t)1 << shift) >> 1)) >> shift;
            tile[(spec->channels + output) * WORDS + i] =
                (int32_t)eegdsp_clamp(y, INT32_MIN, INT32_MAX);
        }
    }
}

#define SAMPLE double
#define V(name) f64_##name
#include "eegdsp_float_kernels_impl.h"

#define SAMPLE float
#define V(name) f32_##name
#include "eegdsp_float_kernels_impl.h"

#define SAMPLE int32_t
#include "eegdsp_lanes_q31_impl.h"
#undef SAMPLE

typedef int_vector i16_vector;
#define SAMPLE int16_t
#define V(name) i16_##name
#include "eegdsp_i16_parts_impl.h"
#include "eegdsp_tile_impl.h"
#include "eegdsp_lanes_q15_impl.h"
#include "eegdsp_lanes_integer_average_impl.h"

#if defined(HAS_WAVEFRONT)
#define WAVEFRONT(...) __VA_ARGS__
#else
#define WAVEFRONT(...)
#endif

/* clang-format off */
#define FLOAT_CASCADES(EACH)                                                                       \
    EACH(f64, bits64, DF2) EACH(f64, bits64, DF2T)                                                 \
    EACH(f32, bits32, DF2) EACH(f32, bits32, DF2T) EACH(f32, bits32, DF2T_CMSIS)                   \
    EACH(f32, bits32, DF1)

#define DEFINE_CASCADE(type, size, FORM)                                                           \
    static void type##_##FORM(const eegdsp_lane_job *job) {                                        \
        type##_cascade(EEGDSP_LANES_##FORM, false, job);                                           \
    }                                                                                              \
    static void type##_##FORM##_rows(const eegdsp_lane_job *job) {                                 \
        type##_cascade(EEGDSP_LANES_##FORM, true, job);                                            \
    }                                                                                              \
    static void type##_##FORM##_sweep(const eegdsp_lane_job *job) {                                \
        type##_sweep(EEGDSP_LANES_##FORM, job);                                                    \
    }                                                                                              \
    WAVEFRONT(static void type##_##FORM##_wavefront(const eegdsp_lane_job *job) {                  \
        type##_wavefront(EEGDSP_LANES_##FORM, job);                                                \
    })

#define LIST_CASCADE(type, size, FORM)                                                             \
    .size.lanes[EEGDSP_LANES_##FORM] = type##_##FORM,                                              \
    .size.rows[EEGDSP_LANES_##FORM] = type##_##FORM##_rows,                                        \
    .size.sweep[EEGDSP_LANES_##FORM] = type##_##FORM##_sweep,                                      \
    WAVEFRONT(.size.wavefront[EEGDSP_LANES_##FORM] = type##_##FORM##_wavefront,)

FLOAT_CASCADES(DEFINE_CASCADE)

const eegdsp_kernels KERNELS = {
    .vector_bytes = VECTOR_BYTES,
    .narrower = NARROWER,
    FLOAT_CASCADES(LIST_CASCADE)
    .bits64.lanes[EEGDSP_LANES_AVERAGE] = f64_average,
    .bits32.lanes[EEGDSP_LANES_AVERAGE] = f32_average,
    .bits64.rows[EEGDSP_LANES_AVERAGE] = f64_average_rows,
    .bits32.rows[EEGDSP_LANES_AVERAGE] = f32_average_rows,
    .bits32.lanes[EEGDSP_LANES_Q31] = q31,
    .bits32.lanes[EEGDSP_LANES_Q31X64] = q31x64,
    .bits32.lanes[EEGDSP_LANES_Q31_EF] = q31_ef,
    .bits16.lanes[EEGDSP_LANES_Q15] = q15,
    .bits32.lanes[EEGDSP_LANES_INTEGER_AVERAGE] = i32_average,
    .bits16.lanes[EEGDSP_LANES_INTEGER_AVERAGE] = u16_average,
    .bits64.lanes[EEGDSP_LANES_STANDARDIZE] = f64_standardize,
    .bits32.lanes[EEGDSP_LANES_STANDARDIZE] = f32_standardize,
    .bits64.pointwise = f64_pointwise,
    .bits32.pointwise = f32_pointwise,
    .abs_i32 = abs_i32,
    .bits64.mix = f64_mix,
    .bits32.mix = f32_mix,
    .bits64.fir = f64_fir,
    .bits32.fir = f32_fir,
    .bits64.gather = f64_gather,
    .bits32.gather = f32_gather,
    .bits16.gather = i16_gather,
    .bits64.scatter = f64_scatter,
    .bits32.scatter = f32_scatter,
    .bits16.scatter = i16_scatter,
};
/* clang-format on */
