/* Integer moving averages for exported chains, with the bits of eegdsp_average.h. */
#ifndef EEGDSP_AVERAGE_FAST_H
#define EEGDSP_AVERAGE_FAST_H

#include "eegdsp_average.h"
#include "eegdsp_mac.h"

/* Corrects a mean that was found by multiplying instead of dividing, and so is short by at most
 * four. The low 32 bits of the sum are enough, since the remainder is small.
 */
EEGDSP_INLINE uint32_t eegdsp_count_up(uint32_t mean, uint32_t sum, uint32_t window) {
    for (uint32_t rest = sum - mean * window; rest >= window; rest -= window) {
        EEGDSP_KEEP_BRANCH;
        mean++;
    }
    return mean;
}

/* Puts x in the place of the oldest sample, and returns the mean. 2^bits is the least power of two
 * that reaches the window, which is 2 or more, and `excess` is floor(2^31 (2^bits / window - 1)).
 */
EEGDSP_INLINE uint16_t eegdsp_average_u16_fast(uint32_t window, unsigned bits, int32_t excess,
                                               uint32_t *sum, uint16_t *oldest, uint16_t x) {
    const uint32_t total = *sum + x - *oldest;
    *sum = total, *oldest = x;
    if (EEGDSP_NATIVE_INT32 || !EEGDSP_NATIVE_INT16 || excess == 0) { /* division is as quick */
        return (uint16_t)(total / window);
    }
    const uint16_t top = (uint16_t)(total >> bits);
    const uint16_t mean = (uint16_t)(top + ((uint32_t)top * (uint16_t)(excess >> 15) >> 16));
    return (uint16_t)eegdsp_count_up(mean, total, window);
}

/* Puts x in the place of the oldest sample, and returns the mean. 2^bits is the least power of two
 * that reaches the window, which is 2 or more, and `excess` is floor(2^31 (2^bits / window - 1)).
 */
EEGDSP_INLINE int32_t eegdsp_average_i32_fast(uint32_t window, unsigned bits, int32_t excess,
                                              int64_t *sum, int32_t *oldest, int32_t x) {
    *sum += (int64_t)x - *oldest;
    *oldest = x;
    const eegdsp_wide total = eegdsp_split((uint64_t)*sum);
    const int32_t top = eegdsp_extract(total, bits);
    if (excess == 0) {
        return top;
    }
    const int32_t more = eegdsp_extract(eegdsp_mac(eegdsp_widen(0), excess, top), 31);
    return (int32_t)eegdsp_count_up((uint32_t)top + (uint32_t)more - 1, total.low, window);
}

#endif
