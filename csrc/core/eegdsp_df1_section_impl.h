/* Private. The section of every fixed-point cascade. They are in a header because the host
 * compiles them again, in a loop that it can vectorise.
 *
 * c holds the coefficients, indexed by name; a1, a2 and `shift` are the A1, A2 and s of
 * eegdsp_df1.h. State rows are `stride` elements apart; xs, ys and es are its delay lines.
 */
#ifndef EEGDSP_DF1_SECTION_IMPL_H
#define EEGDSP_DF1_SECTION_IMPL_H

#include "eegdsp_df1.h"
#include "eegdsp_integer_impl.h"

/* The section of eegdsp_df1_q15_step. */
static inline int16_t eegdsp_df1_q15_section(const int16_t *c, unsigned shift, int16_t *state,
                                             size_t stride, int16_t x) {
    enum { b0, b1, b2, a1, a2 };
    int16_t *const xs = state, *const ys = state + 2 * stride;
    const size_t x1 = 0, x2 = stride, y1 = 0, y2 = stride;
    const int64_t sum = (int64_t)eegdsp_product16(c[b0], x) + eegdsp_product16(c[b1], xs[x1]) +
                        eegdsp_product16(c[b2], xs[x2]) + eegdsp_product16(c[a1], ys[y1]) +
                        eegdsp_product16(c[a2], ys[y2]);
    const int32_t wide = (int32_t)((uint64_t)sum >> shift);
    const int16_t y = (int16_t)(wide < INT16_MIN ? INT16_MIN : wide > INT16_MAX ? INT16_MAX : wide);
    xs[x2] = xs[x1], xs[x1] = x;
    ys[y2] = ys[y1], ys[y1] = y;
    return y;
}

static inline uint64_t eegdsp_df1_forward(const int32_t *c, int32_t x, int32_t x1, int32_t x2) {
    enum { b0, b1, b2 };
    return eegdsp_product(c[b0], x) + eegdsp_product(c[b1], x1) + eegdsp_product(c[b2], x2);
}

/* The section of eegdsp_df1_q31_step. */
static inline int32_t eegdsp_df1_q31_section(const int32_t *c, unsigned shift, int32_t *state,
                                             size_t stride, int32_t x) {
    enum { b0, b1, b2, a1, a2 };
    int32_t *const xs = state, *const ys = state + 2 * stride;
    const size_t x1 = 0, x2 = stride, y1 = 0, y2 = stride;
    const uint64_t sum = eegdsp_df1_forward(c, x, xs[x1], xs[x2]) + eegdsp_product(c[a1], ys[y1]) +
                         eegdsp_product(c[a2], ys[y2]);
    const int32_t y = (int32_t)(sum >> shift);
    xs[x2] = xs[x1], xs[x1] = x;
    ys[y2] = ys[y1], ys[y1] = y;
    return y;
}

/* floor(a y / 2^32) */
static inline uint64_t eegdsp_product_32x64(int32_t a, int64_t y) {
    return eegdsp_product(a, (int32_t)(y >> 32)) + (uint64_t)(((int64_t)(uint32_t)y * a) >> 32);
}

/* The section of eegdsp_df1_q31x64_step. */
static inline int32_t eegdsp_df1_q31x64_section(const int32_t *c, unsigned shift, int64_t *state,
                                                size_t stride, int32_t x) {
    enum { b0, b1, b2, a1, a2 };
    int64_t *const xs = state, *const ys = state + 2 * stride;
    const size_t x1 = 0, x2 = stride, y1 = 0, y2 = stride;
    const uint64_t sum = eegdsp_df1_forward(c, x, (int32_t)xs[x1], (int32_t)xs[x2]) +
                         eegdsp_product_32x64(c[a1], ys[y1]) + eegdsp_product_32x64(c[a2], ys[y2]);
    const int64_t y = (int64_t)(sum << (32 - shift));
    xs[x2] = xs[x1], xs[x1] = x;
    ys[y2] = ys[y1], ys[y1] = y;
    return (int32_t)(y >> 32);
}

/* The section of eegdsp_df1_q31_ef_step. y is the 32 bits of forward + back from bit `shift` up. It
 * saturates in two cases, both told from the upper words, which a 32-bit CPU has for free:
 *
 * 1. The sum needed 65 bits and wrapped. That happens exactly when its sign differs from that of
 *    both terms, which sets bit 31 in both XORs. `>> 31` spreads that bit: `wrapped` is 0 or -1.
 * 2. The bits above y are not all copies of y's sign. top >> (shift - 1) is that sign bit and all
 *    above it, so it must equal rounded >> 31, which is 0 or -1.
 *
 * The true sign is the sum's, inverted if it wrapped. As 0 or -1, XOR with INT32_MAX makes it the
 * rail, INT32_MAX or INT32_MIN. Masks serve in place of branches so that the host can vectorise.
 */
static inline int32_t eegdsp_df1_q31_ef_section(const int32_t *c, unsigned shift, int32_t *state,
                                                size_t stride, int32_t x) {
    enum { b0, b1, b2, a1, a2, k1, k2 };
    int32_t *const xs = state, *const ys = state + 2 * stride, *const es = state + 4 * stride;
    const size_t x1 = 0, x2 = stride, y1 = 0, y2 = stride, e1 = 0, e2 = stride;
    const uint32_t half = (uint32_t)1 << (shift - 1);
    const uint64_t forward = eegdsp_df1_forward(c, x, xs[x1], xs[x2]);
    const uint64_t back = half + eegdsp_product(c[a1], ys[y1]) + eegdsp_product(c[a2], ys[y2]) +
                          eegdsp_product(c[k1], es[e1]) + eegdsp_product(c[k2], es[e2]);
    const uint64_t sum = forward + back;
    const uint32_t top = (uint32_t)(sum >> 32), low = (uint32_t)sum;
    const int32_t wrapped =
        (int32_t)(((uint32_t)(forward >> 32) ^ top) & ((uint32_t)(back >> 32) ^ top)) >> 31;
    const int32_t rounded = (int32_t)((low >> shift) | (top << (32 - shift)));
    const bool fits = (wrapped | (((int32_t)top >> (shift - 1)) ^ (rounded >> 31))) == 0;
    const int32_t rail = (((int32_t)top >> 31) ^ wrapped) ^ INT32_MAX;
    const int32_t y = fits ? rounded : rail;
    const int32_t e = fits ? (int32_t)((low & (2 * half - 1)) - half) : 0;
    xs[x2] = xs[x1], xs[x1] = x;
    ys[y2] = ys[y1], ys[y1] = y;
    es[e2] = es[e1], es[e1] = e;
    return y;
}

#endif
