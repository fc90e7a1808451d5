#include "eegdsp_strict_float_impl.h"

typedef float sample;
#define FILTER eegdsp_df1_f32
#define STATE_ROWS EEGDSP_DF1_F32_STATE(1, 1)

#include "eegdsp_biquad_impl.h"
