/* First include of each instruction set's file, which then defines VECTOR_BYTES, KERNELS, NARROWER
 * and, for f64 and f32, the following, and includes eegdsp_kernels_impl.h. A quad is 128 bits of a
 * vector, and holds QUAD samples.
 *
 *   _vector, _load, _store, _broadcast, _add, _sub, _mul, _div, _sqrt, _abs
 *   _zero_where_less(v, a, b)   v, but +0 in the lanes where a < b
 *   _load_part, _store_part     the first few lanes only; loading zeroes the others
 *   _load_quads, _store_quads   quad q from or to rows[q QUAD] + offset
 *   _zip_low, _zip_high         interleave the low or high halves of each quad
 *
 * One type, int_vector, holds integer lanes of any size:
 *
 *   int_of_f32, f32_of_int, f64_of_f32    the same bits as another type
 *   int_and, int_or, int_xor, i32_broadcast, i32_add (which wraps)
 *   i16_load, _store, _broadcast, _load_quads, _store_quads, _zip_low, _zip_high    as above
 *   i16_saturate(a, b)          in each quad, the 32-bit lanes of a and then of b, saturated
 *   i32_low_words(a, b)         likewise the low words of two f64 vectors
 *   i32_dot(a, b)               the sum of the two 16-bit products in each 32-bit lane
 *   i32_shift_right(v, count)   keeps the sign; `count` is a shift_count, from shift_by(bits)
 *
 * A set that defines HAS_WAVEFRONT also gives what eegdsp_wavefront_impl.h lists.
 */
#ifndef EEGDSP_VECTOR_H
#define EEGDSP_VECTOR_H

#include "eegdsp_float64_impl.h"

#include <string.h>

#include "eegdsp_average_rows_impl.h"
#include "eegdsp_df1_section_impl.h"
#include "eegdsp_kernels.h"
#include "eegdsp_pointwise.h"

#if defined(__GNUC__)
#if defined(__OPTIMIZE__)
#define INLINE static inline __attribute__((always_inline))
#else /* Nothing would then drop the unused forms from each copy. */
#define INLINE static inline
#endif
#define UNROLL _Pragma("GCC unroll 16")
#define UNROLL_TWICE _Pragma("GCC unroll 2")
#define PREFETCH(address, level) __builtin_prefetch((const void *)(address), 0, 4 - (level))
#elif defined(EEGDSP_X86_64)
#include <xmmintrin.h>
#define INLINE static __forceinline
#define UNROLL
#define UNROLL_TWICE
#define PREFETCH(address, level)                                                                   \
    _mm_prefetch((const char *)(address), (level) == 1 ? _MM_HINT_T0 : _MM_HINT_T1)
#else
#define INLINE static inline
#define UNROLL
#define UNROLL_TWICE
#define PREFETCH(address, level) ((void)(address))
#endif

/* Returns the view's first frame and drops it. Integers may step past an array; pointers may not.
 */
INLINE void *next_frame(eegdsp_view *view) {
    char *const frame = view->data;
    view->data = (char *)((uintptr_t)frame + (uintptr_t)view->frame_stride);
    return frame;
}

/* Prefetches the end of the frame after next into the L1 cache. */
INLINE void prefetch_frame(eegdsp_view view) {
    PREFETCH((uintptr_t)view.data + 2 * (uintptr_t)view.frame_stride + EEGDSP_MAX_VECTOR_BYTES - 1,
             1);
}

INLINE void prefetch_at(eegdsp_view view, size_t channel, size_t frame) {
    PREFETCH((uintptr_t)view.data + channel * (uintptr_t)view.channel_stride +
                 frame * (uintptr_t)view.frame_stride,
             1);
}

INLINE void prefetch_next(eegdsp_prefetch *next) {
    PREFETCH(next->address, 2);
    next->address += next->step;
}

#endif
