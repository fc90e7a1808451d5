/* A running z-score, from an exponentially weighted mean and variance that include the newest
 * sample. See eegdsp_filter.h for the functions.
 *
 *     n = (n - alpha n) + 1      the sum of the weights so far
 *     a = 1 / n
 *     d = (x - x1) + r           x less the old mean
 *     r = d - a d                x less the new mean
 *     v = v + a (d r - v)        the variance
 *     y = r / sqrt(v)
 *
 * Each operation is rounded to the sample type. The state is x1 r v n. It has r in place of the
 * mean, which under a large offset would be too coarse to follow the signal. Where v is below the
 * least normal number the channel is flat, and v, r and y become 0; so the first y is 0.
 *
 * A constant past has no variance to scale by, so _prime forgets the past, as _reset does. _init
 * refuses an alpha outside (0, 1).
 */
#ifndef EEGDSP_STANDARDIZE_H
#define EEGDSP_STANDARDIZE_H

#include "eegdsp_filter.h"

#ifdef __cplusplus
extern "C" {
#endif

#define EEGDSP_STANDARDIZE_STATE(channels) (4 * (size_t)(channels))

typedef struct {
    double alpha;
    double *state;
    size_t channels;
} eegdsp_standardize_f64;

eegdsp_status eegdsp_standardize_f64_init(eegdsp_standardize_f64 *filter, double alpha,
                                          double *state, size_t channels);
void eegdsp_standardize_f64_step(eegdsp_standardize_f64 *filter, const double *in, double *out);
void eegdsp_standardize_f64_prime(eegdsp_standardize_f64 *filter, const double *in, double *out);
void eegdsp_standardize_f64_reset(eegdsp_standardize_f64 *filter);

typedef struct {
    float alpha;
    float *state;
    size_t channels;
} eegdsp_standardize_f32;

eegdsp_status eegdsp_standardize_f32_init(eegdsp_standardize_f32 *filter, float alpha, float *state,
                                          size_t channels);
void eegdsp_standardize_f32_step(eegdsp_standardize_f32 *filter, const float *in, float *out);
void eegdsp_standardize_f32_prime(eegdsp_standardize_f32 *filter, const float *in, float *out);
void eegdsp_standardize_f32_reset(eegdsp_standardize_f32 *filter);

#ifdef __cplusplus
}
#endif

#endif
