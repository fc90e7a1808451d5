/* Keeps the last frame of every `ratio`. See eegdsp_filter.h for the functions.
 *
 *     y[m] = x[m ratio + ratio - 1]
 *
 * For those frames _step writes `out` and returns true. Samples of `type` are copied as they are.
 * Nothing is filtered, so put a low-pass before it. Its only state is its position.
 */
#ifndef EEGDSP_DOWNSAMPLE_H
#define EEGDSP_DOWNSAMPLE_H

#include "eegdsp_convert.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    size_t ratio;
    size_t frame_bytes;
    size_t position;
} eegdsp_downsample;

eegdsp_status eegdsp_downsample_init(eegdsp_downsample *filter, size_t ratio, eegdsp_type type,
                                     size_t channels);
bool eegdsp_downsample_step(eegdsp_downsample *filter, const void *in, void *out);
void eegdsp_downsample_prime(eegdsp_downsample *filter, const void *in, void *out);
void eegdsp_downsample_reset(eegdsp_downsample *filter);

#ifdef __cplusplus
}
#endif

#endif
