#include "eegdsp_vector.h"

#if defined(EEGDSP_AARCH64)
#include <arm_neon.h>

#define KERNELS eegdsp_neon
#define NARROWER NULL
#define VECTOR_BYTES 16

typedef float64x2_t f64_vector;
#define f64_load vld1q_f64
#define f64_store vst1q_f64
#define f64_broadcast vdupq_n_f64
#define f64_add vaddq_f64
#define f64_sub vsubq_f64
#define f64_mul vmulq_f64
#define f64_div vdivq_f64
#define f64_sqrt vsqrtq_f64
#define f64_abs vabsq_f64
#define f64_zero_where_less(v, a, b) vbslq_f64(vcltq_f64(a, b), vdupq_n_f64(0), v)

typedef float32x4_t f32_vector;
/* As bytes, because int32 samples pass through these too. */
#define f32_load(from) vreinterpretq_f32_u8(vld1q_u8((const uint8_t *)(from)))
#define f32_store(to, value) vst1q_u8((uint8_t *)(to), vreinterpretq_u8_f32(value))
#define f32_broadcast vdupq_n_f32
#define f32_add vaddq_f32
#define f32_sub vsubq_f32
#define f32_mul vmulq_f32
#define f32_div vdivq_f32
#define f32_sqrt vsqrtq_f32
#define f32_abs vabsq_f32
#define f32_zero_where_less(v, a, b) vbslq_f32(vcltq_f32(a, b), vdupq_n_f32(0), v)

INLINE f64_vector f64_load_part(const void *from, size_t lanes) {
    (void)lanes;
    return vld1q_lane_f64(from, vdupq_n_f64(0), 0);
}

INLINE void f64_store_part(void *to, size_t lanes, f64_vector value) {
    (void)lanes;
    vst1q_lane_f64(to, value, 0);
}

INLINE f32_vector f32_load_part(const void *from, size_t lanes) {
    uint32_t words[4] = {0};
    for (size_t i = 0; i < 3 && i < lanes; i++) {
        memcpy(&words[i], (const char *)from + i * sizeof *words, sizeof *words);
    }
    return f32_load(words);
}

INLINE void f32_store_part(void *to, size_t lanes, f32_vector value) {
    uint32_t words[4];
    f32_store(words, value);
    for (size_t i = 0; i < 3 && i < lanes; i++) {
        memcpy((char *)to + i * sizeof *words, &words[i], sizeof *words);
    }
}

#define f32_load_quads(rows, offset) f32_load((rows)[0] + (offset))
#define f64_load_quads(rows, offset) f64_load((const void *)((rows)[0] + (offset)))
#define f32_store_quads(rows, offset, v) f32_store((rows)[0] + (offset), v)
#define f64_store_quads(rows, offset, v) f64_store((void *)((rows)[0] + (offset)), v)

#define f64_zip_low vzip1q_f64
#define f64_zip_high vzip2q_f64
#define f32_zip_low vzip1q_f32
#define f32_zip_high vzip2q_f32

typedef int16x8_t int_vector;
#define int_of_f32 vreinterpretq_s16_f32
#define f32_of_int vreinterpretq_f32_s16
#define f64_of_f32 vreinterpretq_f64_f32
#define int_and vandq_s16
#define int_or vorrq_s16
#define int_xor veorq_s16
#define AS_WORDS vreinterpretq_s32_s16
#define OF_WORDS vreinterpretq_s16_s32

#define i16_load(from) int_of_f32(f32_load(from))
#define i16_store(to, value) f32_store(to, f32_of_int(value))
#define i16_broadcast vdupq_n_s16
#define i16_load_quads(rows, offset) i16_load((rows)[0] + (offset))
#define i16_store_quads(rows, offset, v) i16_store((rows)[0] + (offset), v)
#define i16_zip_low vzip1q_s16
#define i16_zip_high vzip2q_s16
#define i16_saturate(a, b) vqmovn_high_s32(vqmovn_s32(AS_WORDS(a)), AS_WORDS(b))

typedef int32x4_t shift_count;
#define shift_by(bits) vdupq_n_s32(-(int32_t)(bits))
#define i32_shift_right(v, count) OF_WORDS(vshlq_s32(AS_WORDS(v), count))
#define i32_broadcast(x) OF_WORDS(vdupq_n_s32(x))
#define i32_low_words(a, b) OF_WORDS(vuzp1q_s32(vreinterpretq_s32_f64(a), vreinterpretq_s32_f64(b)))

/* Unsigned, because GCC takes the signed intrinsic for C's +, which must not overflow. */
INLINE int_vector i32_add(int_vector a, int_vector b) {
    return vreinterpretq_s16_u32(vaddq_u32(vreinterpretq_u32_s16(a), vreinterpretq_u32_s16(b)));
}

INLINE int_vector i32_dot(int_vector a, int_vector b) {
    return OF_WORDS(vpaddq_s32(vmull_s16(vget_low_s16(a), vget_low_s16(b)), vmull_high_s16(a, b)));
}

#include "eegdsp_kernels_impl.h"
#endif
