/* Cascaded integrator-comb decimator, for sigma-delta bit streams. See eegdsp_filter.h for the
 * functions.
 *
 * The result is `order` running sums of `ratio` samples each, taken after every ratio-th frame:
 * then _step writes `out` and returns true. The gain is ratio^order, and _init refuses one above
 * INT32_MAX. Give bits as 0 and 1, or as -1 and 1. The 32-bit integrators wrap by design; the
 * output is exact while |x| ratio^order <= INT32_MAX, and wraps beyond.
 */
#ifndef EEGDSP_CIC_H
#define EEGDSP_CIC_H

#include "eegdsp_filter.h"

#ifdef __cplusplus
extern "C" {
#endif

#define EEGDSP_CIC_MAX_ORDER 8
#define EEGDSP_CIC_STATE(order, channels) (2 * (size_t)(order) * (channels))

typedef struct {
    uint32_t *state;
    size_t ratio;
    size_t order;
    size_t channels;
    size_t position;
} eegdsp_cic;

eegdsp_status eegdsp_cic_init(eegdsp_cic *filter, size_t ratio, size_t order, uint32_t *state,
                              size_t channels);
bool eegdsp_cic_step(eegdsp_cic *filter, const int32_t *in, int32_t *out);
void eegdsp_cic_prime(eegdsp_cic *filter, const int32_t *in, int32_t *out);
void eegdsp_cic_reset(eegdsp_cic *filter);

#ifdef __cplusplus
}
#endif

#endif
