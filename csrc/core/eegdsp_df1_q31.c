#include "eegdsp_df1.h"
#include "eegdsp_df1_section_impl.h"

typedef int32_t sample;
typedef int32_t state_word;
typedef eegdsp_df1_q31 filter_type;
#define INIT eegdsp_df1_q31_init
#define STEP eegdsp_df1_q31_step
#define PRIME eegdsp_df1_q31_prime
#define RESET eegdsp_df1_q31_reset
#define SECTION eegdsp_df1_q31_section
#define ACCEPTS(section) true
#define COEFFICIENTS EEGDSP_DF1_COEFFICIENTS
#define STATE_ROWS EEGDSP_DF1_STATE(1, 1)
#define MAX_POST_SHIFT 30

#include "eegdsp_df1_impl.h"
