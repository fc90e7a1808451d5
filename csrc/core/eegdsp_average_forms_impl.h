/* Private. The step of a floating-point moving average. Needs SAMPLE, its FRACTION_BITS,
 * SAMPLE_BITS, an unsigned integer of the same size, and TYPED(name); undefines them.
 */

typedef union {
    SAMPLE value;
    SAMPLE_BITS bits;
} TYPED(number);

/* The bits of sum / window. avr-libc and Zig round a subnormal quotient wrongly, so that case is
 * divided as integers, in units of the smallest subnormal.
 */
EEGDSP_INLINE SAMPLE TYPED(mean)(SAMPLE sum, TYPED(number) divisor, size_t window) {
    const SAMPLE_BITS sign = (SAMPLE_BITS)1 << (8 * sizeof sum - 1);
    TYPED(number) result = {sum};
    const SAMPLE_BITS magnitude = result.bits & ~sign;
    const TYPED(number) one = {1};
    const SAMPLE_BITS least_normal_sum =
        divisor.bits - one.bits + ((SAMPLE_BITS)1 << FRACTION_BITS);
    if (magnitude >= least_normal_sum || magnitude == 0) {
        return sum / divisor.value;
    }
    const unsigned exponent = (unsigned)(magnitude >> FRACTION_BITS);
    const unsigned shift = exponent > 0 ? exponent - 1 : 0;
    const SAMPLE_BITS significand = magnitude - ((SAMPLE_BITS)shift << FRACTION_BITS);
    SAMPLE_BITS quotient = significand / (SAMPLE_BITS)window;
    uint32_t rest = (uint32_t)(significand % (SAMPLE_BITS)window);
    EEGDSP_KEEP_LOOP
    for (unsigned i = 0; i < shift; i++) {
        const bool carries = 2 * rest >= window;
        quotient = 2 * quotient + carries;
        rest = 2 * rest - (carries ? (uint32_t)window : 0);
    }
    const bool rounds_up = 2 * rest + (uint32_t)(quotient & 1) > window; /* ties go to even */
    result.bits = (result.bits & sign) | (quotient + rounds_up);
    return result.value;
}

/* The body of eegdsp_average_f32_step and eegdsp_average_f64_step, for a window of 2 or more. */
EEGDSP_INLINE void TYPED(frame)(SAMPLE *state, size_t window, size_t channels, size_t *position,
                                const SAMPLE *in, SAMPLE *out) {
    const eegdsp_average_rows rows = eegdsp_average_rows_at(window, *position);
    const TYPED(number) divisor = {(SAMPLE)window};
    *position = rows.next_position;
    EEGDSP_KEEP_LOOP
    for (size_t channel = 0; channel < channels; channel++, state++) {
        const SAMPLE x = in[channel];
        const SAMPLE head = state[EEGDSP_AVERAGE_HEAD * channels] + x;
        SAMPLE sum = state[EEGDSP_AVERAGE_TOTAL * channels] + head;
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
        out[channel] = TYPED(mean)(sum, divisor, window);
    }
}

#undef SAMPLE
#undef SAMPLE_BITS
#undef FRACTION_BITS
#undef TYPED
