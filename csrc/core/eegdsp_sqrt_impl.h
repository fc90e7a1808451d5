/* Private. Square roots with the same bits on every target, and 0 for a negative number.
 *
 * They are found digit by digit in integers, since a chip's libm need not round correctly. One bit
 * more than the type holds decides the rounding: a root never lies half way between two numbers.
 */
#ifndef EEGDSP_SQRT_IMPL_H
#define EEGDSP_SQRT_IMPL_H

#include <float.h>
#include <stdint.h>

typedef union {
    float value;
    uint32_t bits;
} eegdsp_bits_f32;

static inline float eegdsp_sqrt_f32(float x) {
    if (!(x > 0 && x <= FLT_MAX)) {
        return x < 0 ? 0 : x;
    }
    const uint32_t one = (uint32_t)1 << 23;
    eegdsp_bits_f32 number = {x};
    int exponent = (int)(number.bits >> 23);
    uint32_t rest = exponent ? (number.bits & (one - 1)) | one : number.bits << 1, root = 0;
    for (; rest < one; exponent--) { /* subnormal */
        rest <<= 1;
    }
    exponent += 127;
    rest <<= 1 + exponent % 2;
    for (uint32_t bit = 2 * one; bit; bit >>= 1, rest <<= 1) {
        if (rest >= 2 * root + bit) {
            rest -= 2 * root + bit;
            root += bit;
        }
    }
    number.bits = ((uint32_t)(exponent / 2 - 1) << 23) + (root + 1) / 2;
    return number.value;
}

typedef union {
    double value;
    uint64_t bits;
} eegdsp_bits_f64;

static inline double eegdsp_sqrt_f64(double x) {
    if (!(x > 0 && x <= DBL_MAX)) {
        return x < 0 ? 0 : x;
    }
    const uint64_t one = (uint64_t)1 << 52;
    eegdsp_bits_f64 number = {x};
    int exponent = (int)(number.bits >> 52);
    uint64_t rest = exponent ? (number.bits & (one - 1)) | one : number.bits << 1, root = 0;
    for (; rest < one; exponent--) { /* subnormal */
        rest <<= 1;
    }
    exponent += 1023;
    rest <<= 1 + exponent % 2;
    for (uint64_t bit = 2 * one; bit; bit >>= 1, rest <<= 1) {
        if (rest >= 2 * root + bit) {
            rest -= 2 * root + bit;
            root += bit;
        }
    }
    number.bits = ((uint64_t)(exponent / 2 - 1) << 52) + (root + 1) / 2;
    return number.value;
}

#endif
