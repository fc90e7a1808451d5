#include "eegdsp_strict_float_impl.h"

#include <stdint.h>

typedef float sample;
typedef uint32_t sample_bits;
#define FILTER eegdsp_average_f32
#define FRACTION_BITS (FLT_MANT_DIG - 1)

#include "eegdsp_average_float_impl.h"
