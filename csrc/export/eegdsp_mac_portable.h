/* Multiply-accumulate, and the other primitives of exported fixed-point code, in C.
 *
 * Each eegdsp_NAME_portable defines a result. A CPU's header may supply an equal, faster one.
 */
#ifndef EEGDSP_MAC_PORTABLE_H
#define EEGDSP_MAC_PORTABLE_H

#include "eegdsp_cpu.h"
#include "eegdsp_integer_impl.h"

/* 64 bits that wrap. Compilers for small CPUs call a library even to add or shift a uint64_t. */
typedef struct {
    uint32_t low, high;
} eegdsp_wide;

EEGDSP_INLINE eegdsp_wide eegdsp_split(uint64_t value) {
    const eegdsp_wide wide = {(uint32_t)value, (uint32_t)(value >> 32)};
    return wide;
}

EEGDSP_INLINE eegdsp_wide eegdsp_widen(int32_t value) {
    const eegdsp_wide wide = {(uint32_t)value, (uint32_t)(value >> 31)};
    return wide;
}

EEGDSP_INLINE eegdsp_wide eegdsp_add(eegdsp_wide sum, int32_t value) {
    sum.low += (uint32_t)value;
    sum.high += (uint32_t)(value >> 31) + (sum.low < (uint32_t)value);
    return sum;
}

/* sum + a b */
EEGDSP_INLINE eegdsp_wide eegdsp_mac_portable(eegdsp_wide sum, int32_t a, int32_t b) {
    return eegdsp_split(((uint64_t)sum.high << 32 | sum.low) + (uint64_t)((int64_t)a * b));
}

/* b + c, cut to 32 bits. Adds a times what was cut off to `high`, so that a multiplication of a by
 * the result completes a b + a c.
 */
EEGDSP_INLINE int32_t eegdsp_symmetric_preadd_portable(uint32_t *high, int32_t a, int32_t b,
                                                       int32_t c) {
    const int32_t both = (int32_t)((uint32_t)b + (uint32_t)c);
    if (EEGDSP_UNLIKELY(((both ^ b) & (both ^ c)) < 0)) {
        *high += c < 0 ? 0 - (uint32_t)a : (uint32_t)a;
    }
    return both;
}

/* sum + a b, which must fit. */
EEGDSP_INLINE int32_t eegdsp_mac16_portable(int32_t sum, int16_t a, int16_t b) {
    return sum + (int32_t)a * b;
}

/* weight x, which must fit, for a weight from -2 to 2. */
EEGDSP_INLINE int32_t eegdsp_small_multiply_portable(int32_t weight, int32_t x) {
    return weight * x;
}

/* The 32 bits from bit `shift` up, for a shift from 1 to 31. */
EEGDSP_INLINE int32_t eegdsp_extract_portable(eegdsp_wide sum, unsigned shift) {
    return (int32_t)(sum.low >> shift | sum.high << (32 - shift));
}

/* floor((a + b) / 2), without a 33rd bit. */
EEGDSP_INLINE int32_t eegdsp_midpoint(int32_t a, int32_t b) {
    return (a & b) + ((a ^ b) >> 1);
}

/* floor((a + b) / 2^shift), saturated to 16 bits, for a shift from 1 to 15. */
EEGDSP_INLINE int eegdsp_shift_saturate_portable(int32_t a, int32_t b, unsigned shift) {
    const int32_t y = eegdsp_midpoint(a, b) >> (shift - 1);
    return (int)(EEGDSP_UNLIKELY((int16_t)y != y) ? (y >> 31) ^ INT16_MAX : y);
}

/* Whether floor(sum / 2^shift) fits in 32 signed bits, for a shift from 1 to 31. */
EEGDSP_INLINE int eegdsp_fits(eegdsp_wide sum, unsigned shift) {
    const uint32_t half = (uint32_t)1 << (shift - 1);
    return sum.high + half < 2 * half;
}

#endif
