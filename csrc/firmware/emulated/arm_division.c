/* IEEE 754 division for Cortex-M, linked in place of Zig's. That one cuts off a subnormal quotient
 * instead of rounding it, where GCC's library and every FPU round.
 */
#include <stdint.h>

#define DIVISION(name, word, FRACTION_BITS, MAX_EXPONENT)                                          \
    static word name##_significand(word magnitude, int *exponent) {                                \
        const word one = (word)1 << FRACTION_BITS;                                                 \
        if ((*exponent = (int)(magnitude >> FRACTION_BITS)) > 0) {                                 \
            return (magnitude & (one - 1)) | one;                                                  \
        }                                                                                          \
        for (*exponent = 1; magnitude < one; magnitude <<= 1) {                                    \
            --*exponent;                                                                           \
        }                                                                                          \
        return magnitude;                                                                          \
    }                                                                                              \
                                                                                                   \
    word name(word a, word b) {                                                                    \
        const word infinity = (word)MAX_EXPONENT << FRACTION_BITS, sign_bit = ~(~(word)0 >> 1);    \
        const word sign = (a ^ b) & sign_bit;                                                      \
        a &= ~sign_bit, b &= ~sign_bit;                                                            \
        if (a > infinity || b > infinity || (a == b && (a == 0 || a == infinity))) {               \
            return ~sign_bit; /* a NaN */                                                          \
        }                                                                                          \
        if (a == infinity || b == 0) {                                                             \
            return sign | infinity;                                                                \
        }                                                                                          \
        if (a == 0 || b == infinity) {                                                             \
            return sign;                                                                           \
        }                                                                                          \
        int exponent, divisor_exponent, bits = FRACTION_BITS + 1;                                  \
        a = name##_significand(a, &exponent), b = name##_significand(b, &divisor_exponent);        \
        exponent += MAX_EXPONENT / 2 - divisor_exponent;                                           \
        if (a < b) {                                                                               \
            a <<= 1, exponent--;                                                                   \
        }                                                                                          \
        if (exponent >= MAX_EXPONENT) {                                                            \
            return sign | infinity;                                                                \
        }                                                                                          \
        if (exponent < 1) {                                                                        \
            bits -= 1 - exponent, exponent = 1;                                                    \
        }                                                                                          \
        word quotient = 0;                                                                         \
        for (; bits > 0; bits--, a <<= 1) {                                                        \
            quotient <<= 1;                                                                        \
            if (a >= b) {                                                                          \
                a -= b, quotient++;                                                                \
            }                                                                                      \
        }                                                                                          \
        /* To nearest, ties to even. The leading bit and any carry add to the exponent. */         \
        quotient += bits == 0 && (a > b || (a == b && (quotient & 1)));                            \
        return sign | (((word)(exponent - 1) << FRACTION_BITS) + quotient);                        \
    }

/* The run-time ABI passes floating-point values in integer registers. */
DIVISION(__aeabi_fdiv, uint32_t, 23, 0xFF)
DIVISION(__aeabi_ddiv, uint64_t, 52, 0x7FF)
