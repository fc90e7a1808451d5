/* One-pole RC high-pass. See eegdsp_filter.h for the functions.
 *
 *     y = alpha ((y1 + x) - x1),   alpha = RC / (RC + 1 / fs)
 *
 * Each operation is rounded to the sample type. The state is x1 y1. _init refuses an alpha
 * outside (0, 1).
 */
#ifndef EEGDSP_RC_H
#define EEGDSP_RC_H

#include "eegdsp_filter.h"

#ifdef __cplusplus
extern "C" {
#endif

#define EEGDSP_RC_STATE(channels) (2 * (size_t)(channels))

typedef struct {
    double alpha;
    double *state;
    size_t channels;
} eegdsp_rc_f64;

eegdsp_status eegdsp_rc_f64_init(eegdsp_rc_f64 *filter, double alpha, double *state,
                                 size_t channels);
void eegdsp_rc_f64_step(eegdsp_rc_f64 *filter, const double *in, double *out);
void eegdsp_rc_f64_prime(eegdsp_rc_f64 *filter, const double *in, double *out);
void eegdsp_rc_f64_reset(eegdsp_rc_f64 *filter);

typedef struct {
    float alpha;
    float *state;
    size_t channels;
} eegdsp_rc_f32;

eegdsp_status eegdsp_rc_f32_init(eegdsp_rc_f32 *filter, float alpha, float *state, size_t channels);
void eegdsp_rc_f32_step(eegdsp_rc_f32 *filter, const float *in, float *out);
void eegdsp_rc_f32_prime(eegdsp_rc_f32 *filter, const float *in, float *out);
void eegdsp_rc_f32_reset(eegdsp_rc_f32 *filter);

#ifdef __cplusplus
}
#endif

#endif
