/* Private. An FIR over a ring of frames, in which `position` is the row of the oldest. Needs
 * FILTER, the types `sample` and `accumulator`, add_product(sum, tap, x) and to_sample(sum).
 */
#include "eegdsp_fir.h"
#include "eegdsp_template_impl.h"

/* eegdsp_fir_f32_init eegdsp_fir_f64_init eegdsp_fir_q15_init */
eegdsp_status INIT(FILTER *filter, const sample *taps, size_t length, sample *state,
                   size_t channels) {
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
    RESET(filter);
    return EEGDSP_OK;
}

/* eegdsp_fir_f32_step eegdsp_fir_f64_step eegdsp_fir_q15_step */
void STEP(FILTER *filter, const sample *in, sample *out) {
    const size_t channels = filter->channels, length = filter->length, newest = filter->position;
    for (size_t channel = 0; channel < channels; channel++) {
        sample *const ring = filter->state + channel;
        const sample *tap = filter->taps;
        accumulator sum = 0;
        ring[newest * channels] = in[channel];
        for (size_t row = newest + 1; row-- > 0;) {
            sum = add_product(sum, *tap++, ring[row * channels]);
        }
        for (size_t row = length - 1; row > newest; row--) {
            sum = add_product(sum, *tap++, ring[row * channels]);
        }
        out[channel] = to_sample(sum);
    }
    filter->position = newest + 1 == length ? 0 : newest + 1;
}

/* eegdsp_fir_f32_prime eegdsp_fir_f64_prime eegdsp_fir_q15_prime */
void PRIME(FILTER *filter, const sample *in, sample *out) {
    for (size_t row = 0; row < filter->length; row++) {
        for (size_t channel = 0; channel < filter->channels; channel++) {
            filter->state[row * filter->channels + channel] = in[channel];
        }
    }
    STEP(filter, in, out);
    filter->position = 0;
}

/* eegdsp_fir_f32_reset eegdsp_fir_f64_reset eegdsp_fir_q15_reset */
void RESET(FILTER *filter) {
    for (size_t i = 0; i < EEGDSP_FIR_STATE(filter->length, filter->channels); i++) {
        filter->state[i] = 0;
    }
    filter->position = 0;
}
