#include "eegdsp_pointwise.h"

eegdsp_status eegdsp_pointwise_i32_init(eegdsp_pointwise_i32 *filter,
                                        eegdsp_pointwise_function function, size_t channels) {
    if (!filter) {
        return EEGDSP_ERROR_NULL;
    }
    if (function != EEGDSP_ABS || channels == 0) {
        return EEGDSP_ERROR_RANGE;
    }
    filter->channels = channels;
    return EEGDSP_OK;
}

void eegdsp_pointwise_i32_step(const eegdsp_pointwise_i32 *filter, const int32_t *in,
                               int32_t *out) {
    for (size_t channel = 0; channel < filter->channels; channel++) {
        const int32_t x = in[channel];
        out[channel] = x == INT32_MIN ? INT32_MAX : x < 0 ? -x : x;
    }
}
