/* The table of the core's filters. A new one needs its header and a row here, and nothing else. */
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
#include "eegdsp_routes.h"
#include "eegdsp_standardize.h"

/* The columns:
 *
 *   name      The filter's functions are eegdsp_<name>_init, _step and _prime.
 *   route     Its vector kernel, or ROUTE_CORE for none.
 *   prime     Whether its _prime MAY_REFUSE, always SUCCEEDS, or is missing as it is STATELESS.
 *   position  RING(n) if its struct has a `position` that stays below n, and otherwise NO_RING.
 *   check     How overflows of an integer output are counted, or NULL if the output is floating.
 *
 * The rest are the arguments of its _init between `filter` and `channels`.
 */
/* clang-format off */
#define KINDS(KIND) \
    KIND(df2_f64, LANES_DF2, MAY_REFUSE, NO_RING, NULL, ARRAY(0), SIZE, STATE(0)) \
    KIND(df2_f32, LANES_DF2, MAY_REFUSE, NO_RING, NULL, ARRAY(0), SIZE, STATE(0)) \
    KIND(df2t_f64, LANES_DF2T, MAY_REFUSE, NO_RING, NULL, ARRAY(0), SIZE, STATE(0)) \
    KIND(df2t_f32, LANES_DF2T, MAY_REFUSE, NO_RING, NULL, ARRAY(0), SIZE, STATE(0)) \
    KIND(df2t_f32_cmsis, LANES_DF2T_CMSIS, MAY_REFUSE, NO_RING, NULL, ARRAY(0), SIZE, STATE(0)) \
    KIND(df1_f32, LANES_DF1, MAY_REFUSE, NO_RING, NULL, ARRAY(0), SIZE, STATE(0)) \
    KIND(df1_q15, LANES_Q15, MAY_REFUSE, NO_RING, eegdsp_check_df1, \
         ARRAY(0), SIZE, SHIFT, STATE(0)) \
    KIND(df1_q31, LANES_Q31, MAY_REFUSE, NO_RING, eegdsp_check_df1, \
         ARRAY(0), SIZE, SHIFT, STATE(0)) \
    KIND(df1_q31x64, LANES_Q31X64, MAY_REFUSE, NO_RING, eegdsp_check_df1, \
         ARRAY(0), SIZE, SHIFT, STATE(0)) \
    KIND(df1_q31_ef, LANES_Q31_EF, MAY_REFUSE, NO_RING, eegdsp_check_df1, \
         ARRAY(0), SIZE, SHIFT, STATE(0)) \
    KIND(average_u16, LANES_INTEGER_AVERAGE, SUCCEEDS, RING(SIZE), eegdsp_check_nothing, \
         SIZE, STATE(0), STATE(1)) \
    KIND(average_i32, LANES_INTEGER_AVERAGE, SUCCEEDS, RING(SIZE), eegdsp_check_nothing, \
         SIZE, STATE(0), STATE(1)) \
    KIND(average_f64, LANES_AVERAGE, SUCCEEDS, RING(TWO_BLOCKS), NULL, SIZE, STATE(0)) \
    KIND(average_f32, LANES_AVERAGE, SUCCEEDS, RING(TWO_BLOCKS), NULL, SIZE, STATE(0)) \
    KIND(fir_f64, ROUTE_FIR, SUCCEEDS, RING(SIZE), NULL, ARRAY(0), SIZE, STATE(0)) \
    KIND(fir_f32, ROUTE_FIR, SUCCEEDS, RING(SIZE), NULL, ARRAY(0), SIZE, STATE(0)) \
    KIND(fir_q15, ROUTE_CORE, SUCCEEDS, RING(SIZE), eegdsp_check_fir_q15, \
         ARRAY(0), SIZE, STATE(0)) \
    KIND(comb_f64, ROUTE_CORE, SUCCEEDS, RING(SIZE), NULL, DOUBLE(0), DOUBLE(1), SIZE, STATE(0)) \
    KIND(comb_f32, ROUTE_CORE, SUCCEEDS, RING(SIZE), NULL, FLOAT(0), FLOAT(1), SIZE, STATE(0)) \
    KIND(rc_f64, ROUTE_CORE, SUCCEEDS, NO_RING, NULL, DOUBLE(0), STATE(0)) \
    KIND(rc_f32, ROUTE_CORE, SUCCEEDS, NO_RING, NULL, FLOAT(0), STATE(0)) \
    KIND(cic, ROUTE_CORE, SUCCEEDS, RING(RATIO), eegdsp_check_cic, RATIO, SIZE, STATE(0)) \
    KIND(downsample, ROUTE_DOWNSAMPLE, SUCCEEDS, RING(RATIO), eegdsp_check_nothing, \
         RATIO, filter->spec.in_type) \
    KIND(mix_f64, ROUTE_MIX, STATELESS, NO_RING, NULL, ARRAY(0), OUTPUTS, STATE(0)) \
    KIND(mix_f32, ROUTE_MIX, STATELESS, NO_RING, NULL, ARRAY(0), OUTPUTS, STATE(0)) \
    KIND(mix_i32, ROUTE_MIX, STATELESS, NO_RING, eegdsp_check_mix, \
         ARRAY(0), OUTPUTS, SHIFT, STATE(0)) \
    KIND(pointwise_f64, ROUTE_POINTWISE, STATELESS, NO_RING, NULL, FUNCTION) \
    KIND(pointwise_f32, ROUTE_POINTWISE, STATELESS, NO_RING, NULL, FUNCTION) \
    KIND(pointwise_i32, ROUTE_POINTWISE, STATELESS, NO_RING, eegdsp_check_abs, FUNCTION) \
    KIND(standardize_f64, LANES_STANDARDIZE, SUCCEEDS, NO_RING, NULL, DOUBLE(0), STATE(0)) \
    KIND(standardize_f32, LANES_STANDARDIZE, SUCCEEDS, NO_RING, NULL, FLOAT(0), STATE(0)) \
    KIND(convert_f64, ROUTE_CORE, STATELESS, NO_RING, eegdsp_check_convert_f64, \
         ARRAY(0), ARRAY(1), TYPES) \
    KIND(convert_f32, ROUTE_CORE, STATELESS, NO_RING, eegdsp_check_convert_f32, \
         ARRAY(0), ARRAY(1), TYPES) \
    KIND(convert_fixed, ROUTE_CORE, STATELESS, NO_RING, eegdsp_check_convert_fixed, \
         ARRAY(0), ARRAY(1), SHIFT, TYPES)
