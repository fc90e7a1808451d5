/* What an exported chain needs to know of its compiler and CPU. Only speed and size depend on it.
 *
 * The exporter copies paragraphs of this folder and of core/ into chain.c: a definition with its
 * comment, up to the next blank line outside braces and #if, along with whatever that names.
 */
#ifndef EEGDSP_CPU_H
#define EEGDSP_CPU_H

#include "eegdsp_unroll_impl.h"

/* A constant pays only where the compiler sees it, and at -Os little is inlined unasked. */
#if defined(__GNUC__) && defined(__OPTIMIZE__)
#define EEGDSP_INLINE static inline __attribute__((always_inline, unused))
#else
#define EEGDSP_INLINE static inline
#endif

#if defined(__GNUC__) && defined(__OPTIMIZE__)
#define EEGDSP_UNLIKELY(condition) __builtin_expect(condition, 0)
#define EEGDSP_KEEP_BRANCH __asm__ volatile("") /* or both its arms may run every time */
#else
#define EEGDSP_UNLIKELY(condition) (condition)
#define EEGDSP_KEEP_BRANCH (void)0
#endif

#if defined(__clang__) || (defined(__GNUC__) && __GNUC__ >= 8)
#define EEGDSP_UNROLL _Pragma("GCC unroll 4")
#else
#define EEGDSP_UNROLL
#endif

/* Clang would split a struct into variables, and build the address of each. */
#if defined(__clang__)
#define EEGDSP_KEEP_WHOLE __attribute__((used))
#else
#define EEGDSP_KEEP_WHOLE
#endif

/* Hides where a pointer leads, so that the compiler loads constants instead of building them. */
#if defined(__GNUC__)
#define EEGDSP_OPAQUE(pointer) __asm__ volatile("" : "+r"(pointer))
#else
#define EEGDSP_OPAQUE(pointer) (void)0
#endif

/* For a single frame, that pays only on Cortex-M, which loads two words at once. */
#if defined(__thumb__)
#define EEGDSP_OPAQUE_ON_THUMB(pointer) EEGDSP_OPAQUE(pointer)
#else
#define EEGDSP_OPAQUE_ON_THUMB(pointer) (void)0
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

/* Whether a product of 32 x 32 bits is added to 64 bits in an instruction or two. */
#if defined(__thumb2__) || defined(__x86_64__) || defined(__aarch64__)
#define EEGDSP_NATIVE_MAC 1
#else
#define EEGDSP_NATIVE_MAC 0
#endif

/* Whether float is computed by instructions, not by a library. */
#if (defined(__arm__) && defined(__ARM_FP) && !defined(__SOFTFP__)) || defined(__riscv_flen) ||    \
    defined(__mips_hard_float) || defined(__x86_64__) || defined(__aarch64__)
#define EEGDSP_NATIVE_FLOAT 1
#else
#define EEGDSP_NATIVE_FLOAT 0
#endif

/* Whether double is computed by instructions, not by a library. */
#if (defined(__arm__) && defined(__ARM_FP) && (__ARM_FP & 8) && !defined(__SOFTFP__)) ||           \
    (defined(__riscv_flen) && __riscv_flen >= 64) || defined(__mips_hard_float) ||                 \
    defined(__x86_64__) || defined(__aarch64__)
#define EEGDSP_NATIVE_DOUBLE 1
#else
#define EEGDSP_NATIVE_DOUBLE 0
#endif

/* Define EEGDSP_NO_ASSEMBLY to have everything in C. */
#if defined(__GNUC__) && defined(__OPTIMIZE__) && !defined(EEGDSP_NO_ASSEMBLY)
#define EEGDSP_ASSEMBLY 1
#else
#define EEGDSP_ASSEMBLY 0
#endif

#endif
