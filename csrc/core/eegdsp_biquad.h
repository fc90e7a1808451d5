/* Floating-point biquad cascades. See eegdsp_filter.h for the functions.
 *
 * Every operation is rounded to the sample type, in the order shown. Overflow gives an infinity,
 * and a NaN stays in its channel until _reset or _prime. _prime refuses a section whose
 * (1 + a1) + a2 is zero with EEGDSP_ERROR_NO_STEADY_STATE.
 *
 *     static const float coefficients[2 * EEGDSP_BIQUAD_COEFFICIENTS] = {...};
 *     static float state[EEGDSP_BIQUAD_STATE(2, 8)];
 *     eegdsp_df2t_f32 filter;
 *     eegdsp_df2t_f32_init(&filter, coefficients, 2, state, 8);
 *     eegdsp_df2t_f32_step(&filter, frame, frame);
 */
#ifndef EEGDSP_BIQUAD_H
#define EEGDSP_BIQUAD_H

#include "eegdsp_filter.h"

#ifdef __cplusplus
extern "C" {
#endif

#define EEGDSP_BIQUAD_COEFFICIENTS 5
#define EEGDSP_BIQUAD_STATE(sections, channels) (2 * (size_t)(sections) * (channels))

/* Direct form II, as in the VeeRg firmware. A section is a1 a2 b1 b2 g, with state d1 d2:
 *
 *     w = (x - a1 d1) - a2 d2
 *     y = ((w + b1 d1) + b2 d2) g
 *     d2 = d1, d1 = w
 */
typedef struct {
    const double *coefficients;
    double *state;
    size_t sections;
    size_t channels;
} eegdsp_df2_f64;

eegdsp_status eegdsp_df2_f64_init(eegdsp_df2_f64 *filter, const double *coefficients,
                                  size_t sections, double *state, size_t channels);
void eegdsp_df2_f64_step(eegdsp_df2_f64 *filter, const double *in, double *out);
eegdsp_status eegdsp_df2_f64_prime(eegdsp_df2_f64 *filter, const double *in, double *out);
void eegdsp_df2_f64_reset(eegdsp_df2_f64 *filter);

typedef struct {
    const float *coefficients;
    float *state;
    size_t sections;
    size_t channels;
} eegdsp_df2_f32;

eegdsp_status eegdsp_df2_f32_init(eegdsp_df2_f32 *filter, const float *coefficients,
                                  size_t sections, float *state, size_t channels);
void eegdsp_df2_f32_step(eegdsp_df2_f32 *filter, const float *in, float *out);
eegdsp_status eegdsp_df2_f32_prime(eegdsp_df2_f32 *filter, const float *in, float *out);
void eegdsp_df2_f32_reset(eegdsp_df2_f32 *filter);

/* Transposed direct form II, as in scipy.signal.sosfilt. A section is b0 b1 b2 a1 a2, with state
 * z0 z1:
 *
 *     y  = b0 x + z0
 *     z0 = (b1 x - a1 y) + z1
 *     z1 = b2 x - a2 y
 */
typedef struct {
    const double *coefficients;
    double *state;
    size_t sections;
    size_t channels;
} eegdsp_df2t_f64;

eegdsp_status eegdsp_df2t_f64_init(eegdsp_df2t_f64 *filter, const double *coefficients,
                                   size_t sections, double *state, size_t channels);
void eegdsp_df2t_f64_step(eegdsp_df2t_f64 *filter, const double *in, double *out);
eegdsp_status eegdsp_df2t_f64_prime(eegdsp_df2t_f64 *filter, const double *in, double *out);
void eegdsp_df2t_f64_reset(eegdsp_df2t_f64 *filter);

typedef struct {
    const float *coefficients;
    float *state;
    size_t sections;
    size_t channels;
} eegdsp_df2t_f32;

eegdsp_status eegdsp_df2t_f32_init(eegdsp_df2t_f32 *filter, const float *coefficients,
                                   size_t sections, float *state, size_t channels);
void eegdsp_df2t_f32_step(eegdsp_df2t_f32 *filter, const float *in, float *out);
eegdsp_status eegdsp_df2t_f32_prime(eegdsp_df2t_f32 *filter, const float *in, float *out);
void eegdsp_df2t_f32_reset(eegdsp_df2t_f32 *filter);

/* Transposed direct form II, as in CMSIS-DSP's arm_biquad_cascade_df2T_f32. A section is
 * b0 b1 b2 A1 A2, where A1 = -a1 and A2 = -a2, with state d1 d2:
 *
 *     y  = b0 x + d1
 *     d1 = (b1 x + d2) + A1 y
 *     d2 = b2 x + A2 y
 */
typedef struct {
    const float *coefficients;
    float *state;
    size_t sections;
    size_t channels;
} eegdsp_df2t_f32_cmsis;

eegdsp_status eegdsp_df2t_f32_cmsis_init(eegdsp_df2t_f32_cmsis *filter, const float *coefficients,
                                         size_t sections, float *state, size_t channels);
void eegdsp_df2t_f32_cmsis_step(eegdsp_df2t_f32_cmsis *filter, const float *in, float *out);
eegdsp_status eegdsp_df2t_f32_cmsis_prime(eegdsp_df2t_f32_cmsis *filter, const float *in,
                                          float *out);
void eegdsp_df2t_f32_cmsis_reset(eegdsp_df2t_f32_cmsis *filter);

/* Direct form I, as in CMSIS-DSP's arm_biquad_cascade_df1_f32. A section is b0 b1 b2 A1 A2, with
 * state x1 x2 y1 y2, which is twice as much as the other forms have:
 *
 *     y = (((b0 x + b1 x1) + b2 x2) + A1 y1) + A2 y2
 *     x2 = x1, x1 = x, y2 = y1, y1 = y
 */
#define EEGDSP_DF1_F32_STATE(sections, channels) (4 * (size_t)(sections) * (channels))

typedef struct {
    const float *coefficients;
    float *state;
    size_t sections;
    size_t channels;
} eegdsp_df1_f32;

eegdsp_status eegdsp_df1_f32_init(eegdsp_df1_f32 *filter, const float *coefficients,
                                  size_t sections, float *state, size_t channels);
void eegdsp_df1_f32_step(eegdsp_df1_f32 *filter, const float *in, float *out);
eegdsp_status eegdsp_df1_f32_prime(eegdsp_df1_f32 *filter, const float *in, float *out);
void eegdsp_df1_f32_reset(eegdsp_df1_f32 *filter);

#ifdef __cplusplus
}
#endif

#endif
