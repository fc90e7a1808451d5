#include "eegdsp_vector.h"

#if defined(EEGDSP_X86_64)
#include <emmintrin.h>

#define KERNELS eegdsp_sse2
#define NARROWER NULL
#define VECTOR_BYTES 16
#define MM(name) _mm_##name
#define SI(name) _mm_##name##_si128
#include "eegdsp_x86_impl.h"

typedef __m128d f64_vector;
typedef __m128 f32_vector;
typedef __m128i int_vector;
#define f32_of_int _mm_castsi128_ps
#define f64_zero_where_less(v, a, b) _mm_andnot_pd(_mm_cmplt_pd(a, b), v)
#define f32_zero_where_less(v, a, b) _mm_andnot_ps(_mm_cmplt_ps(a, b), v)

INLINE f64_vector f64_load_part(const void *from, size_t lanes) {
    (void)lanes;
    return _mm_load_sd(from);
}

INLINE void f64_store_part(void *to, size_t lanes, f64_vector value) {
    (void)lanes;
    _mm_store_sd(to, value);
}

INLINE __m128 load_one(const char *from) {
    int32_t bits;
    memcpy(&bits, from, sizeof bits);
    return _mm_castsi128_ps(_mm_cvtsi32_si128(bits));
}

INLINE void store_one(char *to, __m128 value) {
    const int32_t bits = _mm_cvtsi128_si32(_mm_castps_si128(value));
    memcpy(to, &bits, sizeof bits);
}

INLINE f32_vector f32_load_part(const void *from, size_t lanes) {
    if (lanes == 1) {
        return load_one(from);
    }
    const f32_vector pair = _mm_castsi128_ps(_mm_loadl_epi64(from));
    return lanes == 2 ? pair : _mm_movelh_ps(pair, load_one((const char *)from + 8));
}

INLINE void f32_store_part(void *to, size_t lanes, f32_vector value) {
    if (lanes == 1) {
        store_one(to, value);
    } else {
        _mm_storel_epi64(to, _mm_castps_si128(value));
    }
    if (lanes == 3) {
        store_one((char *)to + 8, _mm_movehl_ps(value, value));
    }
}

#define load_quads(rows, apart, offset) _mm_loadu_ps((const void *)((rows)[0] + (offset)))
#define store_quads(rows, apart, offset, v) _mm_storeu_ps((void *)((rows)[0] + (offset)), v)

#include "eegdsp_kernels_impl.h"
#endif
