/* Private. What a fixed-point section gives for a constant input. */
#ifndef EEGDSP_DF1_STEADY_IMPL_H
#define EEGDSP_DF1_STEADY_IMPL_H

#include <stdbool.h>

#include "eegdsp_integer_impl.h"

static inline int64_t eegdsp_df1_dc_denominator(int32_t a1, int32_t a2, unsigned shift) {
    return ((int64_t)1 << shift) - a1 - a2;
}

/* x numerator / denominator, with 32 fraction bits, rounded down, and saturated at -limit - 1 and
 * limit. The denominator must be positive.
 */
static inline int64_t eegdsp_df1_apply_gain(int32_t x, int64_t numerator, uint64_t denominator,
                                            int64_t limit) {
    /* The product can pass 2^63, so the sign is kept apart. */
    const bool negative = (numerator < 0) != (x < 0);
    const uint64_t product = eegdsp_magnitude(numerator) * eegdsp_magnitude(x);
    const uint64_t whole = product / denominator;
    if (whole > (uint64_t)limit) {
        return (negative ? -limit - 1 : limit) * ((int64_t)1 << 32);
    }
    const uint64_t rest = (product - whole * denominator) << 31;
    const uint64_t fraction = (rest + (negative ? denominator - 1 : 0)) / denominator;
    const uint64_t magnitude = (whole << 32) + (fraction << 1);
    return (int64_t)(negative ? 0 - magnitude : magnitude);
}

/* x times the section's DC gain, with 32 fraction bits. */
static inline int64_t eegdsp_df1_q15_steady_output(const int16_t *c, unsigned shift, int16_t x) {
    enum { b0, b1, b2, a1, a2 };
    const uint64_t denominator = (uint64_t)eegdsp_df1_dc_denominator(c[a1], c[a2], shift);
    return eegdsp_df1_apply_gain(x, (int64_t)c[b0] + c[b1] + c[b2], denominator, INT16_MAX);
}

/* x times the section's DC gain, with 32 fraction bits. */
static inline int64_t eegdsp_df1_q31_steady_output(const int32_t *c, unsigned shift, int32_t x) {
    enum { b0, b1, b2, a1, a2 };
    const uint64_t denominator = (uint64_t)eegdsp_df1_dc_denominator(c[a1], c[a2], shift);
    return eegdsp_df1_apply_gain(x, (int64_t)c[b0] + c[b1] + c[b2], denominator, INT32_MAX);
}

#endif
