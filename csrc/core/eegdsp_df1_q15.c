#include "eegdsp_df1.h"
#include "eegdsp_df1_section_impl.h"

typedef int16_t sample;
typedef int16_t state_word;
typedef eegdsp_df1_q15 filter_type;
#define INIT eegdsp_df1_q15_init
#define STEP eegdsp_df1_q15_step
#define PRIME eegdsp_df1_q15_prime
#define RESET eegdsp_df1_q15_reset
#define SECTION eegdsp_df1_q15_section
#define ACCEPTS(section) true
#define COEFFICIENTS EEGDSP_DF1_COEFFICIENTS
#define STATE_ROWS EEGDSP_DF1_STATE(1, 1)
#define MAX_POST_SHIFT 15

#include "eegdsp_df1_impl.h"
