#include "eegdsp_float64_impl.h"

#include "eegdsp_average.h"
#include "eegdsp_average_rows_impl.h"
#include "eegdsp_unroll_impl.h"

eegdsp_status eegdsp_average_f64_init(eegdsp_average_f64 *filter, size_t window, double *state,
                                      size_t channels) {
    const uintmax_t wide_window = window; /* size_t may be too narrow to reach the limit */
    if (!filter || !state) {
        return EEGDSP_ERROR_NULL;
    }
    if (window == 0 || wide_window > EEGDSP_AVERAGE_MAX_WINDOW || channels == 0) {
        return EEGDSP_ERROR_RANGE;
    }
    filter->state = state;
    filter->window = window;
    filter->channels = channels;
    eegdsp_average_f64_reset(filter);
    return EEGDSP_OK;
}

typedef union {
    double value;
    uint64_t bits;
} number;

/* The bits of sum / window. avr-libc and Zig round a subnormal quotient wrongly, so that case is
 * divided as integers, in units of the smallest subnormal.
 */
static inline double mean(double sum, number divisor, size_t window) {
    enum { fraction_bits = DBL_MANT_DIG - 1 };
    const uint64_t sign = (uint64_t)1 << (8 * sizeof sum - 1);
    number result = {sum};
    const uint64_t magnitude = result.bits & ~sign;
    const number one = {1};
    const uint64_t least_normal_sum = divisor.bits - one.bits + ((uint64_t)1 << fraction_bits);
    if (magnitude >= least_normal_sum || magnitude == 0) {
        return sum / divisor.value;
    }
    const unsigned exponent = (unsigned)(magnitude >> fraction_bits);
    const unsigned shift = exponent > 0 ? exponent - 1 : 0;
    const uint64_t significand = magnitude - ((uint64_t)shift << fraction_bits);
    uint64_t quotient = significand / (uint64_t)window;
    uint32_t rest = (uint32_t)(significand % (uint64_t)window);
    EEGDSP_NO_UNROLL
    for (unsigned i = 0; i < shift; i++) {
        const bool carries = 2 * rest >= window;
        quotient = 2 * quotient + carries;
        rest = 2 * rest - (carries ? (uint32_t)window : 0);
    }
    const bool rounds_up = 2 * rest + (uint32_t)(quotient & 1) > window; /* ties go to even */
    result.bits = (result.bits & sign) | (quotient + rounds_up);
    return result.value;
}

/* One step, for a window of 2 or more. */
static inline void slide(double *state, size_t window, size_t channels, size_t *position,
                         const double *in, double *out) {
    const eegdsp_average_rows rows = eegdsp_average_rows_at(window, *position);
    const number divisor = {(double)window};
    *position = rows.next_position;
    EEGDSP_NO_UNROLL
    for (size_t channel = 0; channel < channels; channel++, state++) {
        const double x = in[channel];
        const double head = state[EEGDSP_AVERAGE_HEAD * channels] + x;
        double sum = state[EEGDSP_AVERAGE_TOTAL * channels] + head;
        if (rows.has_tail) {
            sum = state[rows.tail * channels] + sum;
        }
        if (rows.has_suffix) {
            state[rows.suffix * channels] += state[(rows.suffix + 1) * channels];
        }
        if (rows.ends_block) {
            state[EEGDSP_AVERAGE_TOTAL * channels] = head;
        }
        state[EEGDSP_AVERAGE_HEAD * channels] = rows.ends_block ? 0 : head;
        state[rows.newest * channels] = x;
        out[channel] = mean(sum, divisor, window);
    }
}

void eegdsp_average_f64_step(eegdsp_average_f64 *filter, const double *in, double *out) {
    if (filter->window == 1) {
        eegdsp_average_f64_prime(filter, in, out);
    } else {
        slide(filter->state, filter->window, filter->channels, &filter->position, in, out);
    }
}

void eegdsp_average_f64_prime(eegdsp_average_f64 *filter, const double *in, double *out) {
    const size_t channels = filter->channels, block = filter->window / 2;
    for (size_t channel = 0; channel < channels; channel++) {
        double *const state = filter->state + channel;
        const double x = in[channel];
        double sum = 0;
        for (size_t row = block; row-- > 0;) {
            sum += x;
            state[(EEGDSP_AVERAGE_BLOCKS + row) * channels] = sum;
            state[(EEGDSP_AVERAGE_BLOCKS + block + row) * channels] = x;
        }
        state[EEGDSP_AVERAGE_HEAD * channels] = 0;
        state[EEGDSP_AVERAGE_TOTAL * channels] = sum;
        out[channel] = x;
    }
    filter->position = 0;
}

void eegdsp_average_f64_reset(eegdsp_average_f64 *filter) {
    for (size_t i = 0; i < EEGDSP_AVERAGE_STATE(filter->window, filter->channels); i++) {
        filter->state[i] = 0;
    }
    filter->position = 0;
}
