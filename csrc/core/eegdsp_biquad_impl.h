/* Private. A floating-point cascade. Needs FILTER, the type `sample`, STATE_ROWS of one section,
 * and FILTER's _section, _settle and _dc_denominator in the header below.
 */
#include "eegdsp_biquad_section_impl.h"
#include "eegdsp_template_impl.h"

#define DC_DENOMINATOR NAME(FILTER, dc_denominator)
typedef sample section_function(const sample *section, sample *state, size_t stride, sample x);

static inline void cascade(FILTER *filter, section_function *apply, const sample *in, sample *out) {
    const size_t channels = filter->channels, sections = filter->sections;
    for (size_t channel = 0; channel < channels; channel++) {
        const sample *section = filter->coefficients;
        size_t row = channel;
        sample x = in[channel];
        for (size_t left = sections; left > 0; left--) {
            x = apply(section, filter->state + row, channels, x);
            section += EEGDSP_BIQUAD_COEFFICIENTS;
            row += STATE_ROWS * channels;
        }
        out[channel] = x;
    }
}

/* eegdsp_df2_f32_init eegdsp_df2_f64_init eegdsp_df2t_f32_init eegdsp_df2t_f64_init
 * eegdsp_df2t_f32_cmsis_init eegdsp_df1_f32_init
 */
eegdsp_status INIT(FILTER *filter, const sample *coefficients, size_t sections, sample *state,
                   size_t channels) {
    if (!filter || !coefficients || !state) {
        return EEGDSP_ERROR_NULL;
    }
    if (sections == 0 || channels == 0) {
        return EEGDSP_ERROR_RANGE;
    }
    filter->coefficients = coefficients;
    filter->state = state;
    filter->sections = sections;
    filter->channels = channels;
    RESET(filter);
    return EEGDSP_OK;
}

/* eegdsp_df2_f32_step eegdsp_df2_f64_step eegdsp_df2t_f32_step eegdsp_df2t_f64_step
 * eegdsp_df2t_f32_cmsis_step eegdsp_df1_f32_step
 */
void STEP(FILTER *filter, const sample *in, sample *out) {
    cascade(filter, NAME(FILTER, section), in, out);
}

/* eegdsp_df2_f32_prime eegdsp_df2_f64_prime eegdsp_df2t_f32_prime eegdsp_df2t_f64_prime
 * eegdsp_df2t_f32_cmsis_prime eegdsp_df1_f32_prime
 */
eegdsp_status PRIME(FILTER *filter, const sample *in, sample *out) {
    for (size_t i = 0; i < filter->sections; i++) {
        if (DC_DENOMINATOR(filter->coefficients + i * EEGDSP_BIQUAD_COEFFICIENTS) == 0) {
            return EEGDSP_ERROR_NO_STEADY_STATE;
        }
    }
    cascade(filter, NAME(FILTER, settle), in, out);
    return EEGDSP_OK;
}

/* eegdsp_df2_f32_reset eegdsp_df2_f64_reset eegdsp_df2t_f32_reset eegdsp_df2t_f64_reset
 * eegdsp_df2t_f32_cmsis_reset eegdsp_df1_f32_reset
 */
void RESET(FILTER *filter) {
    for (size_t i = 0; i < STATE_ROWS * filter->sections * filter->channels; i++) {
        filter->state[i] = 0;
    }
}
