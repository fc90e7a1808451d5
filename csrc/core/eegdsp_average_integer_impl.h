/* Private. A moving average over a ring of samples and their exact sum. Needs FILTER, MAX_WINDOW,
 * the types `sample`, `sum_type` and its unsigned twin `wrapping_sum`, and mean(sum, window).
 */
#include "eegdsp_average.h"
#include "eegdsp_template_impl.h"

/* eegdsp_average_i32_init eegdsp_average_u16_init */
eegdsp_status INIT(FILTER *filter, size_t window, sample *history, sum_type *sums,
                   size_t channels) {
    const uintmax_t wide_window = window; /* size_t may be too narrow to reach the limit */
    if (!filter || !history || !sums) {
        return EEGDSP_ERROR_NULL;
    }
    if (window == 0 || wide_window > MAX_WINDOW || channels == 0) {
        return EEGDSP_ERROR_RANGE;
    }
    filter->history = history;
    filter->sums = sums;
    filter->window = window;
    filter->channels = channels;
    RESET(filter);
    return EEGDSP_OK;
}

/* eegdsp_average_i32_step eegdsp_average_u16_step */
void STEP(FILTER *filter, const sample *in, sample *out) {
    const size_t channels = filter->channels, window = filter->window;
    sample *const oldest = filter->history + filter->position * channels;
    for (size_t channel = 0; channel < channels; channel++) {
        const sample x = in[channel];
        const sum_type sum = (sum_type)((wrapping_sum)filter->sums[channel] + (wrapping_sum)x -
                                        (wrapping_sum)oldest[channel]);
        filter->sums[channel] = sum;
        oldest[channel] = x;
        out[channel] = mean(sum, (sum_type)window);
    }
    filter->position = filter->position + 1 == window ? 0 : filter->position + 1;
}

static void fill(FILTER *filter, size_t channel, sample x) {
    for (size_t row = 0; row < filter->window; row++) {
        filter->history[row * filter->channels + channel] = x;
    }
    filter->sums[channel] = (sum_type)filter->window * x;
}

/* eegdsp_average_i32_prime eegdsp_average_u16_prime */
void PRIME(FILTER *filter, const sample *in, sample *out) {
    for (size_t channel = 0; channel < filter->channels; channel++) {
        fill(filter, channel, in[channel]);
        out[channel] = in[channel];
    }
    filter->position = 0;
}

/* eegdsp_average_i32_reset eegdsp_average_u16_reset */
void RESET(FILTER *filter) {
    for (size_t channel = 0; channel < filter->channels; channel++) {
        fill(filter, channel, 0);
    }
    filter->position = 0;
}
