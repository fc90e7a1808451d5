/* Private. A moving average. Needs FILTER and the float type `sample`. */
#include "eegdsp_average.h"
#include "eegdsp_average_frame_impl.h"
#include "eegdsp_template_impl.h"

/* eegdsp_average_f32_init eegdsp_average_f64_init */
eegdsp_status INIT(FILTER *filter, size_t window, sample *state, size_t channels) {
    const uintmax_t wide_window = window; /* size_t may be too narrow to reach the limit */
    if (!filter || !state) {
        return EEGDSP_ERROR_NULL;
    }
    if (window == 0 || wide_window > EEGDSP_AVERAGE_MAX_WINDOW || channels == 0) {
        return EEGDSP_ERROR_RANGE;
    }
    filter->state = state;
    filter->window = window;
    filter->channels = channels;
    RESET(filter);
    return EEGDSP_OK;
}

/* eegdsp_average_f32_step eegdsp_average_f64_step */
void STEP(FILTER *filter, const sample *in, sample *out) {
    if (filter->window == 1) {
        PRIME(filter, in, out);
        return;
    }
    NAME(FILTER, frame)(filter->state, filter->window, filter->channels, &filter->position, in,
                        out);
}

/* eegdsp_average_f32_prime eegdsp_average_f64_prime */
void PRIME(FILTER *filter, const sample *in, sample *out) {
    const size_t channels = filter->channels, block = filter->window / 2;
    for (size_t channel = 0; channel < channels; channel++) {
        sample *const state = filter->state + channel;
        const sample x = in[channel];
        sample sum = 0;
        for (size_t row = block; row-- > 0;) {
            sum += x;
            state[(EEGDSP_AVERAGE_BLOCKS + row) * channels] = sum;
            state[(EEGDSP_AVERAGE_BLOCKS + block + row) * channels] = x;
        }
        state[EEGDSP_AVERAGE_HEAD * channels] = 0;
        state[EEGDSP_AVERAGE_TOTAL * channels] = sum;
        out[channel] = x;
    }
    filter->position = 0;
}

/* eegdsp_average_f32_reset eegdsp_average_f64_reset */
void RESET(FILTER *filter) {
    for (size_t i = 0; i < EEGDSP_AVERAGE_STATE(filter->window, filter->channels); i++) {
        filter->state[i] = 0;
    }
    filter->position = 0;
}
