#include "eegdsp_float64_impl.h"

#include "eegdsp_comb.h"

eegdsp_status eegdsp_comb_f64_init(eegdsp_comb_f64 *filter, double gain, double feedback,
                                   size_t period, double *state, size_t channels) {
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
    eegdsp_comb_f64_reset(filter);
    return EEGDSP_OK;
}

void eegdsp_comb_f64_step(eegdsp_comb_f64 *filter, const double *in, double *out) {
    const double gain = filter->gain, feedback = filter->feedback;
    double *const delayed = filter->state + filter->position * filter->channels;
    for (size_t channel = 0; channel < filter->channels; channel++) {
        const double u = gain * in[channel];
        const double y = u + delayed[channel];
        delayed[channel] = feedback * y - u;
        out[channel] = y;
    }
    filter->position = filter->position + 1 == filter->period ? 0 : filter->position + 1;
}

void eegdsp_comb_f64_prime(eegdsp_comb_f64 *filter, const double *in, double *out) {
    for (size_t channel = 0; channel < filter->channels; channel++) {
        for (size_t row = 0; row < filter->period; row++) {
            filter->state[row * filter->channels + channel] = 0 - filter->gain * in[channel];
        }
        out[channel] = 0;
    }
    filter->position = 0;
}

void eegdsp_comb_f64_reset(eegdsp_comb_f64 *filter) {
    for (size_t i = 0; i < EEGDSP_COMB_STATE(filter->period, filter->channels); i++) {
        filter->state[i] = 0;
    }
    filter->position = 0;
}
