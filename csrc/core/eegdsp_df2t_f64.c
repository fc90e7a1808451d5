#include "eegdsp_float64_impl.h"

#include "eegdsp_biquad.h"
#include "eegdsp_unroll_impl.h"

eegdsp_status eegdsp_df2t_f64_init(eegdsp_df2t_f64 *filter, const double *coefficients,
                                   size_t sections, double *state, size_t channels) {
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
    eegdsp_df2t_f64_reset(filter);
    return EEGDSP_OK;
}

/* Transposed direct form II. The words of state are `stride` elements apart. */
static inline double section(const double *c, double *state, size_t stride, double x) {
    enum { b0, b1, b2, a1, a2 };
    const size_t z0 = 0, z1 = stride;
    const double y = c[b0] * x + state[z0];
    const double next_z0 = (c[b1] * x - c[a1] * y) + state[z1];
    state[z1] = c[b2] * x - c[a2] * y;
    state[z0] = next_z0;
    return y;
}

void eegdsp_df2t_f64_step(eegdsp_df2t_f64 *filter, const double *in, double *out) {
    const size_t channels = filter->channels, sections = filter->sections;
    EEGDSP_NO_UNROLL
    for (size_t channel = 0; channel < channels; channel++) {
        const double *c = filter->coefficients;
        size_t row = channel;
        double x = in[channel];
        EEGDSP_NO_UNROLL
        for (size_t left = sections; left > 0; left--) {
            x = section(c, filter->state + row, channels, x);
            c += EEGDSP_BIQUAD_COEFFICIENTS;
            row += EEGDSP_BIQUAD_STATE(1, channels);
        }
        out[channel] = x;
    }
}

static inline double dc_denominator(const double *c) {
    enum { b0, b1, b2, a1, a2 };
    return (1 + c[a1]) + c[a2];
}

/* Sets a section's steady state for a constant x, and returns its output. */
static inline double settle(const double *c, double *state, size_t stride, double x) {
    enum { b0, b1, b2, a1, a2 };
    const size_t z0 = 0, z1 = stride;
    const double y = x * (((c[b0] + c[b1]) + c[b2]) / dc_denominator(c));
    state[z1] = c[b2] * x - c[a2] * y;
    state[z0] = (c[b1] * x - c[a1] * y) + state[z1];
    return y;
}

eegdsp_status eegdsp_df2t_f64_prime(eegdsp_df2t_f64 *filter, const double *in, double *out) {
    const size_t channels = filter->channels;
    const double *const end = filter->coefficients + filter->sections * EEGDSP_BIQUAD_COEFFICIENTS;
    for (const double *c = filter->coefficients; c != end; c += EEGDSP_BIQUAD_COEFFICIENTS) {
        if (dc_denominator(c) == 0) {
            return EEGDSP_ERROR_NO_STEADY_STATE;
        }
    }
    double *state = filter->state;
    for (const double *c = filter->coefficients; c != end; c += EEGDSP_BIQUAD_COEFFICIENTS) {
        for (size_t channel = 0; channel < channels; channel++) {
            out[channel] = settle(c, state + channel, channels, in[channel]);
        }
        in = out;
        state += EEGDSP_BIQUAD_STATE(1, channels);
    }
    return EEGDSP_OK;
}

void eegdsp_df2t_f64_reset(eegdsp_df2t_f64 *filter) {
    for (size_t i = 0; i < EEGDSP_BIQUAD_STATE(filter->sections, filter->channels); i++) {
        filter->state[i] = 0;
    }
}
