/* Calls any core filter. No switch has a default, so the compiler names a kind that one lacks. */
#include "eegdsp_routes.h"

/* clang-format off */
typedef enum {
    DF2_F64, DF2_F32, DF2T_F64, DF2T_F32, DF2T_F32_CMSIS, DF1_F32, DF1_Q15, DF1_Q31, DF1_Q31X64,
    DF1_Q31_EF, AVERAGE_U16, AVERAGE_I32, AVERAGE_F64, AVERAGE_F32, FIR_F64, FIR_F32, FIR_Q15,
    COMB_F64, COMB_F32, RC_F64, RC_F32, CIC, CONVERT_F64, CONVERT_F32, CONVERT_FIXED
} kind_id;

static const eegdsp_kind KINDS[] = {
    {"df2_f64", DF2_F64, EEGDSP_LANES_DF2}, {"df2_f32", DF2_F32, EEGDSP_LANES_DF2},
    {"df2t_f64", DF2T_F64, EEGDSP_LANES_DF2T}, {"df2t_f32", DF2T_F32, EEGDSP_LANES_DF2T},
    {"df2t_f32_cmsis", DF2T_F32_CMSIS, EEGDSP_LANES_DF2T_CMSIS},
    {"df1_f32", DF1_F32, EEGDSP_LANES_DF1},
    {"df1_q15", DF1_Q15, EEGDSP_LANES_Q15}, {"df1_q31", DF1_Q31, EEGDSP_LANES_Q31},
    {"df1_q31x64", DF1_Q31X64, EEGDSP_LANES_Q31X64},
    {"df1_q31_ef", DF1_Q31_EF, EEGDSP_LANES_Q31_EF},
    {"average_u16", AVERAGE_U16, EEGDSP_LANES_INTEGER_AVERAGE},
    {"average_i32", AVERAGE_I32, EEGDSP_LANES_INTEGER_AVERAGE},
    {"average_f64", AVERAGE_F64, EEGDSP_LANES_AVERAGE},
    {"average_f32", AVERAGE_F32, EEGDSP_LANES_AVERAGE}, {"fir_f64", FIR_F64, EEGDSP_ROUTE_FIR},
    {"fir_f32", FIR_F32, EEGDSP_ROUTE_FIR}, {"fir_q15", FIR_Q15, EEGDSP_ROUTE_CORE},
    {"comb_f64", COMB_F64, EEGDSP_ROUTE_CORE}, {"comb_f32", COMB_F32, EEGDSP_ROUTE_CORE},
    {"rc_f64", RC_F64, EEGDSP_ROUTE_CORE}, {"rc_f32", RC_F32, EEGDSP_ROUTE_CORE},
    {"cic", CIC, EEGDSP_ROUTE_CORE}, {"convert_f64", CONVERT_F64, EEGDSP_ROUTE_CORE},
    {"convert_f32", CONVERT_F32, EEGDSP_ROUTE_CORE},
    {"convert_fixed", CONVERT_FIXED, EEGDSP_ROUTE_CORE},
};

static void set_ring(eegdsp_host_filter *filter, size_t *position, size_t period) {
    filter->position = position;
    filter->period = period;
}

