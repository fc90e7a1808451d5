/* Finds the results that saturated or wrapped around, by computing each again in a wider type.
 *
 * A later stage or section can hide an earlier one's overflow, so every one is checked.
 */
#include <math.h>
#include <stdlib.h>

#include "eegdsp_df1.h"
#include "eegdsp_routes.h"

void eegdsp_overflows_forget(eegdsp_overflows *overflows) {
    free(overflows->memory);
    overflows->memory = NULL;
}

static void count(eegdsp_overflows *overflows, size_t channel, size_t section) {
    overflows->section = overflows->found ? overflows->section : section;
    overflows->found = true;
    overflows->counts[channel]++;
}

static inline double load(eegdsp_type type, const void *array, size_t i) {
    switch (type) {
    case EEGDSP_INT16:
        return ((const int16_t *)array)[i];
    case EEGDSP_UINT16:
        return ((const uint16_t *)array)[i];
    case EEGDSP_INT32:
        return ((const int32_t *)array)[i];
    case EEGDSP_FLOAT32:
        return ((const float *)array)[i];
    default:
        return ((const double *)array)[i];
    }
}

/* Whether `exact`, rounded down, is a value of the integer type. */
static inline bool fits(eegdsp_type type, double exact) {
    const double low = type == EEGDSP_INT32 ? INT32_MIN : type == EEGDSP_INT16 ? INT16_MIN : 0;
    return exact >= low && exact < (type == EEGDSP_UINT16 ? UINT16_MAX + 1 : -low);
}

void eegdsp_count_non_finite(const eegdsp_spec *spec, eegdsp_view out, size_t frames,
                             eegdsp_overflows *overflows) {
    for (size_t channel = 0; channel < spec->outputs; channel++) {
        for (size_t frame = 0; frame < frames; frame++) {
            if (!isfinite(load(spec->out_type, eegdsp_at(out, channel, frame), 0))) {
                count(overflows, channel, 0);
            }
        }
    }
}

/* For a result that always fits, such as a mean. */
bool eegdsp_check_nothing(eegdsp_host_filter *filter, const void *in, void *out,
                          eegdsp_overflows *overflows) {
    (void)overflows;
    eegdsp_kind_step(filter, in, out);
    return true;
}

/* A word of a section's state, without the 32 fraction bits that a 64-bit y carries. */
static inline double df1_word(const eegdsp_host_filter *filter, const void *state, size_t i,
                              bool is_output) {
    if (filter->kind->route != EEGDSP_LANES_Q31X64) {
        return load(filter->spec.in_type, state, i);
    }
    return (double)(((const int64_t *)state)[i] >> (is_output ? 32 : 0));
}

bool eegdsp_check_df1(eegdsp_host_filter *filter, const void *in, void *out,
                      eegdsp_overflows *overflows) {
    const eegdsp_spec *const spec = &filter->spec;
    const eegdsp_type type = spec->in_type;
    const size_t channels = spec->channels;
    const bool feeds_back_error = filter->kind->route == EEGDSP_LANES_Q31_EF;
    const size_t taps = feeds_back_error ? EEGDSP_DF1_EF_COEFFICIENTS : EEGDSP_DF1_COEFFICIENTS;
    const size_t words =
        feeds_back_error ? EEGDSP_DF1_EF_STATE(1, channels) : EEGDSP_DF1_STATE(1, channels);
    const size_t word_bytes =
        filter->kind->route == EEGDSP_LANES_Q31X64 ? sizeof(int64_t) : eegdsp_type_bytes(type);
    const size_t bytes = spec->size * words * word_bytes;
    if (!overflows->memory && !(overflows->memory = malloc(bytes))) {
        return false;
    }
    const void *const before = memcpy(overflows->memory, spec->state[0], bytes);
    eegdsp_kind_step(filter, in, out);

    const double unit = 1.0 / (double)(1u << ((type == EEGDSP_INT16 ? 15 : 31) - spec->shift));
    for (size_t section = 0; section < spec->size; section++) {
        double c[EEGDSP_DF1_COEFFICIENTS];
        for (size_t i = 0; i < EEGDSP_DF1_COEFFICIENTS; i++) {
            c[i] = load(type, spec->coefficients[0], section * taps + i) * unit;
        }
        for (size_t channel = 0; channel < channels; channel++) {
            const size_t x1 = section * words + channel; /* which the step has just set to x */
            const double exact = c[0] * df1_word(filter, spec->state[0], x1, false) +
                                 c[1] * df1_word(filter, before, x1, false) +
                                 c[2] * df1_word(filter, before, x1 + channels, false) +
                                 c[3] * df1_word(filter, before, x1 + 2 * channels, true) +
                                 c[4] * df1_word(filter, before, x1 + 3 * channels, true);
            if (!fits(type, exact)) {
                count(overflows, channel, section + 1);
            }
        }
    }
    return true;
}

