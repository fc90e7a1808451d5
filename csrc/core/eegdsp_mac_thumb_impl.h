/* Private. The primitives of eegdsp_mac_impl.h for Cortex-M. */

#if defined(__thumb2__)

/* Left to itself, a compiler regroups sums of products, and multiplies by a constant in steps. */
#define eegdsp_mac eegdsp_mac_thumb2
EEGDSP_INLINE eegdsp_wide eegdsp_mac_thumb2(eegdsp_wide sum, int32_t a, int32_t b) {
    if (__builtin_constant_p(sum.low | sum.high) && (sum.low | sum.high) == 0) {
        __asm__("smull %0, %1, %2, %3" : "=r"(sum.low), "=r"(sum.high) : "r"(a), "r"(b));
    } else {
        __asm__("smlal %0, %1, %2, %3" : "+r"(sum.low), "+r"(sum.high) : "r"(a), "r"(b));
    }
    return sum;
}

#if defined(__ARM_FEATURE_SAT)
#define eegdsp_narrow eegdsp_narrow_thumb2
EEGDSP_INLINE int16_t eegdsp_narrow_thumb2(int32_t value, unsigned shift) {
    const int32_t y = (int32_t)__builtin_arm_ssat(value >> shift, 16);
    if (y < INT16_MIN || y > INT16_MAX) {
        __builtin_unreachable(); /* which spares a sign extension */
    }
    return (int16_t)y;
}
#endif

#else

/* The Cortex-M0 keeps 32 bits of a product, so this takes four, of the operands' halves. */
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
            : "cc");
    return sum;
}

#endif
