#include "eegdsp_float64_impl.h"

#include "eegdsp_rc.h"

eegdsp_status eegdsp_rc_f64_init(eegdsp_rc_f64 *filter, double alpha, double *state,
                                 size_t channels) {
    if (!filter || !state) {
        return EEGDSP_ERROR_NULL;
    }
    if (!(alpha > 0 && alpha < 1) || channels == 0) {
        return EEGDSP_ERROR_RANGE;
    }
    filter->alpha = alpha;
    filter->state = state;
    filter->channels = channels;
    eegdsp_rc_f64_reset(filter);
    return EEGDSP_OK;
}

void eegdsp_rc_f64_step(eegdsp_rc_f64 *filter, const double *in, double *out) {
    const double alpha = filter->alpha;
    double *const x1 = filter->state, *const y1 = filter->state + filter->channels;
    for (size_t channel = 0; channel < filter->channels; channel++) {
        const double x = in[channel];
        const double y = alpha * ((y1[channel] + x) - x1[channel]);
        x1[channel] = x;
        out[channel] = y1[channel] = y;
    }
}

void eegdsp_rc_f64_prime(eegdsp_rc_f64 *filter, const double *in, double *out) {
    for (size_t channel = 0; channel < filter->channels; channel++) {
        filter->state[channel] = in[channel];
        out[channel] = filter->state[filter->channels + channel] = 0;
    }
}

void eegdsp_rc_f64_reset(eegdsp_rc_f64 *filter) {
    for (size_t i = 0; i < EEGDSP_RC_STATE(filter->channels); i++) {
        filter->state[i] = 0;
    }
}
