#include <stdint.h>

typedef int16_t sample;
typedef int16_t state_word;
#define FILTER eegdsp_df1_q15

#include "eegdsp_df1_impl.h"
