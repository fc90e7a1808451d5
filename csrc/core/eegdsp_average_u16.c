#include "eegdsp_average.h"

eegdsp_status eegdsp_average_u16_init(eegdsp_average_u16 *filter, size_t window, uint16_t *history,
                                      uint32_t *sums, size_t channels) {
    const uintmax_t wide_window = window; /* size_t may be too narrow to reach the limit */
    if (!filter || !history || !sums) {
        return EEGDSP_ERROR_NULL;
    }
    if (window == 0 || wide_window > EEGDSP_AVERAGE_U16_MAX_WINDOW || channels == 0) {
        return EEGDSP_ERROR_RANGE;
    }
    filter->history = history;
    filter->sums = sums;
    filter->window = window;
    filter->channels = channels;
    eegdsp_average_u16_reset(filter);
    return EEGDSP_OK;
}

void eegdsp_average_u16_step(eegdsp_average_u16 *filter, const uint16_t *in, uint16_t *out) {
    const size_t channels = filter->channels, window = filter->window;
    uint16_t *const oldest = filter->history + filter->position * channels;
    for (size_t channel = 0; channel < channels; channel++) {
        const uint16_t x = in[channel];
        const uint32_t sum = filter->sums[channel] + x - oldest[channel];
        filter->sums[channel] = sum;
        oldest[channel] = x;
        out[channel] = (uint16_t)(sum / (uint32_t)window);
    }
    filter->position = filter->position + 1 == window ? 0 : filter->position + 1;
}

static void fill(eegdsp_average_u16 *filter, size_t channel, uint16_t x) {
    for (size_t row = 0; row < filter->window; row++) {
        filter->history[row * filter->channels + channel] = x;
    }
    filter->sums[channel] = (uint32_t)filter->window * x;
}

void eegdsp_average_u16_prime(eegdsp_average_u16 *filter, const uint16_t *in, uint16_t *out) {
    for (size_t channel = 0; channel < filter->channels; channel++) {
        fill(filter, channel, in[channel]);
        out[channel] = in[channel];
    }
    filter->position = 0;
}

void eegdsp_average_u16_reset(eegdsp_average_u16 *filter) {
    for (size_t channel = 0; channel < filter->channels; channel++) {
        fill(filter, channel, 0);
    }
    filter->position = 0;
}
