#include "eegdsp_df1_section_impl.h"
#include "eegdsp_df1_steady_impl.h"
#include "eegdsp_unroll_impl.h"

eegdsp_status eegdsp_df1_q31x64_init(eegdsp_df1_q31x64 *filter, const int32_t *coefficients,
                                     size_t sections, unsigned post_shift, int64_t *state,
                                     size_t channels) {
    if (!filter || !coefficients || !state) {
        return EEGDSP_ERROR_NULL;
    }
    if (sections == 0 || channels == 0 || post_shift > 30) {
        return EEGDSP_ERROR_RANGE;
    }
    filter->coefficients = coefficients;
    filter->state = state;
    filter->sections = sections;
    filter->channels = channels;
    filter->post_shift = post_shift;
    eegdsp_df1_q31x64_reset(filter);
    return EEGDSP_OK;
}

void eegdsp_df1_q31x64_step(eegdsp_df1_q31x64 *filter, const int32_t *in, int32_t *out) {
    const size_t channels = filter->channels, sections = filter->sections;
    const unsigned shift = 31 - filter->post_shift;
    for (size_t channel = 0; channel < channels; channel++) {
        const int32_t *c = filter->coefficients;
        size_t row = channel;
        int32_t x = in[channel];
        for (size_t left = sections; left > 0; left--) {
            x = eegdsp_df1_q31x64_section(c, shift, filter->state + row, channels, x);
            c += EEGDSP_DF1_COEFFICIENTS;
            row += EEGDSP_DF1_STATE(1, channels);
        }
        out[channel] = x;
    }
}

eegdsp_status eegdsp_df1_q31x64_prime(eegdsp_df1_q31x64 *filter, const int32_t *in, int32_t *out) {
    enum { b0, b1, b2, a1, a2 };
    const size_t channels = filter->channels, sections = filter->sections;
    const unsigned shift = 31 - filter->post_shift;
    for (size_t i = 0; i < sections; i++) {
        const int32_t *const c = filter->coefficients + i * EEGDSP_DF1_COEFFICIENTS;
        if (eegdsp_df1_dc_denominator(c[a1], c[a2], shift) <= 0) {
            return EEGDSP_ERROR_NO_STEADY_STATE;
        }
    }
    eegdsp_df1_q31x64_reset(filter);
    for (size_t channel = 0; channel < channels; channel++) {
        int32_t x = in[channel];
        EEGDSP_NO_UNROLL
        for (size_t i = 0; i < sections; i++) {
            const int32_t *const c = filter->coefficients + i * EEGDSP_DF1_COEFFICIENTS;
            int64_t *const xs = filter->state + EEGDSP_DF1_STATE(i, channels) + channel;
            int64_t *const ys = xs + 2 * channels;
            const int64_t y = eegdsp_df1_q31_steady_output(c, shift, x);
            xs[0] = xs[channels] = x;
            x = (int32_t)(y >> 32);
            ys[0] = ys[channels] = y;
        }
        out[channel] = x;
    }
    return EEGDSP_OK;
}

void eegdsp_df1_q31x64_reset(eegdsp_df1_q31x64 *filter) {
    for (size_t i = 0; i < EEGDSP_DF1_STATE(filter->sections, filter->channels); i++) {
        filter->state[i] = 0;
    }
}