/* A core filter's _init zeroes its state, so running it again is the reset. */
eegdsp_status eegdsp_host_reset(eegdsp_host_filter *filter) {
    eegdsp_core *const core = &filter->core;
    const eegdsp_spec *const spec = &filter->spec;
    const void *const c = spec->coefficients[0], *const c2 = spec->coefficients[1];
    const double *const f64 = c;
    const float *const f32 = c;
    void *const state = spec->state[0], *const sums = spec->state[1];
    const size_t size = spec->size, channels = spec->channels, ratio = spec->decimation;
    const size_t two_blocks = size > 1 ? size / 2 * 2 : 1;
    const unsigned shift = spec->shift;
    const eegdsp_type in = spec->in_type, out = spec->out_type;
    switch ((kind_id)filter->kind->id) {
    case DF2_F64: return eegdsp_df2_f64_init(&core->df2_f64, c, size, state, channels);
    case DF2_F32: return eegdsp_df2_f32_init(&core->df2_f32, c, size, state, channels);
    case DF2T_F64: return eegdsp_df2t_f64_init(&core->df2t_f64, c, size, state, channels);
    case DF2T_F32: return eegdsp_df2t_f32_init(&core->df2t_f32, c, size, state, channels);
    case DF2T_F32_CMSIS:
        return eegdsp_df2t_f32_cmsis_init(&core->df2t_f32_cmsis, c, size, state, channels);
    case DF1_F32: return eegdsp_df1_f32_init(&core->df1_f32, c, size, state, channels);
    case DF1_Q15: return eegdsp_df1_q15_init(&core->df1_q15, c, size, shift, state, channels);
    case DF1_Q31: return eegdsp_df1_q31_init(&core->df1_q31, c, size, shift, state, channels);
    case DF1_Q31X64:
        return eegdsp_df1_q31x64_init(&core->df1_q31x64, c, size, shift, state, channels);
    case DF1_Q31_EF:
        return eegdsp_df1_q31_ef_init(&core->df1_q31_ef, c, size, shift, state, channels);
    case AVERAGE_U16: set_ring(filter, &core->average_u16.position, size);
        return eegdsp_average_u16_init(&core->average_u16, size, state, sums, channels);
    case AVERAGE_I32: set_ring(filter, &core->average_i32.position, size);
        return eegdsp_average_i32_init(&core->average_i32, size, state, sums, channels);
    case AVERAGE_F64: set_ring(filter, &core->average_f64.position, two_blocks);
        return eegdsp_average_f64_init(&core->average_f64, size, state, channels);
    case AVERAGE_F32: set_ring(filter, &core->average_f32.position, two_blocks);
        return eegdsp_average_f32_init(&core->average_f32, size, state, channels);
    case FIR_F64: set_ring(filter, &core->fir_f64.position, size);
        return eegdsp_fir_f64_init(&core->fir_f64, c, size, state, channels);
    case FIR_F32: set_ring(filter, &core->fir_f32.position, size);
        return eegdsp_fir_f32_init(&core->fir_f32, c, size, state, channels);
    case FIR_Q15: set_ring(filter, &core->fir_q15.position, size);
        return eegdsp_fir_q15_init(&core->fir_q15, c, size, state, channels);
    case COMB_F64: set_ring(filter, &core->comb_f64.position, size);
        return eegdsp_comb_f64_init(&core->comb_f64, f64[0], f64[1], size, state, channels);
    case COMB_F32: set_ring(filter, &core->comb_f32.position, size);
        return eegdsp_comb_f32_init(&core->comb_f32, f32[0], f32[1], size, state, channels);
    case RC_F64: return eegdsp_rc_f64_init(&core->rc_f64, f64[0], state, channels);
    case RC_F32: return eegdsp_rc_f32_init(&core->rc_f32, f32[0], state, channels);
    case CIC: set_ring(filter, &core->cic.position, ratio);
        return eegdsp_cic_init(&core->cic, ratio, size, state, channels);
    case CONVERT_F64: return eegdsp_convert_f64_init(&core->convert_f64, c, c2, in, out, channels);
    case CONVERT_F32: return eegdsp_convert_f32_init(&core->convert_f32, c, c2, in, out, channels);
    case CONVERT_FIXED:
        return eegdsp_convert_fixed_init(&core->convert_fixed, c, c2, shift, in, out, channels);
    }
    return EEGDSP_ERROR_RANGE;
}

eegdsp_status eegdsp_kind_init(eegdsp_host_filter *filter, const char *name,
                               const eegdsp_spec *spec) {
    for (size_t i = 0; i < sizeof KINDS / sizeof *KINDS; i++) {
        if (strcmp(KINDS[i].name, name) == 0) {
            *filter = (eegdsp_host_filter){.spec = *spec, .kind = &KINDS[i], .period = 1};
            return eegdsp_host_reset(filter);
        }
    }
    return EEGDSP_ERROR_RANGE;
}

