#include "eegdsp_strict_float_impl.h"

#include "eegdsp_biquad.h"
#include "eegdsp_unroll_impl.h"

eegdsp_status eegdsp_df1_f32_init(eegdsp_df1_f32 *filter, const float *coefficients,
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
    eegdsp_df1_f32_reset(filter);
    return EEGDSP_OK;
}

/* Direct form I. The words of state are `stride` elements apart. */
static inline float section(const float *c, float *state, size_t stride, float x) {
    enum { b0, b1, b2, A1, A2 };
    const size_t x1 = 0, x2 = stride, y1 = 2 * stride, y2 = 3 * stride;
    const float forward = (c[b0] * x + c[b1] * state[x1]) + c[b2] * state[x2];
    const float y = (forward + c[A1] * state[y1]) + c[A2] * state[y2];
    state[x2] = state[x1];
    state[x1] = x;
    state[y2] = state[y1];
    state[y1] = y;
    return y;
}

void eegdsp_df1_f32_step(eegdsp_df1_f32 *filter, const float *in, float *out) {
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
            row += EEGDSP_DF1_F32_STATE(1, channels);
        }
        out[channel] = x;
    }
}

static inline float dc_denominator(const float *c) {
    enum { b0, b1, b2, A1, A2 };
    return (1 - c[A1]) - c[A2];
}

/* Sets a section's steady state for a constant x, and returns its output. */
static inline float settle(const float *c, float *state, size_t stride, float x) {
    enum { b0, b1, b2 };
    const size_t x1 = 0, x2 = stride, y1 = 2 * stride, y2 = 3 * stride;
    const float y = x * (((c[b0] + c[b1]) + c[b2]) / dc_denominator(c));
    state[x1] = state[x2] = x;
    state[y1] = state[y2] = y;
    return y;
}

eegdsp_status eegdsp_df1_f32_prime(eegdsp_df1_f32 *filter, const float *in, float *out) {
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
        state += EEGDSP_DF1_F32_STATE(1, channels);
    }
    return EEGDSP_OK;
}

void eegdsp_df1_f32_reset(eegdsp_df1_f32 *filter) {
    for (size_t i = 0; i < EEGDSP_DF1_F32_STATE(filter->sections, filter->channels); i++) {
        filter->state[i] = 0;
    }
}
