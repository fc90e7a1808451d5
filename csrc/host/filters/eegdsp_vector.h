/* First include of each instruction set's file, which then defines, for f64 and f32:
 *
 *   _vector, _load, _store, _broadcast, _add, _sub, _mul, _div
 *   _load_part, _store_part   the first few lanes only; loading zeroes the others
 *   _transpose                a square of vectors, in place
 *
 * and VECTOR_BYTES, KERNELS and NARROWER, and includes eegdsp_kernels_impl.h. A set that defines
 * HAS_WAVEFRONT also gives what eegdsp_wavefront_impl.h lists.
 */
#ifndef EEGDSP_VECTOR_H
#define EEGDSP_VECTOR_H

#include "eegdsp_float64_impl.h"

#include <string.h>

#include "eegdsp_average_rows_impl.h"
#include "eegdsp_df1_section_impl.h"
#include "eegdsp_kernels.h"

#if defined(__GNUC__)
#define INLINE static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 16")
#define UNROLL_TWICE _Pragma("GCC unroll 2")
#define PREFETCH(address) __builtin_prefetch((const void *)(address), 0, 2)
#elif defined(EEGDSP_X86_64)
#include <xmmintrin.h>
#define INLINE static __forceinline
#define UNROLL
#define UNROLL_TWICE
#define PREFETCH(address) _mm_prefetch((const char *)(address), _MM_HINT_T1)
#else
#define INLINE static inline
#define UNROLL
#define UNROLL_TWICE
#define PREFETCH(address) ((void)(address))
#endif

/* Returns the view's first frame and drops it. Integers may step past an array; pointers may not.
 */
INLINE void *next_frame(eegdsp_view *view) {
    char *const frame = view->data;
    view->data = (char *)((uintptr_t)frame + (uintptr_t)view->frame_stride);
    return frame;
}

INLINE void fetch_next(eegdsp_lookahead *next) {
    PREFETCH(next->address);
    next->address += next->step;
}

#endif
