/* Fixed-point sections for exported chains, with the bits of eegdsp_df1_section_impl.h.
 *
 * They are meant for a constant `shift` and compile-time `flags`. Each states what its coefficients
 * must satisfy; the exporter checks that, and otherwise uses the core's functions.
 *
 * A section's past outputs are the next one's past inputs, so they are stored once. A channel's
 * state is x1 x2 for each section, each followed by any words of the section's own, and then y1 y2
 * of the last. A section moves its x1 x2 on; the caller does so for the last pair.
 */
#ifndef EEGDSP_DF1_FAST_H
#define EEGDSP_DF1_FAST_H

#include <stddef.h>

#include "eegdsp_df1_steady_impl.h"
#include "eegdsp_mac.h"

/* Compile-time flags: what the exporter has proved of a section's coefficients. */
enum {
    EEGDSP_SYMMETRIC = 1, /* b0 = b2 */
    EEGDSP_HEADROOM = 2   /* the sum needs no guard against overflow */
};

/* Direct form I: y = floor((b0 x + b1 x1 + b2 x2 + A1 y1 + A2 y2) / 2^shift), saturated.
 *
 * Needs shift >= 2, and |b0| + |b2| and |A1| + |A2| below 2^16, so that each pair of products fits
 * in 32 bits. With headroom, so is |b0| + |b1| + |b2|. The samples are ints, which spares a 32-bit
 * CPU a sign extension between sections.
 */
EEGDSP_INLINE int eegdsp_df1_q15_fast(const int16_t *c, unsigned shift, unsigned flags,
                                      int16_t *state, int x) {
    enum { b0, b1, b2, a1, a2 };
    enum { x1, x2, y1, y2 };
    const int16_t past = state[x1];
    const int32_t outer = flags & EEGDSP_SYMMETRIC && SIZE_MAX > UINT16_MAX
                              ? c[b0] * ((int32_t)x + state[x2])
                              : eegdsp_mac16(eegdsp_mac16(0, c[b0], (int16_t)x), c[b2], state[x2]);
    state[x2] = past, state[x1] = (int16_t)x;
    const int32_t forward = eegdsp_mac16(flags & EEGDSP_HEADROOM ? outer : 0, c[b1], past);
    const int32_t back = eegdsp_mac16(eegdsp_mac16(0, c[a1], state[y1]), c[a2], state[y2]);
    if (flags & EEGDSP_HEADROOM) {
        return eegdsp_shift_saturate(forward, back, shift);
    }
    /* Halved, three terms become two. The lowest bits of the three may carry. */
    const int32_t rest = (outer >> 1) + (outer & (forward ^ back) & 1);
    return eegdsp_shift_saturate(eegdsp_midpoint(forward, back), rest, shift - 1);
}

/* Adds b0 x + b1 x1 + b2 x2, and moves x1 and x2 on. */
EEGDSP_INLINE eegdsp_wide eegdsp_df1_feed(eegdsp_wide sum, const int32_t *c, unsigned flags,
                                          int32_t *state, int32_t x) {
    enum { b0, b1, b2 };
    enum { x1, x2 };
    const int32_t past = state[x1], oldest = state[x2];
    const int32_t outer = c[b0], inner = c[b1];
    state[x2] = past, state[x1] = x;
    if (flags & EEGDSP_SYMMETRIC && !EEGDSP_NATIVE_INT32) {
        const int32_t both = eegdsp_symmetric_preadd(&sum.high, outer, x, oldest);
        return eegdsp_mac(eegdsp_mac(sum, outer, both), c[b1], state[x2]);
    }
    sum = eegdsp_mac(eegdsp_mac(sum, outer, x), inner, past);
    /* Reusing b0 saves a register, but on other CPUs Clang would factor it out of a 33-bit sum. */
    return eegdsp_mac(sum, flags & EEGDSP_SYMMETRIC && EEGDSP_NATIVE_MAC ? outer : c[b2], oldest);
}

/* Adds A1 y1 + A2 y2. */
EEGDSP_INLINE eegdsp_wide eegdsp_df1_feed_back(eegdsp_wide sum, const int32_t *c,
                                               const int32_t *ys) {
    enum { b0, b1, b2, a1, a2 };
    return eegdsp_mac(eegdsp_mac(sum, c[a1], ys[0]), c[a2], ys[1]);
}

/* Direct form I: y = floor((b0 x + b1 x1 + b2 x2 + A1 y1 + A2 y2) / 2^shift), which wraps. */
EEGDSP_INLINE int32_t eegdsp_df1_q31_fast(const int32_t *c, unsigned shift, unsigned flags,
                                          int32_t *state, int32_t x) {
    enum { x1, x2, y1, y2 };
    const eegdsp_wide sum = eegdsp_df1_feed(eegdsp_widen(0), c, flags, state, x);
    return eegdsp_extract(eegdsp_df1_feed_back(sum, c, state + y1), shift);
}

/* Adds floor(a y / 2^32), where y has the words `whole` and `fraction`. */
EEGDSP_INLINE eegdsp_wide eegdsp_mac_32x64(eegdsp_wide sum, int32_t a, int32_t whole,
                                           int32_t fraction) {
    const uint32_t as_signed = eegdsp_mac(eegdsp_widen(0), a, fraction).high;
    sum = eegdsp_add(sum, (int32_t)(as_signed + (uint32_t)(a & (fraction >> 31))));
    return eegdsp_mac(sum, a, whole);
}

