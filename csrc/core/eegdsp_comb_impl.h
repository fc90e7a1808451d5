/* Private. A comb notch, for the including file's `sample`. */

eegdsp_status INIT(filter_type *filter, sample gain, sample feedback, size_t period, sample *state,
                   size_t channels) {
    if (!filter || !state) {
        return EEGDSP_ERROR_NULL;
    }
    if (!(feedback > -1 && feedback < 1) || period == 0 || channels == 0) {
        return EEGDSP_ERROR_RANGE;
    }
    filter->gain = gain;
    filter->feedback = feedback;
    filter->state = state;
    filter->period = period;
    filter->channels = channels;
    RESET(filter);
    return EEGDSP_OK;
}

void STEP(filter_type *filter, const sample *in, sample *out) {
    const sample gain = filter->gain, feedback = filter->feedback;
    sample *const delayed = filter->state + filter->position * filter->channels;
    for (size_t channel = 0; channel < filter->channels; channel++) {
        const sample u = gain * in[channel];
        const sample y = u + delayed[channel];
        delayed[channel] = feedback * y - u;
        out[channel] = y;
    }
    filter->position = filter->position + 1 == filter->period ? 0 : filter->position + 1;
}

void PRIME(filter_type *filter, const sample *in, sample *out) {
    for (size_t channel = 0; channel < filter->channels; channel++) {
        for (size_t row = 0; row < filter->period; row++) {
            filter->state[row * filter->channels + channel] = 0 - filter->gain * in[channel];
        }
        out[channel] = 0;
    }
    filter->position = 0;
}

void RESET(filter_type *filter) {
    for (size_t i = 0; i < EEGDSP_COMB_STATE(filter->period, filter->channels); i++) {
        filter->state[i] = 0;
    }
    filter->position = 0;
}
