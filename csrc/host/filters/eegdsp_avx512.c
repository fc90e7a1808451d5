#include "eegdsp_vector.h"

#if defined(EEGDSP_X86_64)
#include <immintrin.h>

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,avx512f,avx512dq,avx512bw,avx512vl"))),   \
                             apply_to = function)
#elif defined(__GNUC__)
#pragma GCC target("avx2,avx512f,avx512dq,avx512bw,avx512vl")
#endif

#define KERNELS eegdsp_avx512
#define NARROWER &eegdsp_avx2
#define VECTOR_BYTES 64
#define MM(name) _mm512_##name
#define SI(name) _mm512_##name##_si512
#include "eegdsp_x86_impl.h"

typedef __m512d f64_vector;
typedef __m512 f32_vector;
typedef __m512i int_vector;
#define f32_of_int _mm512_castsi512_ps
#define f64_zero_where_less(v, a, b) _mm512_maskz_mov_pd(_mm512_cmp_pd_mask(a, b, _CMP_NLT_UQ), v)
#define f32_zero_where_less(v, a, b) _mm512_maskz_mov_ps(_mm512_cmp_ps_mask(a, b, _CMP_NLT_UQ), v)

#define FIRST(type, lanes) ((type)((1u << (lanes)) - 1))
#define f64_load_part(from, lanes) _mm512_maskz_loadu_pd(FIRST(__mmask8, lanes), from)
#define f32_load_part(from, lanes) _mm512_maskz_loadu_ps(FIRST(__mmask16, lanes), from)
#define f64_store_part(to, lanes, value) _mm512_mask_storeu_pd(to, FIRST(__mmask8, lanes), value)
#define f32_store_part(to, lanes, value) _mm512_mask_storeu_ps(to, FIRST(__mmask16, lanes), value)

INLINE f32_vector load_quads(char *const *rows, size_t apart, size_t offset) {
    f32_vector v = _mm512_castps128_ps512(_mm_loadu_ps((void *)(rows[0] + offset)));
    v = _mm512_insertf32x4(v, _mm_loadu_ps((void *)(rows[apart] + offset)), 1);
    v = _mm512_insertf32x4(v, _mm_loadu_ps((void *)(rows[2 * apart] + offset)), 2);
    v = _mm512_insertf32x4(v, _mm_loadu_ps((void *)(rows[3 * apart] + offset)), 3);
    return v;
}

INLINE void store_quads(char *const *rows, size_t apart, size_t offset, f32_vector v) {
    _mm_storeu_ps((void *)(rows[0] + offset), _mm512_castps512_ps128(v));
    _mm_storeu_ps((void *)(rows[apart] + offset), _mm512_extractf32x4_ps(v, 1));
    _mm_storeu_ps((void *)(rows[2 * apart] + offset), _mm512_extractf32x4_ps(v, 2));
    _mm_storeu_ps((void *)(rows[3 * apart] + offset), _mm512_extractf32x4_ps(v, 3));
}

#include "eegdsp_kernels_impl.h"

#if defined(__clang__)
#pragma clang attribute pop
#endif
#endif
