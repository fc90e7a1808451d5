#include "eegdsp_mix.h"
#include "eegdsp_integer_impl.h"

#define MAX_SHIFT 61

eegdsp_status eegdsp_mix_i32_init(eegdsp_mix_i32 *filter, const int32_t *weights, size_t outputs,
                                  unsigned shift, int32_t *copy, size_t channels) {
    if (!filter || !weights || !copy) {
        return EEGDSP_ERROR_NULL;
    }
    if (outputs == 0 || shift > MAX_SHIFT || channels == 0) {
        return EEGDSP_ERROR_RANGE;
    }
    for (size_t output = 0; output < outputs; output++) {
        uint64_t gain = 0;
        for (size_t channel = 0; channel < channels; channel++) {
            gain += eegdsp_magnitude(weights[output * channels + channel]);
        }
        if (gain > INT32_MAX) {
            return EEGDSP_ERROR_RANGE;
        }
    }
    filter->weights = weights;
    filter->copy = copy;
    filter->outputs = outputs;
    filter->channels = channels;
    filter->shift = shift;
    return EEGDSP_OK;
}

void eegdsp_mix_i32_step(eegdsp_mix_i32 *filter, const int32_t *in, int32_t *out) {
    const int64_t half = ((int64_t)1 << filter->shift) >> 1;
    const int32_t *weight = filter->weights;
    int32_t *const x = filter->copy;
    for (size_t channel = 0; channel < filter->channels; channel++) {
        x[channel] = in[channel];
    }
    for (size_t output = 0; output < filter->outputs; output++) {
        int64_t sum = half;
        for (size_t channel = 0; channel < filter->channels; channel++, weight++) {
            if (*weight != 0) {
                sum += (int64_t)*weight * x[channel];
            }
        }
        out[output] = (int32_t)eegdsp_clamp(sum >> filter->shift, INT32_MIN, INT32_MAX);
    }
}