/* clang-format on */

#define ARRAY(i) filter->spec.coefficients[i]
#define DOUBLE(i) ((const double *)ARRAY(0))[i]
#define FLOAT(i) ((const float *)ARRAY(0))[i]
#define STATE(i) filter->spec.state[i]
#define SIZE filter->spec.size
#define TWO_BLOCKS (SIZE > 1 ? SIZE / 2 * 2 : 1)
#define RATIO filter->spec.decimation
#define OUTPUTS filter->spec.outputs
#define FUNCTION (eegdsp_pointwise_function) SIZE
#define SHIFT filter->spec.shift
#define TYPES filter->spec.in_type, filter->spec.out_type

#define RING(length) filter->position = &core->position, filter->period = (length)
#define NO_RING filter->period = 1

#define CORE(name) ((eegdsp_##name *)&filter->core)
#define MAY_REFUSE(name) eegdsp_##name##_prime(CORE(name), in, out)
#define SUCCEEDS(name) (eegdsp_##name##_prime(CORE(name), in, out), EEGDSP_OK)
#define STATELESS(name) (eegdsp_##name##_step(CORE(name), in, out), EEGDSP_OK)

/* Gives every kind's functions the same signatures. */
#define ADAPTERS(name, route, prime, position, check, ...)                                         \
    _Static_assert(sizeof(eegdsp_##name) <= sizeof(eegdsp_core), "enlarge eegdsp_core");           \
    static eegdsp_status init_##name(eegdsp_host_filter *filter) {                                 \
        eegdsp_##name *const core = CORE(name);                                                    \
        position;                                                                                  \
        return eegdsp_##name##_init(core, __VA_ARGS__, filter->spec.channels);                     \
    }                                                                                              \
    static void step_##name(eegdsp_host_filter *filter, const void *in, void *out) {               \
        eegdsp_##name##_step(CORE(name), in, out);                                                 \
    }                                                                                              \
    static eegdsp_status prime_##name(eegdsp_host_filter *filter, const void *in, void *out) {     \
        return prime(name);                                                                        \
    }

#define ROW(name, route, prime, position, check, ...)                                              \
    {#name, EEGDSP_##route, init_##name, step_##name, prime_##name, check},

KINDS(ADAPTERS)

static const eegdsp_kind TABLE[] = {KINDS(ROW)};

eegdsp_status eegdsp_kind_init(eegdsp_host_filter *filter, const char *name,
                               const eegdsp_spec *spec) {
    for (const eegdsp_kind *kind = TABLE; kind < TABLE + sizeof TABLE / sizeof *TABLE; kind++) {
        /* An integer output without a check would be taken never to overflow. */
        const bool is_checked = kind->checked_step || !eegdsp_is_integer(spec->out_type);
        if (strcmp(kind->name, name) == 0 && is_checked) {
            *filter = (eegdsp_host_filter){.spec = *spec, .kind = kind};
            return kind->init(filter);
        }
    }
    return EEGDSP_ERROR_RANGE;
}