bool eegdsp_check_fir_q15(eegdsp_host_filter *filter, const void *in, void *out,
                          eegdsp_overflows *overflows) {
    const eegdsp_spec *const spec = &filter->spec;
    const int16_t *const taps = spec->coefficients[0], *const ring = spec->state[0], *const y = out;
    const size_t newest = *filter->position, length = spec->size;
    eegdsp_kind_step(filter, in, out);
    for (size_t channel = 0; channel < spec->channels; channel++) {
        if (y[channel] == INT16_MIN || y[channel] == INT16_MAX) {
            int64_t sum = 0;
            for (size_t k = 0; k < length; k++) {
                sum += taps[k] * ring[(newest + length - k) % length * spec->channels + channel];
            }
            if (sum >> 15 != y[channel]) {
                count(overflows, channel, 0);
            }
        }
    }
    return true;
}

/* Runs a 64-bit twin on the change since its first input, for which zero is the primed state. */
bool eegdsp_check_cic(eegdsp_host_filter *filter, const void *in, void *out,
                      eegdsp_overflows *overflows) {
    const size_t order = filter->spec.size, words = 2 * order + 1;
    const bool is_first = !overflows->memory, is_due = *filter->position + 1 == filter->period;
    if (is_first &&
        !(overflows->memory = calloc(filter->spec.channels * words, sizeof(uint64_t)))) {
        return false;
    }
    for (size_t channel = 0; channel < filter->spec.channels; channel++) {
        uint64_t *const integrators = (uint64_t *)overflows->memory + channel * words;
        uint64_t *const combs = integrators + order, *const first = combs + order;
        const uint64_t x = (uint64_t)((const int32_t *)in)[channel];
        *first = is_first ? x : *first;
        uint64_t change = x - *first, steady = *first;
        for (size_t i = 0; i < order; i++) {
            change = integrators[i] += change;
        }
        for (size_t i = 0; is_due && i < order; i++) {
            const uint64_t difference = change - combs[i];
            combs[i] = change;
            change = difference;
            steady *= filter->period;
        }
        if (is_due && !fits(EEGDSP_INT32, (double)(int64_t)(steady + change))) {
            count(overflows, channel, 0);
        }
    }
    eegdsp_kind_step(filter, in, out);
    return true;
}

bool eegdsp_check_mix(eegdsp_host_filter *filter, const void *in, void *out,
                      eegdsp_overflows *overflows) {
    const eegdsp_spec *const spec = &filter->spec;
    const int32_t *weight = spec->coefficients[0];
    for (size_t output = 0; output < spec->outputs; output++) {
        int64_t sum = ((int64_t)1 << spec->shift) >> 1;
        for (size_t channel = 0; channel < spec->channels; channel++) {
            sum += (int64_t)*weight++ * ((const int32_t *)in)[channel];
        }
        if (!fits(EEGDSP_INT32, (double)(sum >> spec->shift))) {
            count(overflows, output, 0);
        }
    }
    eegdsp_kind_step(filter, in, out);
    return true;
}

bool eegdsp_check_abs(eegdsp_host_filter *filter, const void *in, void *out,
                      eegdsp_overflows *overflows) {
    for (size_t channel = 0; channel < filter->spec.channels; channel++) {
        if (((const int32_t *)in)[channel] == INT32_MIN) {
            count(overflows, channel, 0);
        }
    }
    eegdsp_kind_step(filter, in, out);
    return true;
}

static bool check_convert(eegdsp_host_filter *filter, eegdsp_type real, const void *in, void *out,
                          eegdsp_overflows *overflows) {
    const eegdsp_spec *const spec = &filter->spec;
    for (size_t channel = 0; channel < spec->channels; channel++) {
        const double y =
            load(spec->in_type, in, channel) * load(real, spec->coefficients[0], channel) +
            load(real, spec->coefficients[1], channel);
        if (!fits(spec->out_type, y + 0.5)) {
            count(overflows, channel, 0);
        }
    }
    eegdsp_kind_step(filter, in, out);
    return true;
}

bool eegdsp_check_convert_f64(eegdsp_host_filter *filter, const void *in, void *out,
                              eegdsp_overflows *overflows) {
    return check_convert(filter, EEGDSP_FLOAT64, in, out, overflows);
}

bool eegdsp_check_convert_f32(eegdsp_host_filter *filter, const void *in, void *out,
                              eegdsp_overflows *overflows) {
    return check_convert(filter, EEGDSP_FLOAT32, in, out, overflows);
}

bool eegdsp_check_convert_fixed(eegdsp_host_filter *filter, const void *in, void *out,
                                eegdsp_overflows *overflows) {
    const eegdsp_spec *const spec = &filter->spec;
    const int32_t *const scales = spec->coefficients[0];
    const int64_t *const offsets = spec->coefficients[1], half = ((int64_t)1 << spec->shift) >> 1;
    for (size_t channel = 0; channel < spec->channels; channel++) {
        const int64_t x = (int64_t)load(spec->in_type, in, channel);
        const int64_t y = (x * scales[channel] + offsets[channel] + half) >> spec->shift;
        if (!fits(spec->out_type, (double)y)) {
            count(overflows, channel, 0);
        }
    }
    eegdsp_kind_step(filter, in, out);
    return true;
}
