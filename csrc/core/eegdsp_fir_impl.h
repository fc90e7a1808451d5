/* Private. An FIR over a ring of frames, in which `position` is the row of the oldest. */

eegdsp_status INIT(filter_type *filter, const sample *taps, size_t length, sample *state,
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

void STEP(filter_type *filter, const sample *in, sample *out) {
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

void PRIME(filter_type *filter, const sample *in, sample *out) {
    for (size_t row = 0; row < filter->length; row++) {
        for (size_t channel = 0; channel < filter->channels; channel++) {
            filter->state[row * filter->channels + channel] = in[channel];
        }
    }
    STEP(filter, in, out);
    filter->position = 0;
}

void RESET(filter_type *filter) {
    for (size_t i = 0; i < EEGDSP_FIR_STATE(filter->length, filter->channels); i++) {
        filter->state[i] = 0;
    }
    filter->position = 0;
}
