/* Private. A floating-point moving average, for the including file's `sample`. */

#include "eegdsp_average_rows_impl.h"

eegdsp_status INIT(filter_type *filter, size_t window, sample *state, size_t channels) {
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

#define SMALLEST_NORMAL ((sample)(sizeof(sample) == sizeof(float) ? (double)FLT_MIN : DBL_MIN))

/* The bits of sum / window. avr-libc and Zig round a subnormal quotient wrongly, so that case is a
 * long division in which every step is exact.
 */
static sample mean(sample sum, sample window, sample least_normal_sum) {
    sample rest = sum < 0 ? -sum : sum;
    if (!(rest < least_normal_sum) || rest == 0) {
        return sum / window;
    }
    const sample half = 0.5f;
    sample quotient = 0, bit = SMALLEST_NORMAL;
    bool odd = false;
    while (bit * half > 0) {
        bit *= half;
        odd = rest >= bit * window;
        if (odd) {
            rest -= bit * window;
            quotient += bit;
        }
    }
    if (rest + rest > bit * window || (rest + rest == bit * window && odd)) {
        quotient += bit;
    }
    return sum < 0 ? -quotient : quotient;
}

void STEP(filter_type *filter, const sample *in, sample *out) {
    const size_t channels = filter->channels;
    if (filter->window == 1) {
        PRIME(filter, in, out);
        return;
    }
    const eegdsp_average_rows rows = eegdsp_average_rows_at(filter->window, filter->position);
    const sample window = (sample)filter->window, least_normal_sum = window * SMALLEST_NORMAL;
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
        out[channel] = mean(sum, window, least_normal_sum);
    }
    filter->position = rows.next_position;
}

void PRIME(filter_type *filter, const sample *in, sample *out) {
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

void RESET(filter_type *filter) {
    for (size_t i = 0; i < EEGDSP_AVERAGE_STATE(filter->window, filter->channels); i++) {
        filter->state[i] = 0;
    }
    filter->position = 0;
}
