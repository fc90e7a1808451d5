#include "eegdsp_strict_float_impl.h"

#include "eegdsp_comb.h"

eegdsp_status eegdsp_comb_f32_init(eegdsp_comb_f32 *filter, float gain, float feedback,
                                   size_t period, float *state, size_t channels) {
    if (!filter || !state) {
        return EEGDSP_ERROR_NULL;
    }
    if (!(feedback > -1 && feedback < 1) || period == 0 || channels == 0) {
        return EEGDSP_ERROR_RANGE;
    }
    filter->gain = gain;
    filter->feedback = feedback;
    filter->state = state;
    filter->period = period;
    filter->channels = channels;
    eegdsp_comb_f32_reset(filter);
    return EEGDSP_OK;
}

void eegdsp_comb_f32_step(eegdsp_comb_f32 *filter, const float *in, float *out) {
    const float gain = filter->gain, feedback = filter->feedback;
    float *const delayed = filter->state + filter->position * filter->channels;
    for (size_t channel = 0; channel < filter->channels; channel++) {
        const float u = gain * in[channel];
        const float y = u + delayed[channel];
        delayed[channel] = feedback * y - u;
        out[channel] = y;
    }
    filter->position = filter->position + 1 == filter->period ? 0 : filter->position + 1;
}

void eegdsp_comb_f32_prime(eegdsp_comb_f32 *filter, const float *in, float *out) {
    for (size_t channel = 0; channel < filter->channels; channel++) {
        for (size_t row = 0; row < filter->period; row++) {
            filter->state[row * filter->channels + channel] = 0 - filter->gain * in[channel];
        }
        out[channel] = 0;
    }
    filter->position = 0;
}

void eegdsp_comb_f32_reset(eegdsp_comb_f32 *filter) {
    for (size_t i = 0; i < EEGDSP_COMB_STATE(filter->period, filter->channels); i++) {
        filter->state[i] = 0;
    }
    filter->position = 0;
}
