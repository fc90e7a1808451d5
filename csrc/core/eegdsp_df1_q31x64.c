#include "eegdsp_df1.h"
#include "eegdsp_df1_section_impl.h"

typedef int32_t sample;
typedef int64_t state_word;
typedef eegdsp_df1_q31x64 filter_type;
#define INIT eegdsp_df1_q31x64_init
#define STEP eegdsp_df1_q31x64_step
#define PRIME eegdsp_df1_q31x64_prime
#define RESET eegdsp_df1_q31x64_reset
#define SECTION eegdsp_df1_q31x64_section
#define ACCEPTS(section) true
#define COEFFICIENTS EEGDSP_DF1_COEFFICIENTS
#define STATE_ROWS EEGDSP_DF1_STATE(1, 1)
#define MAX_POST_SHIFT 30

#include "eegdsp_df1_impl.h"
