/* What CMSIS-DSP's cascades need of CMSIS-Core, so that they use the CPU's DSP instructions. */
#include <stdint.h>
#ifdef __arm__
#include <arm_acle.h>
#endif

#define __STATIC_INLINE static inline
#define __STATIC_FORCEINLINE static inline __attribute__((always_inline))
#define __ASM __asm__
#define __CLZ __builtin_clz
#define __SMUAD __smuad
#define __SMUADX __smuadx
#define __SMLALD __smlald
#define __PKHBT(low, high, shift)                                                                  \
    __extension__({                                                                                \
        uint32_t packed;                                                                           \
        __asm__("pkhbt %0, %1, %2, lsl %3" : "=r"(packed) : "r"(low), "r"(high), "I"(shift));      \
        packed;                                                                                    \
    })

#ifdef __ARM_FEATURE_SAT
#define __SSAT __ssat
#else
__STATIC_FORCEINLINE int32_t __SSAT(int32_t x, unsigned bits) {
    const int32_t most = (int32_t)((1u << (bits - 1)) - 1);
    return x > most ? most : x < ~most ? ~most : x;
}
#endif
