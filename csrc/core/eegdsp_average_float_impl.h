/* Private. A moving average. Needs FILTER, the float type `sample`, its FRACTION_BITS, and
 * `sample_bits`, an unsigned integer of the same size.
 */
#include "eegdsp_average.h"
#include "eegdsp_average_rows_impl.h"
#include "eegdsp_template_impl.h"

/* eegdsp_average_f32_init eegdsp_average_f64_init */
eegdsp_status INIT(FILTER *filter, size_t window, sample *state, size_t channels) {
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
    RESET(filter);
    return EEGDSP_OK;
}

typedef union {
    sample value;
    sample_bits bits;
} number;

#define SIGN ((sample_bits)1 << (8 * sizeof(sample) - 1))

/* The bits of sum / window. avr-libc and Zig round a subnormal quotient wrongly, so that case is
 * divided as integers, in units of the smallest subnormal.
 */
static sample mean(sample sum, number divisor, size_t window) {
    number result = {sum};
    const sample_bits magnitude = result.bits & ~SIGN;
    const number one = {1};
    const sample_bits least_normal_sum =
        divisor.bits - one.bits + ((sample_bits)1 << FRACTION_BITS);
    if (magnitude >= least_normal_sum || magnitude == 0) {
        return sum / divisor.value;
    }
    const unsigned exponent = (unsigned)(magnitude >> FRACTION_BITS);
    const unsigned shift = exponent > 0 ? exponent - 1 : 0;
    const sample_bits significand = magnitude - ((sample_bits)shift << FRACTION_BITS);
    sample_bits quotient = significand / (sample_bits)window;
    uint32_t rest = (uint32_t)(significand % (sample_bits)window);
    for (unsigned i = 0; i < shift; i++) {
        const bool carries = 2 * rest >= window;
        quotient = 2 * quotient + carries;
        rest = 2 * rest - (carries ? (uint32_t)window : 0);
    }
    const bool rounds_up = 2 * rest + (uint32_t)(quotient & 1) > window; /* ties go to even */
    result.bits = (result.bits & SIGN) | (quotient + rounds_up);
    return result.value;
}

/* eegdsp_average_f32_step eegdsp_average_f64_step */
void STEP(FILTER *filter, const sample *in, sample *out) {
    const size_t channels = filter->channels;
    if (filter->window == 1) {
        PRIME(filter, in, out);
        return;
    }
    const eegdsp_average_rows rows = eegdsp_average_rows_at(filter->window, filter->position);
    const number divisor = {(sample)filter->window};
    for (size_t channel = 0; channel < channels; channel++) {
        sample *const state = filter->state + channel;
        const sample x = in[channel];
        const sample head = state[EEGDSP_AVERAGE_HEAD * channels] + x;
        sample sum = state[EEGDSP_AVERAGE_TOTAL * channels] + head;
        if (rows.has_tail) {
            sum = state[rows.tail * channels] + sum;
        }
        if (rows.has_fold) {
            state[rows.fold * channels] += state[(rows.fold + 1) * channels];
        }
        if (rows.ends_block) {
            state[EEGDSP_AVERAGE_TOTAL * channels] = head;
        }
        state[EEGDSP_AVERAGE_HEAD * channels] = rows.ends_block ? 0 : head;
        state[rows.newest * channels] = x;
        out[channel] = mean(sum, divisor, filter->window);
    }
    filter->position = rows.next_position;
}

/* eegdsp_average_f32_prime eegdsp_average_f64_prime */
void PRIME(FILTER *filter, const sample *in, sample *out) {
    const size_t channels = filter->channels, block = filter->window / 2;
    for (size_t channel = 0; channel < channels; channel++) {
        sample *const state = filter->state + channel;
        const sample x = in[channel];
        sample sum = 0;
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

/* eegdsp_average_f32_reset eegdsp_average_f64_reset */
void RESET(FILTER *filter) {
    for (size_t i = 0; i < EEGDSP_AVERAGE_STATE(filter->window, filter->channels); i++) {
        filter->state[i] = 0;
    }
    filter->position = 0;
}
