/* A function of each sample alone. See eegdsp_filter.h for the functions.
 *
 *     EEGDSP_ABS      y = |x|
 *     EEGDSP_SQUARE   y = x x
 *     EEGDSP_SQRT     y = the square root of x, correctly rounded; 0 if x < 0
 *
 * A NaN stays a NaN. There is no state, so there is no _reset, and _step serves as _prime.
 */
#ifndef EEGDSP_POINTWISE_H
#define EEGDSP_POINTWISE_H

#include "eegdsp_filter.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum { EEGDSP_ABS, EEGDSP_SQUARE, EEGDSP_SQRT } eegdsp_pointwise_function;

typedef struct {
    eegdsp_pointwise_function function;
    size_t channels;
} eegdsp_pointwise_f64;

eegdsp_status eegdsp_pointwise_f64_init(eegdsp_pointwise_f64 *filter,
                                        eegdsp_pointwise_function function, size_t channels);
void eegdsp_pointwise_f64_step(const eegdsp_pointwise_f64 *filter, const double *in, double *out);

typedef struct {
    eegdsp_pointwise_function function;
    size_t channels;
} eegdsp_pointwise_f32;

eegdsp_status eegdsp_pointwise_f32_init(eegdsp_pointwise_f32 *filter,
                                        eegdsp_pointwise_function function, size_t channels);
void eegdsp_pointwise_f32_step(const eegdsp_pointwise_f32 *filter, const float *in, float *out);

/* Takes only EEGDSP_ABS. INT32_MIN saturates to INT32_MAX. */
typedef struct {
    size_t channels;
} eegdsp_pointwise_i32;

eegdsp_status eegdsp_pointwise_i32_init(eegdsp_pointwise_i32 *filter,
                                        eegdsp_pointwise_function function, size_t channels);
void eegdsp_pointwise_i32_step(const eegdsp_pointwise_i32 *filter, const int32_t *in, int32_t *out);

#ifdef __cplusplus
}
#endif

#endif
