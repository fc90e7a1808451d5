/* Gives every core filter the same four signatures. */
#include "eegdsp_routes.h"

#define SPEC (filter->spec)

#define INIT(name, ...)                                                                            \
    static eegdsp_status name##_init(eegdsp_host_filter *filter) {                                 \
        return eegdsp_##name##_init(&filter->core.name, __VA_ARGS__, SPEC.channels);               \
    }

#define RING_INIT(name, ring_period, ...)                                                          \
    static eegdsp_status name##_init(eegdsp_host_filter *filter) {                                 \
        filter->position = &filter->core.name.position;                                            \
        filter->period = ring_period;                                                              \
        return eegdsp_##name##_init(&filter->core.name, __VA_ARGS__, SPEC.channels);               \
    }

#define STEP(name)                                                                                 \
    static bool name##_step(eegdsp_host_filter *filter, const void *in, void *out) {               \
        eegdsp_##name##_step(&filter->core.name, in, out);                                         \
        return true;                                                                               \
    }

#define PRIME(name, verb)                                                                          \
    static eegdsp_status name##_prime(eegdsp_host_filter *filter, const void *in, void *out) {     \
        eegdsp_##name##_##verb(&filter->core.name, in, out);                                       \
        return EEGDSP_OK;                                                                          \
    }

#define CHECKED_PRIME(name)                                                                        \
    static eegdsp_status name##_prime(eegdsp_host_filter *filter, const void *in, void *out) {     \
        return eegdsp_##name##_prime(&filter->core.name, in, out);                                 \
    }

#define RESET(name)                                                                                \
    static void name##_reset(eegdsp_host_filter *filter) {                                         \
        eegdsp_##name##_reset(&filter->core.name);                                                 \
    }

#define STATELESS_RESET(name)                                                                      \
    static void name##_reset(eegdsp_host_filter *filter) {                                         \
        (void)filter;                                                                              \
    }

#define COEFFICIENT(type, index) (((const type *)SPEC.coefficients[0])[index])

/* clang-format off */
#define VERBS(name) STEP(name) PRIME(name, prime) RESET(name)
#define CASCADE_VERBS(name) STEP(name) CHECKED_PRIME(name) RESET(name)
#define CONVERT_VERBS(name) STEP(name) PRIME(name, step) STATELESS_RESET(name)

#define BIQUAD(name) \
    INIT(name, SPEC.coefficients[0], SPEC.size, SPEC.state[0]) CASCADE_VERBS(name)
#define DF1(name) \
    INIT(name, SPEC.coefficients[0], SPEC.size, SPEC.shift, SPEC.state[0]) CASCADE_VERBS(name)
#define INTEGER_AVERAGE(name) \
    RING_INIT(name, SPEC.size, SPEC.size, SPEC.state[0], SPEC.state[1]) VERBS(name)
#define FLOAT_AVERAGE(name) \
    RING_INIT(name, SPEC.size > 1 ? SPEC.size / 2 * 2 : 1, SPEC.size, SPEC.state[0]) VERBS(name)
#define FIR(name) \
    RING_INIT(name, SPEC.size, SPEC.coefficients[0], SPEC.size, SPEC.state[0]) VERBS(name)
#define COMB(name, type) \
    RING_INIT(name, SPEC.size, COEFFICIENT(type, 0), COEFFICIENT(type, 1), SPEC.size, \
              SPEC.state[0]) VERBS(name)
#define RC(name, type) INIT(name, COEFFICIENT(type, 0), SPEC.state[0]) VERBS(name)
#define CONVERT(name, ...) \
    INIT(name, SPEC.coefficients[0], SPEC.coefficients[1], __VA_ARGS__) CONVERT_VERBS(name)

BIQUAD(df2_f64) BIQUAD(df2_f32) BIQUAD(df2t_f64) BIQUAD(df2t_f32)
DF1(df1_q15) DF1(df1_q31) DF1(df1_q31x64) DF1(df1_q31_ef)
INTEGER_AVERAGE(average_u16) INTEGER_AVERAGE(average_i32)
FLOAT_AVERAGE(average_f64) FLOAT_AVERAGE(average_f32)
FIR(fir_f64) FIR(fir_f32) FIR(fir_q15)
COMB(comb_f64, double) COMB(comb_f32, float)
RC(rc_f64, double) RC(rc_f32, float)
CONVERT(convert_f64, SPEC.in_type, SPEC.out_type)
CONVERT(convert_f32, SPEC.in_type, SPEC.out_type)
CONVERT(convert_fixed, SPEC.shift, SPEC.in_type, SPEC.out_type)
RING_INIT(cic, SPEC.decimation, SPEC.decimation, SPEC.size, SPEC.state[0])
PRIME(cic, prime) RESET(cic)

static bool cic_step(eegdsp_host_filter *filter, const void *in, void *out) {
    return eegdsp_cic_step(&filter->core.cic, in, out);
}

#define KIND(name, route) {#name, route, name##_init, name##_step, name##_prime, name##_reset}
/* clang-format on */

static const eegdsp_kind KINDS[] = {
    KIND(df2_f64, EEGDSP_LANES_DF2),         KIND(df2_f32, EEGDSP_LANES_DF2),
    KIND(df2t_f64, EEGDSP_LANES_DF2T),       KIND(df2t_f32, EEGDSP_LANES_DF2T),
    KIND(df1_q15, EEGDSP_ROUTE_CORE),        KIND(df1_q31, EEGDSP_LANES_Q31),
    KIND(df1_q31x64, EEGDSP_LANES_Q31X64),   KIND(df1_q31_ef, EEGDSP_LANES_Q31_EF),
    KIND(average_u16, EEGDSP_ROUTE_CORE),    KIND(average_i32, EEGDSP_ROUTE_CORE),
    KIND(average_f64, EEGDSP_LANES_AVERAGE), KIND(average_f32, EEGDSP_LANES_AVERAGE),
    KIND(fir_f64, EEGDSP_ROUTE_FIR),         KIND(fir_f32, EEGDSP_ROUTE_FIR),
    KIND(fir_q15, EEGDSP_ROUTE_CORE),        KIND(comb_f64, EEGDSP_ROUTE_CORE),
    KIND(comb_f32, EEGDSP_ROUTE_CORE),       KIND(rc_f64, EEGDSP_ROUTE_CORE),
    KIND(rc_f32, EEGDSP_ROUTE_CORE),         KIND(cic, EEGDSP_ROUTE_CORE),
    KIND(convert_f64, EEGDSP_ROUTE_CORE),    KIND(convert_f32, EEGDSP_ROUTE_CORE),
    KIND(convert_fixed, EEGDSP_ROUTE_CORE),
};

const eegdsp_kind *eegdsp_kind_named(const char *name) {
    for (size_t i = 0; i < sizeof KINDS / sizeof *KINDS; i++) {
        if (strcmp(KINDS[i].name, name) == 0) {
            return &KINDS[i];
        }
    }
    return NULL;
}
