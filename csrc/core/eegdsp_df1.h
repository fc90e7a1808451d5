/* Fixed-point biquad cascades in direct form I. See eegdsp_filter.h for the functions.
 *
 * A section is b0 b1 b2 A1 A2, with state x1 x2 y1 y2. As in CMSIS-DSP, feedback is added: A1 and
 * A2 are SciPy's -a1 and -a2. With s = 15 - post_shift for Q15 and 31 - post_shift for Q31, a
 * coefficient c is stored as c 2^s, and
 *
 *     S = b0 x + b1 x1 + b2 x2 + A1 y1 + A2 y2
 *
 * post_shift is at most 15 for Q15 and 30 for Q31. No input causes undefined behaviour.
 *
 * _prime rounds each section's steady output down and saturates it. It refuses a section whose
 * A1 + A2 is 2^s or more with EEGDSP_ERROR_NO_STEADY_STATE.
 */
#ifndef EEGDSP_DF1_H
#define EEGDSP_DF1_H

#include "eegdsp_filter.h"

#ifdef __cplusplus
extern "C" {
#endif

#define EEGDSP_DF1_COEFFICIENTS 5
#define EEGDSP_DF1_STATE(sections, channels) (4 * (size_t)(sections) * (channels))

/* The bits of arm_biquad_cascade_df1_q15, whose rows have a padding zero after b0; ours do not.
 * S is exact in 64 bits. y = floor(S / 2^s), cut to 32 bits, then saturated to 16.
 */
typedef struct {
    const int16_t *coefficients;
    int16_t *state;
    size_t sections;
    size_t channels;
    unsigned post_shift;
} eegdsp_df1_q15;

eegdsp_status eegdsp_df1_q15_init(eegdsp_df1_q15 *filter, const int16_t *coefficients,
                                  size_t sections, unsigned post_shift, int16_t *state,
                                  size_t channels);
void eegdsp_df1_q15_step(eegdsp_df1_q15 *filter, const int16_t *in, int16_t *out);
eegdsp_status eegdsp_df1_q15_prime(eegdsp_df1_q15 *filter, const int16_t *in, int16_t *out);
void eegdsp_df1_q15_reset(eegdsp_df1_q15 *filter);

/* The bits of arm_biquad_cascade_df1_q31. S wraps at 64 bits. y = floor(S / 2^s), and wraps. */
typedef struct {
    const int32_t *coefficients;
    int32_t *state;
    size_t sections;
    size_t channels;
    unsigned post_shift;
} eegdsp_df1_q31;

eegdsp_status eegdsp_df1_q31_init(eegdsp_df1_q31 *filter, const int32_t *coefficients,
                                  size_t sections, unsigned post_shift, int32_t *state,
                                  size_t channels);
void eegdsp_df1_q31_step(eegdsp_df1_q31 *filter, const int32_t *in, int32_t *out);
eegdsp_status eegdsp_df1_q31_prime(eegdsp_df1_q31 *filter, const int32_t *in, int32_t *out);
void eegdsp_df1_q31_reset(eegdsp_df1_q31 *filter);

/* The bits of arm_biquad_cas_df1_32x64_q31. y1 and y2 carry 32 more fraction bits, and each
 * feedback product is floored before it is added. S wraps at 64 bits; y wraps.
 */
typedef struct {
    const int32_t *coefficients;
    int64_t *state;
    size_t sections;
    size_t channels;
    unsigned post_shift;
} eegdsp_df1_q31x64;

eegdsp_status eegdsp_df1_q31x64_init(eegdsp_df1_q31x64 *filter, const int32_t *coefficients,
                                     size_t sections, unsigned post_shift, int64_t *state,
                                     size_t channels);
void eegdsp_df1_q31x64_step(eegdsp_df1_q31x64 *filter, const int32_t *in, int32_t *out);
eegdsp_status eegdsp_df1_q31x64_prime(eegdsp_df1_q31x64 *filter, const int32_t *in, int32_t *out);
void eegdsp_df1_q31x64_reset(eegdsp_df1_q31x64 *filter);

#define EEGDSP_DF1_EF_COEFFICIENTS 7
#define EEGDSP_DF1_EF_STATE(sections, channels) (6 * (size_t)(sections) * (channels))

/* Q31 with error feedback. A section is b0 b1 b2 A1 A2 k1 k2, with state x1 x2 y1 y2 e1 e2:
 *
 *     T = S + k1 e1 + k2 e2              exact
 *     y = floor(T / 2^s + 1/2)           saturated to 32 bits
 *     e = T - y 2^s                      0 if y saturated
 *
 * k1 and k2 are plain integers near A1 / 2^s and A2 / 2^s, so that the rounding error does not
 * pass through the poles' gain. _init refuses with EEGDSP_ERROR_RANGE unless |k1| and |k2| are at
 * most 2, |b0| + |b1| + |b2| < 2^32 and |A1| + |A2| <= 2^32 - 8: then nothing wraps.
 */
typedef struct {
    const int32_t *coefficients;
    int32_t *state;
    size_t sections;
    size_t channels;
    unsigned post_shift;
} eegdsp_df1_q31_ef;

eegdsp_status eegdsp_df1_q31_ef_init(eegdsp_df1_q31_ef *filter, const int32_t *coefficients,
                                     size_t sections, unsigned post_shift, int32_t *state,
                                     size_t channels);
void eegdsp_df1_q31_ef_step(eegdsp_df1_q31_ef *filter, const int32_t *in, int32_t *out);
eegdsp_status eegdsp_df1_q31_ef_prime(eegdsp_df1_q31_ef *filter, const int32_t *in, int32_t *out);
void eegdsp_df1_q31_ef_reset(eegdsp_df1_q31_ef *filter);

#ifdef __cplusplus
}
#endif

#endif
