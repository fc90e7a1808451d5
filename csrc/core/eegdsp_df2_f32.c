#include "eegdsp_strict_float_impl.h"

#include "eegdsp_biquad.h"
#include "eegdsp_unroll_impl.h"

eegdsp_status eegdsp_df2_f32_init(eegdsp_df2_f32 *filter, const float *coefficients,
                                  size_t sections, float *state, size_t channels) {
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
    eegdsp_df2_f32_reset(filter);
    return EEGDSP_OK;
}

/* Direct form II. The words of state are `stride` elements apart. */
static inline float section(const float *c, float *state, size_t stride, float x) {
    enum { a1, a2, b1, b2, g };
    const float d1 = state[0], d2 = state[stride];
    const float w = (x - c[a1] * d1) - c[a2] * d2;
    const float y = ((w + c[b1] * d1) + c[b2] * d2) * c[g];
    state[0] = w;
    state[stride] = d1;
    return y;
}

void eegdsp_df2_f32_step(eegdsp_df2_f32 *filter, const float *in, float *out) {
    const size_t channels = filter->channels, sections = filter->sections;
    EEGDSP_NO_UNROLL
    for (size_t channel = 0; channel < channels; channel++) {
        const float *c = filter->coefficients;
        size_t row = channel;
        float x = in[channel];
        EEGDSP_NO_UNROLL
        for (size_t left = sections; left > 0; left--) {
            x = section(c, filter->state + row, channels, x);
            c += EEGDSP_BIQUAD_COEFFICIENTS;
            row += EEGDSP_BIQUAD_STATE(1, channels);
        }
        out[channel] = x;
    }
}

static inline float dc_denominator(const float *c) {
    enum { a1, a2 };
    return (1 + c[a1]) + c[a2];
}

/* Sets a section's steady state for a constant x, and returns its output. */
static inline float settle(const float *c, float *state, size_t stride, float x) {
    enum { a1, a2, b1, b2, g };
    const float w = x / dc_denominator(c);
    state[0] = state[stride] = w;
    return ((w + c[b1] * w) + c[b2] * w) * c[g];
}

eegdsp_status eegdsp_df2_f32_prime(eegdsp_df2_f32 *filter, const float *in, float *out) {
    const size_t channels = filter->channels;
    const float *const end = filter->coefficients + filter->sections * EEGDSP_BIQUAD_COEFFICIENTS;
    for (const float *c = filter->coefficients; c != end; c += EEGDSP_BIQUAD_COEFFICIENTS) {
        if (dc_denominator(c) == 0) {
            return EEGDSP_ERROR_NO_STEADY_STATE;
        }
    }
    float *state = filter->state;
    for (const float *c = filter->coefficients; c != end; c += EEGDSP_BIQUAD_COEFFICIENTS) {
        for (size_t channel = 0; channel < channels; channel++) {
            out[channel] = settle(c, state + channel, channels, in[channel]);
        }
        in = out;
        state += EEGDSP_BIQUAD_STATE(1, channels);
    }
    return EEGDSP_OK;
}

void eegdsp_df2_f32_reset(eegdsp_df2_f32 *filter) {
    for (size_t i = 0; i < EEGDSP_BIQUAD_STATE(filter->sections, filter->channels); i++) {
        filter->state[i] = 0;
    }
}
