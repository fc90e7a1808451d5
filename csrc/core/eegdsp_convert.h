/* Scale, offset and change of number type: from counts to microvolts, or between filters.
 *
 * There is no state, so there is no _reset, and _step serves as _prime. Each coefficient array has
 * one element a channel. `in` and `out` point to frames of in_type and out_type, and may be the
 * same only if the types are. Integer results are rounded to nearest, halves upward, and
 * saturated; a NaN becomes 0.
 */
#ifndef EEGDSP_CONVERT_H
#define EEGDSP_CONVERT_H

#include "eegdsp_filter.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
    EEGDSP_INT16,
    EEGDSP_UINT16,
    EEGDSP_INT32,
    EEGDSP_FLOAT32,
    EEGDSP_FLOAT64
} eegdsp_type;

/* y = x scale + offset, each operation rounded to double. Takes every type. */
typedef struct {
    const double *scales;
    const double *offsets;
    eegdsp_type in_type;
    eegdsp_type out_type;
    size_t channels;
} eegdsp_convert_f64;

eegdsp_status eegdsp_convert_f64_init(eegdsp_convert_f64 *filter, const double *scales,
                                      const double *offsets, eegdsp_type in_type,
                                      eegdsp_type out_type, size_t channels);
void eegdsp_convert_f64_step(const eegdsp_convert_f64 *filter, const void *in, void *out);

/* The same in float. Takes every type but EEGDSP_FLOAT64. */
typedef struct {
    const float *scales;
    const float *offsets;
    eegdsp_type in_type;
    eegdsp_type out_type;
    size_t channels;
} eegdsp_convert_f32;

eegdsp_status eegdsp_convert_f32_init(eegdsp_convert_f32 *filter, const float *scales,
                                      const float *offsets, eegdsp_type in_type,
                                      eegdsp_type out_type, size_t channels);
void eegdsp_convert_f32_step(const eegdsp_convert_f32 *filter, const void *in, void *out);

/* y = (x scale + offset) / 2^shift, exact in 64 bits before it is rounded. Takes the integer types,
 * a shift up to 61, and offsets below 2^61 in magnitude.
 */
typedef struct {
    const int32_t *scales;
    const int64_t *offsets;
    unsigned shift;
    eegdsp_type in_type;
    eegdsp_type out_type;
    size_t channels;
} eegdsp_convert_fixed;

eegdsp_status eegdsp_convert_fixed_init(eegdsp_convert_fixed *filter, const int32_t *scales,
                                        const int64_t *offsets, unsigned shift, eegdsp_type in_type,
                                        eegdsp_type out_type, size_t channels);
void eegdsp_convert_fixed_step(const eegdsp_convert_fixed *filter, const void *in, void *out);

#ifdef __cplusplus
}
#endif

#endif
