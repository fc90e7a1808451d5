#include <stdint.h>

typedef int32_t sample;
typedef int32_t state_word;
#define FILTER eegdsp_df1_q31

#include "eegdsp_df1_impl.h"
