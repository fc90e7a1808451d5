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

/* Interleaving the two halves of a square of n vectors log2(n) times transposes it. */
INLINE void f64_transpose(f64_vector *v) {
    const __m512i low = _mm512_setr_epi64(0, 8, 1, 9, 2, 10, 3, 11);
    const __m512i high = _mm512_setr_epi64(4, 12, 5, 13, 6, 14, 7, 15);
    UNROLL for (size_t round = 0; round < 3; round++) {
        f64_vector mixed[8];
        UNROLL for (size_t i = 0; i < 4; i++) {
            mixed[2 * i] = _mm512_permutex2var_pd(v[i], low, v[i + 4]);
            mixed[2 * i + 1] = _mm512_permutex2var_pd(v[i], high, v[i + 4]);
        }
        UNROLL for (size_t i = 0; i < 8; i++) {
            v[i] = mixed[i];
        }
    }
}

INLINE void f32_transpose(f32_vector *v) {
    const __m512i low = _mm512_setr_epi32(0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
    const __m512i high =
        _mm512_setr_epi32(8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31);
    UNROLL for (size_t round = 0; round < 4; round++) {
        f32_vector mixed[16];
        UNROLL for (size_t i = 0; i < 8; i++) {
            mixed[2 * i] = _mm512_permutex2var_ps(v[i], low, v[i + 8]);
            mixed[2 * i + 1] = _mm512_permutex2var_ps(v[i], high, v[i + 8]);
        }
        UNROLL for (size_t i = 0; i < 16; i++) {
            v[i] = mixed[i];
        }
    }
}

#include "eegdsp_kernels_impl.h"

#if defined(__clang__)
#pragma clang attribute pop
#endif
#endif
