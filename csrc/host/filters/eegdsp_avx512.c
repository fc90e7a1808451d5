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

typedef __m512d f64_vector;
#define f64_load _mm512_loadu_pd
#define f64_store _mm512_storeu_pd
#define f64_broadcast _mm512_set1_pd
#define f64_add _mm512_add_pd
#define f64_sub _mm512_sub_pd
#define f64_mul _mm512_mul_pd
#define f64_div _mm512_div_pd

typedef __m512 f32_vector;
#define f32_load _mm512_loadu_ps
#define f32_store _mm512_storeu_ps
#define f32_broadcast _mm512_set1_ps
#define f32_add _mm512_add_ps
#define f32_sub _mm512_sub_ps
#define f32_mul _mm512_mul_ps
#define f32_div _mm512_div_ps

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

#define f32_load_quads(rows, offset) load_quads(rows, 4, offset)
#define f64_load_quads(rows, offset) _mm512_castps_pd(load_quads(rows, 2, offset))
#define f32_store_quads(rows, offset, v) store_quads(rows, 4, offset, v)
#define f64_store_quads(rows, offset, v) store_quads(rows, 2, offset, _mm512_castpd_ps(v))

#define f64_zip_low _mm512_unpacklo_pd
#define f64_zip_high _mm512_unpackhi_pd
#define f32_zip_low _mm512_unpacklo_ps
#define f32_zip_high _mm512_unpackhi_ps

#include "eegdsp_kernels_impl.h"

#if defined(__clang__)
#pragma clang attribute pop
#endif
#endif
