#include "eegdsp_strict_float_impl.h"

#include "eegdsp_mix.h"

eegdsp_status eegdsp_mix_f32_init(eegdsp_mix_f32 *filter, const float *weights, size_t outputs,
                                  float *copy, size_t channels) {
    if (!filter || !weights || !copy) {
        return EEGDSP_ERROR_NULL;
    }
    if (outputs == 0 || channels == 0) {
        return EEGDSP_ERROR_RANGE;
    }
    filter->weights = weights;
    filter->copy = copy;
    filter->outputs = outputs;
    filter->channels = channels;
    return EEGDSP_OK;
}

void eegdsp_mix_f32_step(eegdsp_mix_f32 *filter, const float *in, float *out) {
    const float *weight = filter->weights;
    float *const x = filter->copy;
    for (size_t channel = 0; channel < filter->channels; channel++) {
        x[channel] = in[channel];
    }
    for (size_t output = 0; output < filter->outputs; output++) {
        float sum = 0;
        for (size_t channel = 0; channel < filter->channels; channel++, weight++) {
            if (*weight != 0) {
                sum += *weight * x[channel];
            }
        }
        out[output] = sum;
    }
}
