/* Private. An RC high-pass. Needs FILTER and the type `sample`. */
#include "eegdsp_rc.h"
#include "eegdsp_template_impl.h"

/* eegdsp_rc_f32_init eegdsp_rc_f64_init */
eegdsp_status INIT(FILTER *filter, sample alpha, sample *state, size_t channels) {
    if (!filter || !state) {
        return EEGDSP_ERROR_NULL;
    }
    if (!(alpha > 0 && alpha < 1) || channels == 0) {
        return EEGDSP_ERROR_RANGE;
    }
    filter->alpha = alpha;
    filter->state = state;
    filter->channels = channels;
    RESET(filter);
    return EEGDSP_OK;
}

/* eegdsp_rc_f32_step eegdsp_rc_f64_step */
void STEP(FILTER *filter, const sample *in, sample *out) {
    const sample alpha = filter->alpha;
    sample *const x1 = filter->state, *const y1 = filter->state + filter->channels;
    for (size_t channel = 0; channel < filter->channels; channel++) {
        const sample x = in[channel];
        const sample y = alpha * ((y1[channel] + x) - x1[channel]);
        x1[channel] = x;
        out[channel] = y1[channel] = y;
    }
}

/* eegdsp_rc_f32_prime eegdsp_rc_f64_prime */
void PRIME(FILTER *filter, const sample *in, sample *out) {
    for (size_t channel = 0; channel < filter->channels; channel++) {
        filter->state[channel] = in[channel];
        out[channel] = filter->state[filter->channels + channel] = 0;
    }
}

/* eegdsp_rc_f32_reset eegdsp_rc_f64_reset */
void RESET(FILTER *filter) {
    for (size_t i = 0; i < EEGDSP_RC_STATE(filter->channels); i++) {
        filter->state[i] = 0;
    }
}
