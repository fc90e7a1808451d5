/* Causal moving averages. See eegdsp_filter.h for the functions.
 *
 * The output is the mean of the last `window` samples; those before the first count as zero. The
 * work of a step does not depend on the window.
 */
#ifndef EEGDSP_AVERAGE_H
#define EEGDSP_AVERAGE_H

#include "eegdsp_filter.h"

#ifdef __cplusplus
extern "C" {
#endif

#define EEGDSP_AVERAGE_MAX_WINDOW 16777216UL
#define EEGDSP_AVERAGE_U16_MAX_WINDOW 65536UL

/* `history` has this many elements, and `sums` one a channel. */
#define EEGDSP_AVERAGE_HISTORY(window, channels) ((size_t)(window) * (channels))

/* Integer sums are exact and cannot overflow. The mean is rounded toward minus infinity. */
typedef struct {
    uint16_t *history;
    uint32_t *sums;
    size_t window;
    size_t channels;
    size_t position;
} eegdsp_average_u16;

eegdsp_status eegdsp_average_u16_init(eegdsp_average_u16 *filter, size_t window, uint16_t *history,
                                      uint32_t *sums, size_t channels);
void eegdsp_average_u16_step(eegdsp_average_u16 *filter, const uint16_t *in, uint16_t *out);
void eegdsp_average_u16_prime(eegdsp_average_u16 *filter, const uint16_t *in, uint16_t *out);
void eegdsp_average_u16_reset(eegdsp_average_u16 *filter);

typedef struct {
    int32_t *history;
    int64_t *sums;
    size_t window;
    size_t channels;
    size_t position;
} eegdsp_average_i32;

eegdsp_status eegdsp_average_i32_init(eegdsp_average_i32 *filter, size_t window, int32_t *history,
                                      int64_t *sums, size_t channels);
void eegdsp_average_i32_step(eegdsp_average_i32 *filter, const int32_t *in, int32_t *out);
void eegdsp_average_i32_prime(eegdsp_average_i32 *filter, const int32_t *in, int32_t *out);
void eegdsp_average_i32_reset(eegdsp_average_i32 *filter);

#define EEGDSP_AVERAGE_STATE(window, channels) ((2 + (size_t)(window) / 2 * 2) * (channels))

/* Floating-point sums never subtract a sample, so they cannot drift, and a NaN, an infinity or a
 * huge value leaves no trace once it is out of the window. Time is cut into blocks of window / 2
 * samples, and the mean is
 *
 *     (tail + (total + head)) / window
 *
 * where head sums the current block so far, total the block before, and tail, from newest to
 * oldest, what the window still covers of the block before that.
 */
typedef struct {
    double *state;
    size_t window;
    size_t channels;
    size_t position;
} eegdsp_average_f64;

eegdsp_status eegdsp_average_f64_init(eegdsp_average_f64 *filter, size_t window, double *state,
                                      size_t channels);
void eegdsp_average_f64_step(eegdsp_average_f64 *filter, const double *in, double *out);
void eegdsp_average_f64_prime(eegdsp_average_f64 *filter, const double *in, double *out);
void eegdsp_average_f64_reset(eegdsp_average_f64 *filter);

typedef struct {
    float *state;
    size_t window;
    size_t channels;
    size_t position;
} eegdsp_average_f32;

eegdsp_status eegdsp_average_f32_init(eegdsp_average_f32 *filter, size_t window, float *state,
                                      size_t channels);
void eegdsp_average_f32_step(eegdsp_average_f32 *filter, const float *in, float *out);
void eegdsp_average_f32_prime(eegdsp_average_f32 *filter, const float *in, float *out);
void eegdsp_average_f32_reset(eegdsp_average_f32 *filter);

#ifdef __cplusplus
}
#endif

#endif
