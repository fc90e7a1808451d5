#include <stdint.h>

typedef int32_t sample;
typedef int64_t state_word;
#define FILTER eegdsp_df1_q31x64

#include "eegdsp_df1_impl.h"
