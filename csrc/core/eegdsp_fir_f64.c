#include "eegdsp_float64_impl.h"

#include "eegdsp_fir.h"

eegdsp_status eegdsp_fir_f64_init(eegdsp_fir_f64 *filter, const double *taps, size_t length,
                                  double *state, size_t channels) {
    const uintmax_t wide_length = length; /* size_t may be too narrow to reach the limit */
    if (!filter || !taps || !state) {
        return EEGDSP_ERROR_NULL;
    }
    if (length == 0 || wide_length > EEGDSP_FIR_MAX_LENGTH || channels == 0) {
        return EEGDSP_ERROR_RANGE;
    }
    filter->taps = taps;
    filter->state = state;
    filter->length = length;
    filter->channels = channels;
    eegdsp_fir_f64_reset(filter);
    return EEGDSP_OK;
}

/* The state is a ring buffer of frames, in which `position` is the row of the oldest. */
void eegdsp_fir_f64_step(eegdsp_fir_f64 *filter, const double *in, double *out) {
    const size_t channels = filter->channels, length = filter->length, newest = filter->position;
    for (size_t channel = 0; channel < channels; channel++) {
        double *const ring = filter->state + channel;
        const double *tap = filter->taps;
        double sum = 0;
        ring[newest * channels] = in[channel];
        for (size_t row = newest + 1; row-- > 0;) {
            sum += *tap++ * ring[row * channels];
        }
        for (size_t row = length - 1; row > newest; row--) {
            sum += *tap++ * ring[row * channels];
        }
        out[channel] = sum;
    }
    filter->position = newest + 1 == length ? 0 : newest + 1;
}

void eegdsp_fir_f64_prime(eegdsp_fir_f64 *filter, const double *in, double *out) {
    for (size_t row = 0; row < filter->length; row++) {
        for (size_t channel = 0; channel < filter->channels; channel++) {
            filter->state[row * filter->channels + channel] = in[channel];
        }
    }
    eegdsp_fir_f64_step(filter, in, out);
    filter->position = 0;
}

void eegdsp_fir_f64_reset(eegdsp_fir_f64 *filter) {
    for (size_t i = 0; i < EEGDSP_FIR_STATE(filter->length, filter->channels); i++) {
        filter->state[i] = 0;
    }
    filter->position = 0;
}
