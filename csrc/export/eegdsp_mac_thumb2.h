/* The primitives of eegdsp_mac_portable.h for the Cortex-M3 and above. */
#include "eegdsp_mac_portable.h"

#if EEGDSP_ASSEMBLY && defined(__thumb2__)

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

#if defined(__ARM_FEATURE_SAT) && (defined(__clang__) || __GNUC__ >= 10) /* for the built-ins */
#define eegdsp_shift_saturate eegdsp_shift_saturate_thumb2
EEGDSP_INLINE int eegdsp_shift_saturate_thumb2(int32_t a, int32_t b, unsigned shift) {
#if defined(__ARM_FEATURE_DSP)
    return (int)__builtin_arm_ssat(__builtin_arm_qadd(a, b) >> shift, 16);
#else
    return (int)__builtin_arm_ssat(eegdsp_midpoint(a, b) >> (shift - 1), 16);
#endif
}
#endif

#endif
