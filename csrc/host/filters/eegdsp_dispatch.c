/* Which kernel sets this CPU and its operating system can run. */
#include <string.h>

#include "eegdsp_kernels.h"

#if defined(EEGDSP_X86_64) && defined(_MSC_VER)
#include <intrin.h>

static bool cpu_has(unsigned leaf7_features, unsigned saved_registers) {
    const int osxsave = 1 << 27;
    int leaf0[4], leaf1[4], leaf7[4];
    __cpuid(leaf0, 0);
    __cpuid(leaf1, 1);
    __cpuidex(leaf7, 7, 0);
    return leaf0[0] >= 7 && (leaf1[2] & osxsave) &&
           (_xgetbv(0) & saved_registers) == saved_registers &&
           ((unsigned)leaf7[1] & leaf7_features) == leaf7_features;
}

#define HAS_AVX2 cpu_has(1u << 5, 0x06)
#define HAS_AVX512 cpu_has(1u << 16 | 1u << 17 | 1u << 30 | 1u << 31, 0xE6)
#elif defined(EEGDSP_X86_64)
#define HAS_AVX2 __builtin_cpu_supports("avx2")
#define HAS_AVX512                                                                                 \
    (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&                    \
     __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl"))
#endif

static const eegdsp_kernels scalar = {0};

const eegdsp_kernels *eegdsp_kernels_named(const char *name) {
#if defined(EEGDSP_X86_64)
    if (strcmp(name, "avx512") == 0 && HAS_AVX2 && HAS_AVX512) {
        return &eegdsp_avx512;
    }
    if (strcmp(name, "avx2") == 0 && HAS_AVX2) {
        return &eegdsp_avx2;
    }
    if (strcmp(name, "sse2") == 0) {
        return &eegdsp_sse2;
    }
#elif defined(EEGDSP_AARCH64)
    if (strcmp(name, "neon") == 0) {
        return &eegdsp_neon;
    }
#endif
    return strcmp(name, "scalar") == 0 ? &scalar : NULL;
}
