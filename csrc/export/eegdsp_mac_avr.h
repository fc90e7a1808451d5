/* The primitives of eegdsp_mac_portable.h for an AVR with a multiplier. */
#include "eegdsp_mac_portable.h"

#if EEGDSP_ASSEMBLY && defined(__AVR_HAVE_MUL__)

/* clang-format off */

/* Adds two products of bytes, which lie side by side, to four bytes of the sum. %A to %D name an
 * operand's bytes, lowest first. A product lands in r1:r0, and r1 must be zero again afterwards.
 */
#define EEGDSP_AVR_PAIR(a0, b0, a2, b2, sum0, sum1, sum2, sum3) \
    "mul %" #a0 "[a], %" #b0 "[b]\n"                            \
    "movw %A[first], r0\n"                                      \
    "mul %" #a2 "[a], %" #b2 "[b]\n"                            \
    "add %" #sum0 ", %A[first]\n"                               \
    "adc %" #sum1 ", %B[first]\n"                               \
    "adc %" #sum2 ", r0\n"                                      \
    "adc %" #sum3 ", r1\n"
#define EEGDSP_AVR_CARRY(byte) "adc %" #byte "[high], %[zero]\n"

/* Taken as unsigned, a negative operand is 2^32 too large. */
#define EEGDSP_AVR_SIGN(operand, other) \
    "sbrs %D[" #operand "], 7\n"        \
    "rjmp 1f\n"                         \
    "sub %A[high], %A[" #other "]\n"    \
    "sbc %B[high], %B[" #other "]\n"    \
    "sbc %C[high], %C[" #other "]\n"    \
    "sbc %D[high], %D[" #other "]\n"    \
    "1:\n"

#define eegdsp_mac eegdsp_mac_avr
EEGDSP_INLINE eegdsp_wide eegdsp_mac_avr(eegdsp_wide sum, int32_t a, int32_t b) {
    uint32_t low = sum.low, high = sum.high;
    uint16_t first;
    uint8_t zero;
    __asm__("clr %[zero]\n"
            EEGDSP_AVR_PAIR(A, A, A, C, A[low], B[low], C[low], D[low])
            EEGDSP_AVR_CARRY(A) EEGDSP_AVR_CARRY(B) EEGDSP_AVR_CARRY(C) EEGDSP_AVR_CARRY(D)
            EEGDSP_AVR_PAIR(A, B, A, D, B[low], C[low], D[low], A[high])
            EEGDSP_AVR_CARRY(B) EEGDSP_AVR_CARRY(C) EEGDSP_AVR_CARRY(D)
            EEGDSP_AVR_PAIR(B, A, B, C, B[low], C[low], D[low], A[high])
            EEGDSP_AVR_CARRY(B) EEGDSP_AVR_CARRY(C) EEGDSP_AVR_CARRY(D)
            EEGDSP_AVR_PAIR(B, B, B, D, C[low], D[low], A[high], B[high])
            EEGDSP_AVR_CARRY(C) EEGDSP_AVR_CARRY(D)
            EEGDSP_AVR_PAIR(C, A, C, C, C[low], D[low], A[high], B[high])
            EEGDSP_AVR_CARRY(C) EEGDSP_AVR_CARRY(D)
            EEGDSP_AVR_PAIR(C, B, C, D, D[low], A[high], B[high], C[high])
            EEGDSP_AVR_CARRY(D)
            EEGDSP_AVR_PAIR(D, A, D, C, D[low], A[high], B[high], C[high])
            EEGDSP_AVR_CARRY(D)
            EEGDSP_AVR_PAIR(D, B, D, D, A[high], B[high], C[high], D[high])
            EEGDSP_AVR_SIGN(a, b)
            EEGDSP_AVR_SIGN(b, a)
            "clr r1\n"
            : [low] "+&r"(low), [high] "+&r"(high), [first] "=&r"(first), [zero] "=&r"(zero)
            : [a] "r"(a), [b] "r"(b));
    sum.low = low, sum.high = high;
    return sum;
}

/* mulsu leaves the sign of its product in the carry flag. */
#define EEGDSP_AVR_CROSS(upper, lower)       \
    "mulsu %B[" #upper "], %A[" #lower "]\n" \
    "sbc %D[sum], %A[top]\n"                 \
    "add %B[sum], r0\n"                      \
    "adc %C[sum], r1\n"                      \
    "adc %D[sum], %A[top]\n"

#define eegdsp_mac16 eegdsp_mac16_avr
EEGDSP_INLINE int32_t eegdsp_mac16_avr(int32_t sum, int16_t a, int16_t b) {
    uint16_t top;
    __asm__("muls %B[a], %B[b]\n"
            "movw %A[top], r0\n"
            "mul %A[a], %A[b]\n"
            "add %A[sum], r0\n"
            "adc %B[sum], r1\n"
            "adc %C[sum], %A[top]\n"
            "adc %D[sum], %B[top]\n"
            "clr %A[top]\n"
            EEGDSP_AVR_CROSS(a, b)
            EEGDSP_AVR_CROSS(b, a)
            "clr r1\n"
            : [sum] "+&r"(sum), [top] "=&r"(top)
            : [a] "a"(a), [b] "a"(b));
    return sum;
}

/* clang-format on */

#define eegdsp_small_multiply eegdsp_small_multiply_avr
EEGDSP_INLINE int32_t eegdsp_small_multiply_avr(int32_t weight, int32_t x) {
    const int8_t small = (int8_t)weight;
    const uint32_t magnitude = small & 1 ? (uint32_t)x : small ? (uint32_t)x << 1 : 0;
    return (int32_t)(small < 0 ? 0 - magnitude : magnitude);
}

/* The CPU shifts by one bit at a time. So this goes left, by the few bits that remain. */
#define eegdsp_extract eegdsp_extract_avr
EEGDSP_INLINE int32_t eegdsp_extract_avr(eegdsp_wide sum, unsigned shift) {
    for (; shift <= 24; shift += 8) {
        sum.high = sum.high << 8 | (uint8_t)(sum.low >> 24);
        sum.low <<= 8;
    }
    uint32_t high = sum.high;
    uint8_t below = (uint8_t)(sum.low >> 24);
    for (uint8_t left = (uint8_t)(32 - shift); left > 0; left--) {
        __asm__("lsl %1\n rol %A0\n rol %B0\n rol %C0\n rol %D0" : "+r"(high), "+r"(below));
    }
    return (int32_t)high;
}

#define eegdsp_shift_saturate eegdsp_shift_saturate_avr
EEGDSP_INLINE int eegdsp_shift_saturate_avr(int32_t value, int32_t more, unsigned shift) {
    if (shift < 8) {
        return eegdsp_shift_saturate_portable(value, more, shift);
    }
    /* If the sum wraps, its top byte becomes 0x7f or 0x80, which is enough to saturate it. */
    __asm__("add %A0, %A1\n adc %B0, %B1\n adc %C0, %C1\n adc %D0, %D1\n"
            "brvc 1f\n ldi %D0, 0x7f\n adc %D0, __zero_reg__\n 1:"
            : "+d"(value)
            : "r"(more));
    const uint16_t top = (uint16_t)((uint32_t)value >> 16), half = (uint16_t)1 << (shift - 1);
    if (EEGDSP_UNLIKELY((uint16_t)(top + half) >= 2 * half)) {
        return value < 0 ? INT16_MIN : INT16_MAX;
    }
    return (int16_t)((uint32_t)value << (16 - shift) >> 16);
}

#endif
