/* Private. Integer helpers. */
#ifndef EEGDSP_INTEGER_IMPL_H
#define EEGDSP_INTEGER_IMPL_H

#include <stdint.h>

/* C99 leaves these to the compiler; all known ones agree, and any other stops here. */
typedef char eegdsp_right_shift_floors[((int64_t)-3 >> 1) == -2 ? 1 : -1];
typedef char eegdsp_narrowing_wraps[(int32_t)UINT32_MAX == -1 ? 1 : -1];

static inline int64_t eegdsp_clamp(int64_t value, int64_t low, int64_t high) {
    return value < low ? low : value > high ? high : value;
}

static inline uint64_t eegdsp_magnitude(int64_t value) {
    return value < 0 ? 0 - (uint64_t)value : (uint64_t)value;
}

/* Unsigned, so that sums of products wrap instead of overflowing. */
static inline uint64_t eegdsp_product(int32_t a, int32_t b) {
    return (uint64_t)((int64_t)a * b);
}

static inline int32_t eegdsp_product16(int16_t a, int16_t b) {
    return (int32_t)a * b;
}

#endif
