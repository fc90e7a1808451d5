/* Conversions for exported chains, with the bits of eegdsp_convert.h. */
#ifndef EEGDSP_CONVERT_FAST_H
#define EEGDSP_CONVERT_FAST_H

#include "eegdsp_convert_impl.h"
#include "eegdsp_mac.h"

/* floor((x scale + bias) / 2^shift), saturated. The bias is the offset and the rounding half. */
EEGDSP_INLINE int32_t eegdsp_convert_fixed_fast(int32_t x, int32_t scale, int64_t bias,
                                                unsigned shift) {
    const eegdsp_wide sum = eegdsp_mac(eegdsp_split((uint64_t)bias), scale, x);
    if (shift >= 32) {
        return (int32_t)sum.high >> (shift & 31);
    }
    const int32_t y = shift ? eegdsp_extract(sum, shift) : (int32_t)sum.low;
    if (EEGDSP_UNLIKELY(shift ? !eegdsp_fits(sum, shift) : (int32_t)sum.high != y >> 31)) {
        EEGDSP_KEEP_BRANCH;
        return ((int32_t)sum.high >> 31) ^ INT32_MAX;
    }
    return y;
}

/* Rounds a float by its bits, where the core takes seven floating-point operations. Its magnitude
 * is top 2^(exponent - 31), and a little more if `inexact`.
 */
EEGDSP_INLINE int32_t eegdsp_nearest(bool negative, int exponent, uint32_t top, bool inexact) {
    if (exponent < -1) {
        return 0;
    }
    if (exponent > 30) {
        return negative ? INT32_MIN : INT32_MAX;
    }
    /* Halves go upward, so an exact negative half must fall just short. */
    const uint32_t twice = (top - (negative && !inexact)) >> (30 - exponent);
    const uint32_t magnitude = twice - (twice >> 1);
    return (int32_t)(negative ? 0 - magnitude : magnitude - (magnitude >> 31));
}

EEGDSP_INLINE int32_t eegdsp_convert_f32_nearest_fast(float y) {
    const union {
        float value;
        uint32_t bits;
    } number = {y};
    if (EEGDSP_UNLIKELY((number.bits & INT32_MAX) > UINT32_C(0x7f800000))) {
        return 0; /* a NaN */
    }
    const int exponent = (uint8_t)((uint16_t)(number.bits >> 16) >> 7) - 127;
    return eegdsp_nearest((int32_t)number.bits < 0, exponent, number.bits << 8 | 0x80000000, false);
}

EEGDSP_INLINE int32_t eegdsp_convert_f64_nearest_fast(double y) {
    const union {
        double value;
        uint64_t bits;
    } number = {y};
    if (EEGDSP_UNLIKELY((number.bits & INT64_MAX) > UINT64_C(0x7ff0000000000000))) {
        return 0; /* a NaN */
    }
    const int exponent = (int)(number.bits >> 52 & 0x7ff) - 1023;
    const uint32_t top = (uint32_t)(number.bits >> 21) | 0x80000000;
    return eegdsp_nearest((int64_t)number.bits < 0, exponent, top, (number.bits & 0x1fffff) != 0);
}

#endif
