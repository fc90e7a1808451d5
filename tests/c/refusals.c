/* Each _init of csrc/core refuses what its header says, and then changes nothing. */
#include <stdio.h>

#include "eegdsp_average.h"
#include "eegdsp_biquad.h"
#include "eegdsp_cic.h"
#include "eegdsp_comb.h"
#include "eegdsp_convert.h"
#include "eegdsp_df1.h"
#include "eegdsp_downsample.h"
#include "eegdsp_fir.h"
#include "eegdsp_mix.h"
#include "eegdsp_pointwise.h"
#include "eegdsp_rc.h"
#include "eegdsp_standardize.h"

static int failures;

#define EXPECT(actual, expected) check((actual) == (expected), __LINE__)

static void check(bool holds, int line) {
    if (!holds) {
        failures++;
        printf("line %d does not hold\n", line);
    }
}

int main(void) {
    static const double integrator[5] = {-1, 0, 0, 0, 1};
    static const int16_t q15[5] = {1, 0, 0, 16384, 0};
    static const int32_t q31[7] = {1, 0, 0, 0, 0, 3, 0};
    static const int64_t huge = (int64_t)1 << 61, zero = 0;
    double f64[8] = {7};
    float f32[8] = {0};
    int16_t i16[8] = {0};
    int32_t i32[8];
    uint16_t u16[8];
    uint32_t u32[16];
    union {
        eegdsp_average_f32 average_f32;
        eegdsp_average_u16 average_u16;
        eegdsp_cic cic;
        eegdsp_comb_f32 comb_f32;
        eegdsp_convert_f32 convert_f32;
        eegdsp_convert_fixed convert_fixed;
        eegdsp_df1_q15 df1_q15;
        eegdsp_df1_q31 df1_q31;
        eegdsp_df1_q31_ef df1_q31_ef;
        eegdsp_df2_f64 df2_f64;
        eegdsp_downsample downsample;
        eegdsp_fir_q15 fir_q15;
        eegdsp_mix_i32 mix_i32;
        eegdsp_pointwise_i32 pointwise_i32;
        eegdsp_rc_f32 rc_f32;
        eegdsp_standardize_f32 standardize_f32;
    } any;

    EXPECT(eegdsp_df2_f64_init(NULL, integrator, 1, f64, 1), EEGDSP_ERROR_NULL);
    EXPECT(eegdsp_df2_f64_init(&any.df2_f64, NULL, 1, f64, 1), EEGDSP_ERROR_NULL);
    EXPECT(eegdsp_df2_f64_init(&any.df2_f64, integrator, 0, f64, 1), EEGDSP_ERROR_RANGE);
    EXPECT(eegdsp_df2_f64_init(&any.df2_f64, integrator, 1, f64, 0), EEGDSP_ERROR_RANGE);
    EXPECT(f64[0], 7);
    EXPECT(eegdsp_df2_f64_init(&any.df2_f64, integrator, 1, f64, 1), EEGDSP_OK);
    EXPECT(f64[0], 0);
    EXPECT(eegdsp_df2_f64_prime(&any.df2_f64, f64 + 4, f64 + 4), EEGDSP_ERROR_NO_STEADY_STATE);

    EXPECT(eegdsp_df1_q15_init(&any.df1_q15, q15, 1, 16, i16, 1), EEGDSP_ERROR_RANGE);
    EXPECT(eegdsp_df1_q15_init(&any.df1_q15, q15, 1, 1, i16, 1), EEGDSP_OK);
    EXPECT(eegdsp_df1_q15_prime(&any.df1_q15, i16 + 4, i16 + 4), EEGDSP_ERROR_NO_STEADY_STATE);
    EXPECT(eegdsp_df1_q31_init(&any.df1_q31, q31, 1, 31, i32, 1), EEGDSP_ERROR_RANGE);
    EXPECT(eegdsp_df1_q31_ef_init(&any.df1_q31_ef, q31, 1, 1, i32, 1), EEGDSP_ERROR_RANGE);

    EXPECT(eegdsp_average_u16_init(&any.average_u16, 65537, u16, u32, 1), EEGDSP_ERROR_RANGE);
    EXPECT(eegdsp_average_u16_init(&any.average_u16, 2, u16, NULL, 1), EEGDSP_ERROR_NULL);
    EXPECT(eegdsp_average_f32_init(&any.average_f32, 0, f32, 1), EEGDSP_ERROR_RANGE);
    EXPECT(eegdsp_fir_q15_init(&any.fir_q15, q15, 65537, i16, 1), EEGDSP_ERROR_RANGE);
    EXPECT(eegdsp_comb_f32_init(&any.comb_f32, 1, 1, 5, f32, 1), EEGDSP_ERROR_RANGE);
    EXPECT(eegdsp_rc_f32_init(&any.rc_f32, 1, f32, 1), EEGDSP_ERROR_RANGE);
    EXPECT(eegdsp_cic_init(&any.cic, 216, 4, u32, 1), EEGDSP_ERROR_RANGE);
    EXPECT(eegdsp_cic_init(&any.cic, 215, 4, u32, 1), EEGDSP_OK);
    EXPECT(eegdsp_cic_init(&any.cic, 2, 9, u32, 1), EEGDSP_ERROR_RANGE);

    static const int32_t heavy[2] = {INT32_MAX, -1};
    EXPECT(eegdsp_mix_i32_init(&any.mix_i32, heavy, 1, 0, i32, 2), EEGDSP_ERROR_RANGE);
    EXPECT(eegdsp_mix_i32_init(&any.mix_i32, heavy, 2, 62, i32, 1), EEGDSP_ERROR_RANGE);
    EXPECT(eegdsp_mix_i32_init(&any.mix_i32, heavy, 2, 61, i32, 1), EEGDSP_OK);
    EXPECT(eegdsp_pointwise_i32_init(&any.pointwise_i32, EEGDSP_SQRT, 1), EEGDSP_ERROR_RANGE);
    EXPECT(eegdsp_downsample_init(&any.downsample, 0, EEGDSP_INT32, 1), EEGDSP_ERROR_RANGE);
    EXPECT(eegdsp_standardize_f32_init(&any.standardize_f32, 1, f32, 1), EEGDSP_ERROR_RANGE);

    eegdsp_convert_fixed *const fixed = &any.convert_fixed;
    EXPECT(eegdsp_convert_fixed_init(fixed, q31, &huge, 0, EEGDSP_INT16, EEGDSP_INT32, 1),
           EEGDSP_ERROR_RANGE);
    EXPECT(eegdsp_convert_fixed_init(fixed, q31, &zero, 62, EEGDSP_INT16, EEGDSP_INT32, 1),
           EEGDSP_ERROR_RANGE);
    EXPECT(eegdsp_convert_f32_init(&any.convert_f32, f32, f32, EEGDSP_FLOAT64, EEGDSP_INT32, 1),
           EEGDSP_ERROR_RANGE);
    return failures;
}
