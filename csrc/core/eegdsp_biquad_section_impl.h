/* Private. The section of every floating-point cascade, such as eegdsp_df2t_f32_section. Any file
 * may include this, and use any of them. Forms that have two types are in
 * eegdsp_biquad_forms_impl.h, which also explains the functions.
 */
#ifndef EEGDSP_BIQUAD_SECTION_IMPL_H
#define EEGDSP_BIQUAD_SECTION_IMPL_H

#include "eegdsp_strict_float_impl.h"

#include "eegdsp_biquad.h"

#define SAMPLE float
#define TYPED(form, verb) eegdsp_##form##_f32_##verb
#include "eegdsp_biquad_forms_impl.h"

#if DBL_MANT_DIG == 53
#define SAMPLE double
#define TYPED(form, verb) eegdsp_##form##_f64_##verb
#include "eegdsp_biquad_forms_impl.h"
#endif

static inline float eegdsp_df2t_f32_cmsis_section(const float *c, float *state, size_t stride,
                                                  float x) {
    enum { b0, b1, b2, A1, A2 };
    const size_t d1 = 0, d2 = stride;
    const float y = c[b0] * x + state[d1];
    const float next_d1 = (c[b1] * x + state[d2]) + c[A1] * y;
    state[d2] = c[b2] * x + c[A2] * y;
    state[d1] = next_d1;
    return y;
}

static inline float eegdsp_df2t_f32_cmsis_dc_denominator(const float *c) {
    enum { b0, b1, b2, A1, A2 };
    return (1 - c[A1]) - c[A2];
}

static inline float eegdsp_df2t_f32_cmsis_settle(const float *c, float *state, size_t stride,
                                                 float x) {
    enum { b0, b1, b2, A1, A2 };
    const size_t d1 = 0, d2 = stride;
    const float y = x * (((c[b0] + c[b1]) + c[b2]) / eegdsp_df2t_f32_cmsis_dc_denominator(c));
    state[d2] = c[b2] * x + c[A2] * y;
    state[d1] = (c[b1] * x + state[d2]) + c[A1] * y;
    return y;
}

static inline float eegdsp_df1_f32_section(const float *c, float *state, size_t stride, float x) {
    enum { b0, b1, b2, A1, A2 };
    const size_t x1 = 0, x2 = stride, y1 = 2 * stride, y2 = 3 * stride;
    const float forward = (c[b0] * x + c[b1] * state[x1]) + c[b2] * state[x2];
    const float y = (forward + c[A1] * state[y1]) + c[A2] * state[y2];
    state[x2] = state[x1];
    state[x1] = x;
    state[y2] = state[y1];
    state[y1] = y;
    return y;
}

static inline float eegdsp_df1_f32_dc_denominator(const float *c) {
    return eegdsp_df2t_f32_cmsis_dc_denominator(c);
}

static inline float eegdsp_df1_f32_settle(const float *c, float *state, size_t stride, float x) {
    enum { b0, b1, b2 };
    const size_t x1 = 0, x2 = stride, y1 = 2 * stride, y2 = 3 * stride;
    const float y = x * (((c[b0] + c[b1]) + c[b2]) / eegdsp_df1_f32_dc_denominator(c));
    state[x1] = state[x2] = x;
    state[y1] = state[y2] = y;
    return y;
}

#endif
