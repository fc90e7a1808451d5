/* Private. One sample through one fixed-point section; `shift` is the s of eegdsp_df1.h.
 * State rows are `stride` elements apart.
 */
#ifndef EEGDSP_DF1_SECTION_IMPL_H
#define EEGDSP_DF1_SECTION_IMPL_H

#include "eegdsp_filter.h"
#include "eegdsp_integer_impl.h"

/* Moves a delay line of two rows on by one sample. */
#define EEGDSP_PUSH(rows, stride, value) ((rows)[stride] = (rows)[0], (rows)[0] = (value))

static inline int16_t eegdsp_df1_q15_section(const int16_t *c, unsigned shift, int16_t *state,
                                             size_t stride, int16_t x) {
    int16_t *const outputs = state + 2 * stride;
    const int64_t sum = (int64_t)eegdsp_product16(c[0], x) + eegdsp_product16(c[1], state[0]) +
                        eegdsp_product16(c[2], state[stride]) + eegdsp_product16(c[3], outputs[0]) +
                        eegdsp_product16(c[4], outputs[stride]);
    const int32_t wide = (int32_t)((uint64_t)sum >> shift);
    const int16_t y = (int16_t)(wide < INT16_MIN ? INT16_MIN : wide > INT16_MAX ? INT16_MAX : wide);
    EEGDSP_PUSH(state, stride, x);
    EEGDSP_PUSH(outputs, stride, y);
    return y;
}

static inline uint64_t eegdsp_df1_forward(const int32_t *c, int32_t x, int32_t x1, int32_t x2) {
    return eegdsp_product(c[0], x) + eegdsp_product(c[1], x1) + eegdsp_product(c[2], x2);
}

static inline int32_t eegdsp_df1_q31_section(const int32_t *c, unsigned shift, int32_t *state,
                                             size_t stride, int32_t x) {
    int32_t *const outputs = state + 2 * stride;
    const uint64_t sum = eegdsp_df1_forward(c, x, state[0], state[stride]) +
                         eegdsp_product(c[3], outputs[0]) + eegdsp_product(c[4], outputs[stride]);
    const int32_t y = (int32_t)(sum >> shift);
    EEGDSP_PUSH(state, stride, x);
    EEGDSP_PUSH(outputs, stride, y);
    return y;
}

/* floor(a y / 2^32) */
static inline uint64_t eegdsp_product_32x64(int32_t a, int64_t y) {
    return eegdsp_product(a, (int32_t)(y >> 32)) + (uint64_t)(((int64_t)(uint32_t)y * a) >> 32);
}

static inline int32_t eegdsp_df1_q31x64_section(const int32_t *c, unsigned shift, int64_t *state,
                                                size_t stride, int32_t x) {
    int64_t *const outputs = state + 2 * stride;
    const uint64_t sum = eegdsp_df1_forward(c, x, (int32_t)state[0], (int32_t)state[stride]) +
                         eegdsp_product_32x64(c[3], outputs[0]) +
                         eegdsp_product_32x64(c[4], outputs[stride]);
    const int64_t y = (int64_t)(sum << (32 - shift));
    EEGDSP_PUSH(state, stride, x);
    EEGDSP_PUSH(outputs, stride, y);
    return (int32_t)(y >> 32);
}

static inline bool eegdsp_df1_q31_ef_cannot_wrap(const int32_t *c) {
    return eegdsp_magnitude(c[0]) + eegdsp_magnitude(c[1]) + eegdsp_magnitude(c[2]) <= UINT32_MAX &&
           eegdsp_magnitude(c[3]) + eegdsp_magnitude(c[4]) <= UINT32_MAX - 7 &&
           eegdsp_magnitude(c[5]) <= 2 && eegdsp_magnitude(c[6]) <= 2;
}

static inline int32_t eegdsp_df1_q31_ef_section(const int32_t *c, unsigned shift, int32_t *state,
                                                size_t stride, int32_t x) {
    int32_t *const outputs = state + 2 * stride, *const errors = state + 4 * stride;
    const uint32_t half = (uint32_t)1 << (shift - 1);
    /* Each of these fits in 64 signed bits; their sum may not. */
    const uint64_t forward = eegdsp_df1_forward(c, x, state[0], state[stride]);
    const uint64_t back = half + eegdsp_product(c[3], outputs[0]) +
                          eegdsp_product(c[4], outputs[stride]) + eegdsp_product(c[5], errors[0]) +
                          eegdsp_product(c[6], errors[stride]);
    /* Only the upper words are needed to tell overflow, and 32-bit CPUs have them for free. */
    const uint64_t sum = forward + back;
    const uint32_t top = (uint32_t)(sum >> 32), low = (uint32_t)sum;
    const int32_t wrapped =
        (int32_t)(((uint32_t)(forward >> 32) ^ top) & ((uint32_t)(back >> 32) ^ top)) >> 31;
    const int32_t rounded = (int32_t)((low >> shift) | (top << (32 - shift)));
    const bool fits = (wrapped | (((int32_t)top >> (shift - 1)) ^ (rounded >> 31))) == 0;
    const int32_t rail = (((int32_t)top >> 31) ^ wrapped) ^ INT32_MAX;
    const int32_t y = fits ? rounded : rail;
    const int32_t error = fits ? (int32_t)((low & (2 * half - 1)) - half) : 0;
    EEGDSP_PUSH(state, stride, x);
    EEGDSP_PUSH(outputs, stride, y);
    EEGDSP_PUSH(errors, stride, error);
    return y;
}

#endif
