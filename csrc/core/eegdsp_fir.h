/* Causal FIR filters. See eegdsp_filter.h for the functions.
 *
 * taps[0] multiplies the newest sample, as in SciPy; CMSIS-DSP stores taps the other way round.
 */
#ifndef EEGDSP_FIR_H
#define EEGDSP_FIR_H

#include "eegdsp_filter.h"

#ifdef __cplusplus
extern "C" {
#endif

#define EEGDSP_FIR_MAX_LENGTH 65536UL
#define EEGDSP_FIR_STATE(length, channels) ((size_t)(length) * (channels))

/* y = (((0 + taps[0] x[n]) + taps[1] x[n-1]) + ...), each operation rounded to the sample type. */
typedef struct {
    const double *taps;
    double *state;
    size_t length;
    size_t channels;
    size_t position;
} eegdsp_fir_f64;

eegdsp_status eegdsp_fir_f64_init(eegdsp_fir_f64 *filter, const double *taps, size_t length,
                                  double *state, size_t channels);
void eegdsp_fir_f64_step(eegdsp_fir_f64 *filter, const double *in, double *out);
void eegdsp_fir_f64_prime(eegdsp_fir_f64 *filter, const double *in, double *out);
void eegdsp_fir_f64_reset(eegdsp_fir_f64 *filter);

typedef struct {
    const float *taps;
    float *state;
    size_t length;
    size_t channels;
    size_t position;
} eegdsp_fir_f32;

eegdsp_status eegdsp_fir_f32_init(eegdsp_fir_f32 *filter, const float *taps, size_t length,
                                  float *state, size_t channels);
void eegdsp_fir_f32_step(eegdsp_fir_f32 *filter, const float *in, float *out);
void eegdsp_fir_f32_prime(eegdsp_fir_f32 *filter, const float *in, float *out);
void eegdsp_fir_f32_reset(eegdsp_fir_f32 *filter);

/* The bits of arm_fir_q15. The sum is exact in 64 bits; y = floor(sum / 2^15), saturated. */
typedef struct {
    const int16_t *taps;
    int16_t *state;
    size_t length;
    size_t channels;
    size_t position;
} eegdsp_fir_q15;

eegdsp_status eegdsp_fir_q15_init(eegdsp_fir_q15 *filter, const int16_t *taps, size_t length,
                                  int16_t *state, size_t channels);
void eegdsp_fir_q15_step(eegdsp_fir_q15 *filter, const int16_t *in, int16_t *out);
void eegdsp_fir_q15_prime(eegdsp_fir_q15 *filter, const int16_t *in, int16_t *out);
void eegdsp_fir_q15_reset(eegdsp_fir_q15 *filter);

#ifdef __cplusplus
}
#endif

#endif
