/* Private. First include of every file that computes in floating point: each operation must be
 * rounded on its own, in its own type, in the order written.
 *
 * Two things are out of a source file's reach: Clang's -ffp-contract=fast, which overrides the
 * pragma, and an FPU left in flush-to-zero mode.
 */
#ifndef EEGDSP_STRICT_FLOAT_IMPL_H
#define EEGDSP_STRICT_FLOAT_IMPL_H

#include <float.h>

#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || defined(__RECIPROCAL_MATH__) ||     \
    defined(__NO_SIGNED_ZEROS__) || defined(_M_FP_FAST) ||                                         \
    (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "eegdsp cannot keep its bits under fast-math: remove -ffast-math, -Ofast and their parts"
#elif defined(FLT_EVAL_METHOD) && FLT_EVAL_METHOD != 0 && FLT_EVAL_METHOD != 16 &&                 \
    FLT_EVAL_METHOD != 32 /* 16 and 32 concern half precision only */
#error "eegdsp cannot keep its bits with excess precision: on 32-bit x86 use -msse2 -mfpmath=sse"
#endif

/* No fused multiply-add: it rounds once where Python rounds twice. */
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC optimize("fp-contract=off")
#elif defined(_MSC_VER) && !defined(__clang__)
#pragma fp_contract(off)
#else
#pragma STDC FP_CONTRACT OFF
#endif

#endif
