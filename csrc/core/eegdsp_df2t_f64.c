#include "eegdsp_float64_impl.h"

typedef double sample;
#define FILTER eegdsp_df2t_f64
#define STATE_ROWS EEGDSP_BIQUAD_STATE(1, 1)

#include "eegdsp_biquad_impl.h"
