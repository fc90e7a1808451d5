#include "eegdsp_float64_impl.h"

#include "eegdsp_sqrt_impl.h"
#include "eegdsp_standardize.h"

eegdsp_status eegdsp_standardize_f64_init(eegdsp_standardize_f64 *filter, double alpha,
                                          double *state, size_t channels) {
    if (!filter || !state) {
        return EEGDSP_ERROR_NULL;
    }
    if (!(alpha > 0 && alpha < 1) || channels == 0) {
        return EEGDSP_ERROR_RANGE;
    }
    filter->alpha = alpha;
    filter->state = state;
    filter->channels = channels;
    eegdsp_standardize_f64_reset(filter);
    return EEGDSP_OK;
}

void eegdsp_standardize_f64_step(eegdsp_standardize_f64 *filter, const double *in, double *out) {
    const size_t channels = filter->channels;
    double *const x1 = filter->state, *const r = x1 + channels;
    double *const v = r + channels, *const n = v + channels;
    for (size_t i = 0; i < channels; i++) {
        n[i] = (n[i] - filter->alpha * n[i]) + 1;
        const double a = 1 / n[i], d = (in[i] - x1[i]) + r[i];
        x1[i] = in[i];
        r[i] = d - a * d;
        v[i] = v[i] + a * (d * r[i] - v[i]);
        if (v[i] < DBL_MIN) {
            out[i] = r[i] = v[i] = 0;
        } else {
            out[i] = r[i] / eegdsp_sqrt_f64(v[i]);
        }
    }
}

void eegdsp_standardize_f64_prime(eegdsp_standardize_f64 *filter, const double *in, double *out) {
    (void)in;
    eegdsp_standardize_f64_reset(filter);
    for (size_t i = 0; i < filter->channels; i++) {
        out[i] = 0;
    }
}

void eegdsp_standardize_f64_reset(eegdsp_standardize_f64 *filter) {
    for (size_t i = 0; i < EEGDSP_STANDARDIZE_STATE(filter->channels); i++) {
        filter->state[i] = 0;
    }
}