/* Direct form I: y = floor((b0 x + b1 x1 + b2 x2 + A1 y1 + A2 y2) / 2^shift), which wraps. f1 and
 * f2 are 32 more fraction bits of y1 and y2.
 */
EEGDSP_INLINE int32_t eegdsp_df1_q31x64_fast(const int32_t *c, unsigned shift, unsigned flags,
                                             int32_t *state, int32_t x) {
    enum { b0, b1, b2, a1, a2 };
    enum { x1, x2, f1, f2, y1, y2 };
    eegdsp_wide sum = eegdsp_df1_feed(eegdsp_widen(0), c, flags, state, x);
    EEGDSP_NO_UNROLL
    for (size_t i = 0; i < 2; i++) {
        sum = eegdsp_mac_32x64(sum, c[a1 + i], state[y1 + i], state[f1 + i]);
    }
    state[f2] = state[f1], state[f1] = (int32_t)(sum.low << (32 - shift));
    return eegdsp_extract(sum, shift);
}

/* Direct form I with error feedback:
 *
 *     T = b0 x + b1 x1 + b2 x2 + A1 y1 + A2 y2 + k1 e1 + k2 e2
 *     y = floor(T / 2^shift + 1/2), saturated
 *     e = T - y 2^shift, or 0 if y saturated
 *
 * k is the end of c, given apart because c may be opaque to the compiler. Needs shift >= 4;
 * |b0| + |b1| + |b2| and |A1| + |A2| at most 2^32 - 16; and k1 e1 and k2 e2 each within 32 bits.
 * With headroom, k1 e1 + k2 e2 + 2^(shift - 1) is within 32 bits too, and the sum cannot wrap so
 * far that y seems to fit.
 */
EEGDSP_INLINE int32_t eegdsp_df1_q31_ef_fast(const int32_t *c, const int32_t *k, unsigned shift,
                                             unsigned flags, int32_t *state, int32_t x) {
    enum { k1, k2 };
    enum { x1, x2, e1, e2, y1, y2 };
    const int32_t half = (int32_t)1 << (shift - 1);
    const int32_t newer = eegdsp_small_multiply(k[k1], state[e1]),
                  older = eegdsp_small_multiply(k[k2], state[e2]);
    eegdsp_wide sum =
        flags & EEGDSP_HEADROOM
            ? eegdsp_widen((int32_t)((uint32_t)newer + (uint32_t)older + (uint32_t)half))
            : eegdsp_add(eegdsp_add(eegdsp_widen(half), newer), older);
    sum = eegdsp_df1_feed(sum, c, flags, state, x);
    const int32_t forward = (int32_t)sum.high;
    sum = eegdsp_df1_feed_back(sum, c, state + y1);

    /* Neither part wraps, so this is the true sum over 2^33, give or take two. */
    const int32_t rough = (forward >> 1) + ((int32_t)(sum.high - (uint32_t)forward) >> 1);
    const bool wrapped = !(flags & EEGDSP_HEADROOM) && (uint32_t)rough + 0x40000000 > INT32_MAX;
    int32_t y = eegdsp_extract(sum, shift);
    int32_t e = (int32_t)(sum.low & (2 * (uint32_t)half - 1)) - half;
    if (EEGDSP_UNLIKELY(wrapped || !eegdsp_fits(sum, shift))) {
        EEGDSP_KEEP_BRANCH;
        y = (rough >> 31) ^ INT32_MAX;
        e = 0;
    }
    state[e2] = state[e1], state[e1] = e;
    return y;
}

/* Sets a section's steady state for a constant x, and returns its output. */
static inline int16_t eegdsp_df1_q15_fast_settle(const int16_t *c, unsigned shift, int16_t *state,
                                                 int16_t x) {
    const int64_t y = eegdsp_df1_q15_steady_output(c, shift, x);
    state[0] = state[1] = x;
    return (int16_t)(y >> 32);
}

/* Sets a section's steady state for a constant x, and returns its output. */
static inline int32_t eegdsp_df1_q31_fast_settle(const int32_t *c, unsigned shift, int32_t *state,
                                                 int32_t x) {
    const int64_t y = eegdsp_df1_q31_steady_output(c, shift, x);
    state[0] = state[1] = x;
    return (int32_t)(y >> 32);
}

/* Sets a section's steady state for a constant x, and returns its output. */
static inline int32_t eegdsp_df1_q31x64_fast_settle(const int32_t *c, unsigned shift,
                                                    int32_t *state, int32_t x) {
    const int64_t y = eegdsp_df1_q31_steady_output(c, shift, x);
    state[0] = state[1] = x;
    state[2] = state[3] = (int32_t)y;
    return (int32_t)(y >> 32);
}

/* Sets a section's steady state for a constant x, and returns its output. */
static inline int32_t eegdsp_df1_q31_ef_fast_settle(const int32_t *c, unsigned shift,
                                                    int32_t *state, int32_t x) {
    const int64_t y = eegdsp_df1_q31_steady_output(c, shift, x);
    state[0] = state[1] = x;
    state[2] = state[3] = 0;
    return (int32_t)(y >> 32);
}

#endif
