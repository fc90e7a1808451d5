/* Weighted sums of the channels. See eegdsp_filter.h for the functions.
 *
 *     y[i] = ((0 + weights[i][0] x[0]) + weights[i][1] x[1]) + ...
 *
 * `weights` has `outputs` rows of `channels`, and a frame of `out` has `outputs` samples. A term
 * whose weight is zero is left out, so a NaN reaches only the outputs that use its channel. In
 * floating point, each operation is rounded to the sample type.
 *
 * `copy` is room for one frame of `in`, which is why `out` may be `in`. Nothing is remembered, so
 * there is no _reset, and _step serves as _prime.
 */
#ifndef EEGDSP_MIX_H
#define EEGDSP_MIX_H

#include "eegdsp_filter.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    const double *weights;
    double *copy;
    size_t outputs;
    size_t channels;
} eegdsp_mix_f64;

eegdsp_status eegdsp_mix_f64_init(eegdsp_mix_f64 *filter, const double *weights, size_t outputs,
                                  double *copy, size_t channels);
void eegdsp_mix_f64_step(eegdsp_mix_f64 *filter, const double *in, double *out);

typedef struct {
    const float *weights;
    float *copy;
    size_t outputs;
    size_t channels;
} eegdsp_mix_f32;

eegdsp_status eegdsp_mix_f32_init(eegdsp_mix_f32 *filter, const float *weights, size_t outputs,
                                  float *copy, size_t channels);
void eegdsp_mix_f32_step(eegdsp_mix_f32 *filter, const float *in, float *out);

/* y = sum / 2^shift, rounded to nearest, halves upward, and saturated. The sum is exact in 64 bits:
 * _init refuses a row whose magnitudes add up to more than INT32_MAX, and a shift above 61.
 */
typedef struct {
    const int32_t *weights;
    int32_t *copy;
    size_t outputs;
    size_t channels;
    unsigned shift;
} eegdsp_mix_i32;

eegdsp_status eegdsp_mix_i32_init(eegdsp_mix_i32 *filter, const int32_t *weights, size_t outputs,
                                  unsigned shift, int32_t *copy, size_t channels);
void eegdsp_mix_i32_step(eegdsp_mix_i32 *filter, const int32_t *in, int32_t *out);

#ifdef __cplusplus
}
#endif

#endif
