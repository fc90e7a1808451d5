/* Loading a library that was linked with -ffast-math can leave a whole process flushing subnormals
 * to zero. Filters run between these two calls, in the IEEE default mode.
 */
#ifndef EEGDSP_FLOAT_MODE_H
#define EEGDSP_FLOAT_MODE_H

#include "eegdsp_kernels.h"

#if defined(EEGDSP_X86_64)
#include <xmmintrin.h>

#define EEGDSP_FLUSH_AND_ROUNDING 0xE040u

static inline uint64_t eegdsp_get_float_mode(void) {
    return _mm_getcsr();
}

static inline void eegdsp_set_float_mode(uint64_t mode) {
    _mm_setcsr((unsigned)mode);
}
#elif defined(EEGDSP_AARCH64) && defined(__GNUC__)
#define EEGDSP_FLUSH_AND_ROUNDING 0x1C00000u

static inline uint64_t eegdsp_get_float_mode(void) {
    uint64_t mode;
    __asm__ __volatile__("mrs %0, fpcr" : "=r"(mode));
    return mode;
}

static inline void eegdsp_set_float_mode(uint64_t mode) {
    __asm__ __volatile__("msr fpcr, %0" : : "r"(mode) : "memory");
}
#else
#define EEGDSP_FLUSH_AND_ROUNDING 0u

static inline uint64_t eegdsp_get_float_mode(void) {
    return 0;
}

static inline void eegdsp_set_float_mode(uint64_t mode) {
    (void)mode;
}
#endif

static inline uint64_t eegdsp_enter_ieee_mode(void) {
    const uint64_t mode = eegdsp_get_float_mode();
    if (mode & EEGDSP_FLUSH_AND_ROUNDING) {
        eegdsp_set_float_mode(mode & ~(uint64_t)EEGDSP_FLUSH_AND_ROUNDING);
    }
    return mode;
}

static inline void eegdsp_leave_ieee_mode(uint64_t mode) {
    if (mode & EEGDSP_FLUSH_AND_ROUNDING) {
        eegdsp_set_float_mode(mode);
    }
}

#endif
