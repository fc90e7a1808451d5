/* Private. A fixed-point cascade. Needs FILTER, the types `sample` and `state_word`, and FILTER's
 * _section in the header below. A section of another shape also defines the next three macros.
 */
#include "eegdsp_df1_section_impl.h"
#include "eegdsp_template_impl.h"

#ifndef COEFFICIENTS
#define COEFFICIENTS EEGDSP_DF1_COEFFICIENTS
#define STATE_ROWS EEGDSP_DF1_STATE(1, 1)
#define ACCEPTS(section) true
#endif
#define FRACTION_BITS (sizeof(sample) == sizeof(int16_t) ? 15u : 31u)
#define MAX_POST_SHIFT (sizeof(sample) == sizeof(int16_t) ? 15u : 30u)
#define SAMPLE_MAX (((int64_t)1 << FRACTION_BITS) - 1)

enum { b0, b1, b2, a1, a2 };

/* eegdsp_df1_q15_init eegdsp_df1_q31_init eegdsp_df1_q31_ef_init eegdsp_df1_q31x64_init */
eegdsp_status INIT(FILTER *filter, const sample *coefficients, size_t sections, unsigned post_shift,
                   state_word *state, size_t channels) {
    if (!filter || !coefficients || !state) {
        return EEGDSP_ERROR_NULL;
    }
    if (sections == 0 || channels == 0 || post_shift > MAX_POST_SHIFT) {
        return EEGDSP_ERROR_RANGE;
    }
    for (size_t i = 0; i < sections; i++) {
        if (!ACCEPTS(coefficients + i * COEFFICIENTS)) {
            return EEGDSP_ERROR_RANGE;
        }
    }
    filter->coefficients = coefficients;
    filter->state = state;
    filter->sections = sections;
    filter->channels = channels;
    filter->post_shift = post_shift;
    RESET(filter);
    return EEGDSP_OK;
}

/* eegdsp_df1_q15_step eegdsp_df1_q31_step eegdsp_df1_q31_ef_step eegdsp_df1_q31x64_step */
void STEP(FILTER *filter, const sample *in, sample *out) {
    const size_t channels = filter->channels, sections = filter->sections;
    const unsigned shift = FRACTION_BITS - filter->post_shift;
    for (size_t channel = 0; channel < channels; channel++) {
        const sample *section = filter->coefficients;
        size_t row = channel;
        sample x = in[channel];
        for (size_t left = sections; left > 0; left--) {
            x = NAME(FILTER, section)(section, shift, filter->state + row, channels, x);
            section += COEFFICIENTS;
            row += STATE_ROWS * channels;
        }
        out[channel] = x;
    }
}

static int64_t dc_denominator(const FILTER *filter, const sample *c) {
    return ((int64_t)1 << (FRACTION_BITS - filter->post_shift)) - c[a1] - c[a2];
}

/* x times the section's DC gain, with 32 fraction bits, rounded down and saturated. */
static int64_t steady_output(const FILTER *filter, const sample *c, sample x) {
    const int64_t numerator = (int64_t)c[b0] + c[b1] + c[b2];
    const uint64_t denominator = (uint64_t)dc_denominator(filter, c);
    /* The product can pass 2^63, so the sign is kept apart. */
    const bool negative = (numerator < 0) != (x < 0);
    const uint64_t product = eegdsp_magnitude(numerator) * eegdsp_magnitude(x);
    const uint64_t whole = product / denominator;
    if (whole > (uint64_t)SAMPLE_MAX) {
        return (negative ? -SAMPLE_MAX - 1 : SAMPLE_MAX) * ((int64_t)1 << 32);
    }
    const uint64_t rest = (product - whole * denominator) << 31;
    const uint64_t fraction = (rest + (negative ? denominator - 1 : 0)) / denominator;
    const uint64_t magnitude = (whole << 32) + (fraction << 1);
    return (int64_t)(negative ? 0 - magnitude : magnitude);
}

/* eegdsp_df1_q15_prime eegdsp_df1_q31_prime eegdsp_df1_q31_ef_prime eegdsp_df1_q31x64_prime */
eegdsp_status PRIME(FILTER *filter, const sample *in, sample *out) {
    const size_t channels = filter->channels;
    for (size_t i = 0; i < filter->sections; i++) {
        if (dc_denominator(filter, filter->coefficients + i * COEFFICIENTS) <= 0) {
            return EEGDSP_ERROR_NO_STEADY_STATE;
        }
    }
    RESET(filter);
    for (size_t channel = 0; channel < channels; channel++) {
        sample x = in[channel];
        for (size_t i = 0; i < filter->sections; i++) {
            state_word *const xs = filter->state + i * STATE_ROWS * channels + channel;
            const int64_t y = steady_output(filter, filter->coefficients + i * COEFFICIENTS, x);
            xs[0] = xs[channels] = x; /* x1 and x2, which y1 and y2 follow */
            x = (sample)(y >> 32);
            xs[2 * channels] = xs[3 * channels] = (state_word)(sizeof *xs == sizeof y ? y : x);
        }
        out[channel] = x;
    }
    return EEGDSP_OK;
}

/* eegdsp_df1_q15_reset eegdsp_df1_q31_reset eegdsp_df1_q31_ef_reset eegdsp_df1_q31x64_reset */
void RESET(FILTER *filter) {
    for (size_t i = 0; i < STATE_ROWS * filter->sections * filter->channels; i++) {
        filter->state[i] = 0;
    }
}
