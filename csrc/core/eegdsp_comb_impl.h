/* Private. A comb notch. Needs FILTER and the type `sample`. */
#include "eegdsp_comb.h"
#include "eegdsp_template_impl.h"

/* eegdsp_comb_f32_init eegdsp_comb_f64_init */
eegdsp_status INIT(FILTER *filter, sample gain, sample feedback, size_t period, sample *state,
                   size_t channels) {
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
    RESET(filter);
    return EEGDSP_OK;
}

/* eegdsp_comb_f32_step eegdsp_comb_f64_step */
void STEP(FILTER *filter, const sample *in, sample *out) {
    const sample gain = filter->gain, feedback = filter->feedback;
    sample *const delayed = filter->state + filter->position * filter->channels;
    for (size_t channel = 0; channel < filter->channels; channel++) {
        const sample u = gain * in[channel];
        const sample y = u + delayed[channel];
        delayed[channel] = feedback * y - u;
        out[channel] = y;
    }
    filter->position = filter->position + 1 == filter->period ? 0 : filter->position + 1;
}

/* eegdsp_comb_f32_prime eegdsp_comb_f64_prime */
void PRIME(FILTER *filter, const sample *in, sample *out) {
    for (size_t channel = 0; channel < filter->channels; channel++) {
        for (size_t row = 0; row < filter->period; row++) {
            filter->state[row * filter->channels + channel] = 0 - filter->gain * in[channel];
        }
        out[channel] = 0;
    }
    filter->position = 0;
}

/* eegdsp_comb_f32_reset eegdsp_comb_f64_reset */
void RESET(FILTER *filter) {
    for (size_t i = 0; i < EEGDSP_COMB_STATE(filter->period, filter->channels); i++) {
        filter->state[i] = 0;
    }
    filter->position = 0;
}
