#include "eegdsp_float64_impl.h"

#include <stdint.h>

typedef double sample;
typedef uint64_t sample_bits;
#define FILTER eegdsp_average_f64
#define FRACTION_BITS (DBL_MANT_DIG - 1)

#include "eegdsp_average_float_impl.h"
