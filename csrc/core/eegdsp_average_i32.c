#include "eegdsp_average.h"

eegdsp_status eegdsp_average_i32_init(eegdsp_average_i32 *filter, size_t window, int32_t *history,
                                      int64_t *sums, size_t channels) {
    const uintmax_t wide_window = window; /* size_t may be too narrow to reach the limit */
    if (!filter || !history || !sums) {
        return EEGDSP_ERROR_NULL;
    }
    if (window == 0 || wide_window > EEGDSP_AVERAGE_MAX_WINDOW || channels == 0) {
        return EEGDSP_ERROR_RANGE;
    }
    filter->history = history;
    filter->sums = sums;
    filter->window = window;
    filter->channels = channels;
    eegdsp_average_i32_reset(filter);
    return EEGDSP_OK;
}

/* floor(sum / window). Complementing turns C's division toward zero into that. */
static int32_t mean(int64_t sum, int64_t window) {
    return (int32_t)(sum < 0 ? ~(~sum / window) : sum / window);
}

void eegdsp_average_i32_step(eegdsp_average_i32 *filter, const int32_t *in, int32_t *out) {
    const size_t channels = filter->channels, window = filter->window;
    int32_t *const oldest = filter->history + filter->position * channels;
    for (size_t channel = 0; channel < channels; channel++) {
        const int32_t x = in[channel];
        const int64_t sum =
            (int64_t)((uint64_t)filter->sums[channel] + (uint64_t)x - (uint64_t)oldest[channel]);
        filter->sums[channel] = sum;
        oldest[channel] = x;
        out[channel] = mean(sum, (int64_t)window);
    }
    filter->position = filter->position + 1 == window ? 0 : filter->position + 1;
}

static void fill(eegdsp_average_i32 *filter, size_t channel, int32_t x) {
    for (size_t row = 0; row < filter->window; row++) {
        filter->history[row * filter->channels + channel] = x;
    }
    filter->sums[channel] = (int64_t)filter->window * x;
}

void eegdsp_average_i32_prime(eegdsp_average_i32 *filter, const int32_t *in, int32_t *out) {
    for (size_t channel = 0; channel < filter->channels; channel++) {
        fill(filter, channel, in[channel]);
        out[channel] = in[channel];
    }
    filter->position = 0;
}

void eegdsp_average_i32_reset(eegdsp_average_i32 *filter) {
    for (size_t channel = 0; channel < filter->channels; channel++) {
        fill(filter, channel, 0);
    }
    filter->position = 0;
}
