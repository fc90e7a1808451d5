#include "eegdsp_strict_float_impl.h"

typedef float sample;
#define FILTER eegdsp_df2t_f32_cmsis
#define STATE_ROWS EEGDSP_BIQUAD_STATE(1, 1)

#include "eegdsp_biquad_impl.h"