/* Returns nothing, so that each call compiles to a jump. */
void eegdsp_kind_step(eegdsp_host_filter *filter, const void *in, void *out) {
    eegdsp_core *const core = &filter->core;
    switch ((kind_id)filter->kind->id) {
    case DF2_F64: eegdsp_df2_f64_step(&core->df2_f64, in, out); break;
    case DF2_F32: eegdsp_df2_f32_step(&core->df2_f32, in, out); break;
    case DF2T_F64: eegdsp_df2t_f64_step(&core->df2t_f64, in, out); break;
    case DF2T_F32: eegdsp_df2t_f32_step(&core->df2t_f32, in, out); break;
    case DF2T_F32_CMSIS: eegdsp_df2t_f32_cmsis_step(&core->df2t_f32_cmsis, in, out); break;
    case DF1_F32: eegdsp_df1_f32_step(&core->df1_f32, in, out); break;
    case DF1_Q15: eegdsp_df1_q15_step(&core->df1_q15, in, out); break;
    case DF1_Q31: eegdsp_df1_q31_step(&core->df1_q31, in, out); break;
    case DF1_Q31X64: eegdsp_df1_q31x64_step(&core->df1_q31x64, in, out); break;
    case DF1_Q31_EF: eegdsp_df1_q31_ef_step(&core->df1_q31_ef, in, out); break;
    case AVERAGE_U16: eegdsp_average_u16_step(&core->average_u16, in, out); break;
    case AVERAGE_I32: eegdsp_average_i32_step(&core->average_i32, in, out); break;
    case AVERAGE_F64: eegdsp_average_f64_step(&core->average_f64, in, out); break;
    case AVERAGE_F32: eegdsp_average_f32_step(&core->average_f32, in, out); break;
    case FIR_F64: eegdsp_fir_f64_step(&core->fir_f64, in, out); break;
    case FIR_F32: eegdsp_fir_f32_step(&core->fir_f32, in, out); break;
    case FIR_Q15: eegdsp_fir_q15_step(&core->fir_q15, in, out); break;
    case COMB_F64: eegdsp_comb_f64_step(&core->comb_f64, in, out); break;
    case COMB_F32: eegdsp_comb_f32_step(&core->comb_f32, in, out); break;
    case RC_F64: eegdsp_rc_f64_step(&core->rc_f64, in, out); break;
    case RC_F32: eegdsp_rc_f32_step(&core->rc_f32, in, out); break;
    case CIC: eegdsp_cic_step(&core->cic, in, out); break;
    case CONVERT_F64: eegdsp_convert_f64_step(&core->convert_f64, in, out); break;
    case CONVERT_F32: eegdsp_convert_f32_step(&core->convert_f32, in, out); break;
    case CONVERT_FIXED: eegdsp_convert_fixed_step(&core->convert_fixed, in, out); break;
    }
}

eegdsp_status eegdsp_kind_prime(eegdsp_host_filter *filter, const void *in, void *out) {
    eegdsp_core *const core = &filter->core;
    switch ((kind_id)filter->kind->id) {
    case DF2_F64: return eegdsp_df2_f64_prime(&core->df2_f64, in, out);
    case DF2_F32: return eegdsp_df2_f32_prime(&core->df2_f32, in, out);
    case DF2T_F64: return eegdsp_df2t_f64_prime(&core->df2t_f64, in, out);
    case DF2T_F32: return eegdsp_df2t_f32_prime(&core->df2t_f32, in, out);
    case DF2T_F32_CMSIS: return eegdsp_df2t_f32_cmsis_prime(&core->df2t_f32_cmsis, in, out);
    case DF1_F32: return eegdsp_df1_f32_prime(&core->df1_f32, in, out);
    case DF1_Q15: return eegdsp_df1_q15_prime(&core->df1_q15, in, out);
    case DF1_Q31: return eegdsp_df1_q31_prime(&core->df1_q31, in, out);
    case DF1_Q31X64: return eegdsp_df1_q31x64_prime(&core->df1_q31x64, in, out);
    case DF1_Q31_EF: return eegdsp_df1_q31_ef_prime(&core->df1_q31_ef, in, out);
    case AVERAGE_U16: eegdsp_average_u16_prime(&core->average_u16, in, out); break;
    case AVERAGE_I32: eegdsp_average_i32_prime(&core->average_i32, in, out); break;
    case AVERAGE_F64: eegdsp_average_f64_prime(&core->average_f64, in, out); break;
    case AVERAGE_F32: eegdsp_average_f32_prime(&core->average_f32, in, out); break;
    case FIR_F64: eegdsp_fir_f64_prime(&core->fir_f64, in, out); break;
    case FIR_F32: eegdsp_fir_f32_prime(&core->fir_f32, in, out); break;
    case FIR_Q15: eegdsp_fir_q15_prime(&core->fir_q15, in, out); break;
    case COMB_F64: eegdsp_comb_f64_prime(&core->comb_f64, in, out); break;
    case COMB_F32: eegdsp_comb_f32_prime(&core->comb_f32, in, out); break;
    case RC_F64: eegdsp_rc_f64_prime(&core->rc_f64, in, out); break;
    case RC_F32: eegdsp_rc_f32_prime(&core->rc_f32, in, out); break;
    case CIC: eegdsp_cic_prime(&core->cic, in, out); break;
    case CONVERT_F64: eegdsp_convert_f64_step(&core->convert_f64, in, out); break;
    case CONVERT_F32: eegdsp_convert_f32_step(&core->convert_f32, in, out); break;
    case CONVERT_FIXED: eegdsp_convert_fixed_step(&core->convert_fixed, in, out); break;
    }
    return EEGDSP_OK;
}
