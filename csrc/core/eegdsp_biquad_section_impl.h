/* Private. The section of every floating-point cascade, such as eegdsp_df2t_f32_section. Any file
 * may include this, and use any of them.
 */
#ifndef EEGDSP_BIQUAD_SECTION_IMPL_H
#define EEGDSP_BIQUAD_SECTION_IMPL_H

#include "eegdsp_strict_float_impl.h"

#include "eegdsp_biquad.h"

#define SAMPLE float
#define TYPED(form, verb) eegdsp_##form##_f32_##verb
#include "eegdsp_biquad_forms_impl.h"

#if DBL_MANT_DIG == 53
#define SAMPLE double
#define TYPED(form, verb) eegdsp_##form##_f64_##verb
#include "eegdsp_biquad_forms_impl.h"
#endif

#endif
