/* Private. What an exported chain needs to know of its compiler and CPU. Only speed and size depend
 * on any of it.
 */
#ifndef EEGDSP_CPU_IMPL_H
#define EEGDSP_CPU_IMPL_H

/* A constant pays only where the compiler sees it, and at -Os little is inlined unasked. */
#if defined(__GNUC__) && defined(__OPTIMIZE__)
#define EEGDSP_INLINE static inline __attribute__((always_inline))
#define EEGDSP_INLINE_CALLS __attribute__((flatten))
#define EEGDSP_RARELY(condition) __builtin_expect(condition, 0)
#define EEGDSP_KEEP_BRANCH __asm__ volatile("") /* or both its arms may run every time */
#else
#define EEGDSP_INLINE static inline
#define EEGDSP_INLINE_CALLS
#define EEGDSP_RARELY(condition) (condition)
#define EEGDSP_KEEP_BRANCH (void)0
#endif

/* Clang would copy the body of a counted loop many times over. */
#if defined(__clang__)
#define EEGDSP_KEEP_LOOP _Pragma("nounroll")
#else
#define EEGDSP_KEEP_LOOP
#endif

/* Hides where a pointer leads. A compiler for Cortex-M then loads two words at once, at small
 * offsets, where it would build each constant or address in two or three instructions.
 */
#if defined(__GNUC__) && defined(__thumb__)
#define EEGDSP_HIDE(pointer) __asm__ volatile("" : "+r"(pointer))
#else
#define EEGDSP_HIDE(pointer) (void)0
#endif

/* Whether 16 x 16 bits give 32 without a library call. */
#if (defined(__AVR__) && !defined(__AVR_HAVE_MUL__)) || defined(__MSP430__) ||                     \
    (defined(__riscv) && !defined(__riscv_mul))
#define EEGDSP_NATIVE_INT16 0
#else
#define EEGDSP_NATIVE_INT16 1
#endif

/* Whether 32 x 32 bits give 64 in an instruction or two. */
#if !EEGDSP_NATIVE_INT16 || defined(__AVR__) || (defined(__thumb__) && !defined(__thumb2__))
#define EEGDSP_NATIVE_INT32 0
#else
#define EEGDSP_NATIVE_INT32 1
#endif

/* Whether such a product is also added to 64 bits in an instruction or two. */
#if defined(__thumb2__) || defined(__x86_64__) || defined(__aarch64__)
#define EEGDSP_NATIVE_MAC 1
#else
#define EEGDSP_NATIVE_MAC 0
#endif

/* Whether float and double are computed by instructions, not by a library. */
#if defined(__arm__) && defined(__ARM_FP) && !defined(__SOFTFP__)
#define EEGDSP_NATIVE_FLOAT 1
#define EEGDSP_NATIVE_DOUBLE ((__ARM_FP & 8) != 0)
#elif defined(__riscv_flen)
#define EEGDSP_NATIVE_FLOAT 1
#define EEGDSP_NATIVE_DOUBLE (__riscv_flen >= 64)
#elif defined(__mips_hard_float) || defined(__x86_64__) || defined(__aarch64__)
#define EEGDSP_NATIVE_FLOAT 1
#define EEGDSP_NATIVE_DOUBLE 1
#else
#define EEGDSP_NATIVE_FLOAT 0
#define EEGDSP_NATIVE_DOUBLE 0
#endif

#endif
