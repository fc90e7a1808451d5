#include "eegdsp_strict_float_impl.h"

#include "eegdsp_sqrt_impl.h"
#include "eegdsp_standardize.h"

eegdsp_status eegdsp_standardize_f32_init(eegdsp_standardize_f32 *filter, float alpha, float *state,
                                          size_t channels) {
    if (!filter || !state) {
        return EEGDSP_ERROR_NULL;
    }
    if (!(alpha > 0 && alpha < 1) || channels == 0) {
        return EEGDSP_ERROR_RANGE;
    }
    filter->alpha = alpha;
    filter->state = state;
    filter->channels = channels;
    eegdsp_standardize_f32_reset(filter);
    return EEGDSP_OK;
}

void eegdsp_standardize_f32_step(eegdsp_standardize_f32 *filter, const float *in, float *out) {
    const size_t channels = filter->channels;
    float *const x1 = filter->state, *const r = x1 + channels;
    float *const v = r + channels, *const n = v + channels;
    for (size_t i = 0; i < channels; i++) {
        n[i] = (n[i] - filter->alpha * n[i]) + 1;
        const float a = 1 / n[i], d = (in[i] - x1[i]) + r[i];
        x1[i] = in[i];
        r[i] = d - a * d;
        v[i] = v[i] + a * (d * r[i] - v[i]);
        if (v[i] < FLT_MIN) {
            out[i] = r[i] = v[i] = 0;
        } else {
            out[i] = r[i] / eegdsp_sqrt_f32(v[i]);
        }
    }
}

void eegdsp_standardize_f32_prime(eegdsp_standardize_f32 *filter, const float *in, float *out) {
    (void)in;
    eegdsp_standardize_f32_reset(filter);
    for (size_t i = 0; i < filter->channels; i++) {
        out[i] = 0;
    }
}

void eegdsp_standardize_f32_reset(eegdsp_standardize_f32 *filter) {
    for (size_t i = 0; i < EEGDSP_STANDARDIZE_STATE(filter->channels); i++) {
        filter->state[i] = 0;
    }
}
