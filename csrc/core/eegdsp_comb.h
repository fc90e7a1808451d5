/* Comb notch: zeros at DC and at every multiple of fs / period. See eegdsp_filter.h for the
 * functions.
 *
 *     u    = gain x
 *     y    = u + z[n - period]
 *     z[n] = feedback y - u
 *
 * Each operation is rounded to the sample type. _init refuses a feedback outside (-1, 1). With
 * gain = (1 + feedback) / 2 the gain half-way between the notches is 1.
 */
#ifndef EEGDSP_COMB_H
#define EEGDSP_COMB_H

#include "eegdsp_filter.h"

#ifdef __cplusplus
extern "C" {
#endif

#define EEGDSP_COMB_STATE(period, channels) ((size_t)(period) * (channels))

typedef struct {
    double gain;
    double feedback;
    double *state;
    size_t period;
    size_t channels;
    size_t position;
} eegdsp_comb_f64;

eegdsp_status eegdsp_comb_f64_init(eegdsp_comb_f64 *filter, double gain, double feedback,
                                   size_t period, double *state, size_t channels);
void eegdsp_comb_f64_step(eegdsp_comb_f64 *filter, const double *in, double *out);
void eegdsp_comb_f64_prime(eegdsp_comb_f64 *filter, const double *in, double *out);
void eegdsp_comb_f64_reset(eegdsp_comb_f64 *filter);

typedef struct {
    float gain;
    float feedback;
    float *state;
    size_t period;
    size_t channels;
    size_t position;
} eegdsp_comb_f32;

eegdsp_status eegdsp_comb_f32_init(eegdsp_comb_f32 *filter, float gain, float feedback,
                                   size_t period, float *state, size_t channels);
void eegdsp_comb_f32_step(eegdsp_comb_f32 *filter, const float *in, float *out);
void eegdsp_comb_f32_prime(eegdsp_comb_f32 *filter, const float *in, float *out);
void eegdsp_comb_f32_reset(eegdsp_comb_f32 *filter);

#ifdef __cplusplus
}
#endif

#endif
