#include <stdint.h>

typedef int32_t sample;
typedef int32_t state_word;
#define FILTER eegdsp_df1_q31_ef
#define ACCEPTS(section) eegdsp_df1_q31_ef_cannot_wrap(section)
#define COEFFICIENTS EEGDSP_DF1_EF_COEFFICIENTS
#define STATE_ROWS EEGDSP_DF1_EF_STATE(1, 1)

#include "eegdsp_df1_impl.h"
