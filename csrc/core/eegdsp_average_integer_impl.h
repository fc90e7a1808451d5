/* Private. A moving average over a ring of samples and their exact sum. */

eegdsp_status INIT(filter_type *filter, size_t window, sample *history, sum_type *sums,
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

void STEP(filter_type *filter, const sample *in, sample *out) {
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

static void fill(filter_type *filter, size_t channel, sample x) {
    for (size_t row = 0; row < filter->window; row++) {
        filter->history[row * filter->channels + channel] = x;
    }
    filter->sums[channel] = (sum_type)filter->window * x;
}

void PRIME(filter_type *filter, const sample *in, sample *out) {
    for (size_t channel = 0; channel < filter->channels; channel++) {
        fill(filter, channel, in[channel]);
        out[channel] = in[channel];
    }
    filter->position = 0;
}

void RESET(filter_type *filter) {
    for (size_t channel = 0; channel < filter->channels; channel++) {
        fill(filter, channel, 0);
    }
    filter->position = 0;
}
