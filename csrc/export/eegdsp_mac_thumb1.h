/* The primitives of eegdsp_mac_portable.h for the Cortex-M0 and M0+. */
#include "eegdsp_mac_portable.h"

#if EEGDSP_ASSEMBLY && defined(__thumb__) && !defined(__thumb2__) && __ARM_ARCH >= 6

/* The Cortex-M0 keeps 32 bits of a product, so this takes four, of the operands' halves. It needs
 * seven of the eight registers: naming memory keeps the compiler from loading early and spilling.
 */
#define eegdsp_mac eegdsp_mac_thumb1
EEGDSP_INLINE eegdsp_wide eegdsp_mac_thumb1(eegdsp_wide sum, int32_t a, int32_t b) {
    uint32_t a_low, b_low, spare;
    __asm__(".syntax unified\n"
            "uxth %[a_low], %[a]\n"
            "asrs %[a], %[a], #16\n"
            "uxth %[b_low], %[b]\n"
            "asrs %[b], %[b], #16\n"
            "movs %[spare], %[a_low]\n"
            "muls %[spare], %[b_low], %[spare]\n"
            "muls %[a_low], %[b], %[a_low]\n"
            "muls %[b_low], %[a], %[b_low]\n"
            "muls %[a], %[b], %[a]\n"
            "adds %[low], %[low], %[spare]\n"
            "adcs %[high], %[a]\n"
            "lsls %[a], %[a_low], #16\n"
            "asrs %[b], %[a_low], #16\n"
            "adds %[low], %[low], %[a]\n"
            "adcs %[high], %[b]\n"
            "lsls %[a], %[b_low], #16\n"
            "asrs %[b], %[b_low], #16\n"
            "adds %[low], %[low], %[a]\n"
            "adcs %[high], %[b]\n"
            : [low] "+l"(sum.low), [high] "+l"(sum.high), [a] "+l"(a), [b] "+l"(b),
              [a_low] "=&l"(a_low), [b_low] "=&l"(b_low), [spare] "=&l"(spare)
            :
            : "cc", "memory");
    return sum;
}

#define eegdsp_symmetric_preadd eegdsp_symmetric_preadd_thumb1
EEGDSP_INLINE int32_t eegdsp_symmetric_preadd_thumb1(uint32_t *high, int32_t a, int32_t b,
                                                     int32_t c) {
    __asm__(".syntax unified\n"
            "adds %[b], %[b], %[c]\n"
            "bvc 1f\n"
            "asrs %[c], %[c], #31\n"
            "subs %[high], %[high], %[c]\n"
            "eors %[c], %[a]\n"
            "adds %[high], %[high], %[c]\n"
            "1:\n"
            : [high] "+&l"(*high), [b] "+&l"(b), [c] "+&l"(c)
            : [a] "l"(a)
            : "cc");
    return b;
}

#endif
