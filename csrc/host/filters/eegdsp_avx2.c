#include "eegdsp_vector.h"

#if defined(EEGDSP_X86_64)
#include <immintrin.h>

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2"))), apply_to = function)
#elif defined(__GNUC__)
#pragma GCC target("avx2")
#endif

#define KERNELS eegdsp_avx2
#define NARROWER &eegdsp_sse2
#define VECTOR_BYTES 32
#define MM(name) _mm256_##name
#define SI(name) _mm256_##name##_si256
#include "eegdsp_x86_impl.h"

typedef __m256d f64_vector;
typedef __m256 f32_vector;
typedef __m256i int_vector;
#define f32_of_int _mm256_castsi256_ps
#define f64_zero_where_less(v, a, b) _mm256_andnot_pd(_mm256_cmp_pd(a, b, _CMP_LT_OQ), v)
#define f32_zero_where_less(v, a, b) _mm256_andnot_ps(_mm256_cmp_ps(a, b, _CMP_LT_OQ), v)

INLINE __m256i first_words(size_t words) {
    return _mm256_cmpgt_epi32(_mm256_set1_epi32((int)words),
                              _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
}

#define f64_load_part(from, lanes) _mm256_maskload_pd(from, first_words(2 * (lanes)))
#define f32_load_part(from, lanes) _mm256_maskload_ps(from, first_words(lanes))
#define f64_store_part(to, lanes, value) _mm256_maskstore_pd(to, first_words(2 * (lanes)), value)
#define f32_store_part(to, lanes, value) _mm256_maskstore_ps(to, first_words(lanes), value)

INLINE f32_vector load_quads(char *const *rows, size_t apart, size_t offset) {
    f32_vector v = _mm256_castps128_ps256(_mm_loadu_ps((void *)(rows[0] + offset)));
    v = _mm256_insertf128_ps(v, _mm_loadu_ps((void *)(rows[apart] + offset)), 1);
    return v;
}

INLINE void store_quads(char *const *rows, size_t apart, size_t offset, f32_vector v) {
    _mm_storeu_ps((void *)(rows[0] + offset), _mm256_castps256_ps128(v));
    _mm_storeu_ps((void *)(rows[apart] + offset), _mm256_extractf128_ps(v, 1));
}

#define HAS_WAVEFRONT
typedef __m256i lane_order;

INLINE lane_order rotation(size_t count, size_t sample_bytes) {
    const int words = (int)(sample_bytes / 4), used = (int)count * words;
    int order[8];
    for (int word = 0; word < 8; word++) {
        order[word] = word < words ? used - words + word : word - words;
    }
    return _mm256_loadu_si256((const void *)order);
}

INLINE __m256i words_between(size_t from, size_t to) {
    return _mm256_andnot_si256(first_words(from), first_words(eegdsp_min(to, 8)));
}

#define f32_rotate _mm256_permutevar8x32_ps
#define f64_rotate(v, order) _mm256_castps_pd(f32_rotate(_mm256_castpd_ps(v), order))
#define f32_first(v) _mm_cvtss_f32(_mm256_castps256_ps128(v))
#define f64_first(v) _mm_cvtsd_f64(_mm256_castpd256_pd128(v))
#define f32_with_first(v, x) _mm256_blend_ps(v, f32_broadcast(x), 1)
#define f64_with_first(v, x) _mm256_blend_pd(v, f64_broadcast(x), 1)
#define f32_select(yes, no, from, to)                                                              \
    _mm256_blendv_ps(no, yes, _mm256_castsi256_ps(words_between(from, to)))
#define f64_select(yes, no, from, to)                                                              \
    _mm256_blendv_pd(no, yes, _mm256_castsi256_pd(words_between(2 * (from), 2 * (to))))

#include "eegdsp_kernels_impl.h"

#if defined(__clang__)
#pragma clang attribute pop
#endif
#endif
