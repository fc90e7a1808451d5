/* The integer helpers that Clang calls on MSP430, for which Debian ships no runtime library.
 *
 * Those that need speed are in msp430_arithmetic.S. `volatile` keeps the compiler from turning a
 * helper back into a call of itself.
 */
#include <stddef.h>
#include <stdint.h>

#define REMAINDER(name, type)                                                                      \
    type name(type a, type b) {                                                                    \
        volatile type quotient = a / b;                                                            \
        return a - quotient * b;                                                                   \
    }

#define DIVIDE_SIGNED(quotient_name, remainder_name, type)                                         \
    type quotient_name(type a, type b) {                                                           \
        const u##type magnitude =                                                                  \
            (a < 0 ? -(u##type)a : (u##type)a) / (b < 0 ? -(u##type)b : (u##type)b);               \
        return (type)((a < 0) != (b < 0) ? -magnitude : magnitude);                                \
    }                                                                                              \
    type remainder_name(type a, type b) {                                                          \
        return a - quotient_name(a, b) * b;                                                        \
    }

#define SHIFT(name, type, operator)                                                                \
    type name(type value, int count) {                                                             \
        volatile int left = count & 0xFF;                                                          \
        for (; left >= 16; left -= 16) {                                                           \
            value = value operator 16;                                                             \
        }                                                                                          \
        for (; left > 0; left--) {                                                                 \
            value = value operator 1;                                                              \
        }                                                                                          \
        return value;                                                                              \
    }

/* These take their first argument in r8-r11 and their second in r12-r15. C wants the first in
 * r12-r15 and the second on the stack.
 */
#define FROM_EIGHT_REGISTERS(name, function)                                                       \
    __asm__(".section .text." #name ",\"ax\"\n.global " #name "\n" #name ":\n"                     \
            "push r15\npush r14\npush r13\npush r12\n"                                             \
            "mov r8, r12\nmov r9, r13\nmov r10, r14\nmov r11, r15\n"                               \
            "call #" #function "\nadd #8, r1\nret\n");

REMAINDER(__mspabi_remu, uint16_t)
REMAINDER(__mspabi_remul, uint32_t)
REMAINDER(remainder_unsigned64, uint64_t)
DIVIDE_SIGNED(__mspabi_divi, __mspabi_remi, int16_t)
DIVIDE_SIGNED(__mspabi_divli, __mspabi_remli, int32_t)
DIVIDE_SIGNED(divide64, remainder64, int64_t)
SHIFT(__mspabi_slll, uint32_t, <<)
SHIFT(__mspabi_srll, uint32_t, >>)
SHIFT(__mspabi_sral, int32_t, >>)
SHIFT(__ashldi3, uint64_t, <<)
SHIFT(__lshrdi3, uint64_t, >>)
SHIFT(__ashrdi3, int64_t, >>)
FROM_EIGHT_REGISTERS(__mspabi_remull, remainder_unsigned64)
FROM_EIGHT_REGISTERS(__mspabi_divlli, divide64)
FROM_EIGHT_REGISTERS(__mspabi_remlli, remainder64)

void *memset(void *to, int value, size_t size) {
    for (size_t i = 0; i < size; i++) {
        ((uint8_t *)to)[i] = (uint8_t)value;
    }
    return to;
}

void *memcpy(void *to, const void *from, size_t size) {
    for (size_t i = 0; i < size; i++) {
        ((uint8_t *)to)[i] = ((const uint8_t *)from)[i];
    }
    return to;
}
