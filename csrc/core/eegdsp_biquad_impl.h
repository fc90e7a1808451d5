/* Private. A floating-point cascade of the section that was included before this file. */

typedef sample section_function(const sample *section, sample *state, size_t stride, sample x);

static inline void cascade(filter_type *filter, section_function *apply, const sample *in,
                           sample *out) {
    const size_t channels = filter->channels, sections = filter->sections;
    for (size_t channel = 0; channel < channels; channel++) {
        const sample *section = filter->coefficients;
        size_t row = channel;
        sample x = in[channel];
        for (size_t left = sections; left > 0; left--) {
            x = apply(section, filter->state + row, channels, x);
            section += EEGDSP_BIQUAD_COEFFICIENTS;
            row += EEGDSP_BIQUAD_STATE(1, channels);
        }
        out[channel] = x;
    }
}

eegdsp_status INIT(filter_type *filter, const sample *coefficients, size_t sections, sample *state,
                   size_t channels) {
    if (!filter || !coefficients || !state) {
        return EEGDSP_ERROR_NULL;
    }
    if (sections == 0 || channels == 0) {
        return EEGDSP_ERROR_RANGE;
    }
    filter->coefficients = coefficients;
    filter->state = state;
    filter->sections = sections;
    filter->channels = channels;
    RESET(filter);
    return EEGDSP_OK;
}

void STEP(filter_type *filter, const sample *in, sample *out) {
    cascade(filter, run_section, in, out);
}

eegdsp_status PRIME(filter_type *filter, const sample *in, sample *out) {
    for (size_t i = 0; i < filter->sections; i++) {
        if (dc_denominator(filter->coefficients + i * EEGDSP_BIQUAD_COEFFICIENTS) == 0) {
            return EEGDSP_ERROR_NO_STEADY_STATE;
        }
    }
    cascade(filter, settle_section, in, out);
    return EEGDSP_OK;
}

void RESET(filter_type *filter) {
    for (size_t i = 0; i < EEGDSP_BIQUAD_STATE(filter->sections, filter->channels); i++) {
        filter->state[i] = 0;
    }
}
