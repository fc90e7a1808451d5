#include "eegdsp_float64_impl.h"

#include "eegdsp_average.h"

typedef double sample;
typedef uint64_t sample_bits;
typedef eegdsp_average_f64 filter_type;
#define FRACTION_BITS (DBL_MANT_DIG - 1)
#define INIT eegdsp_average_f64_init
#define STEP eegdsp_average_f64_step
#define PRIME eegdsp_average_f64_prime
#define RESET eegdsp_average_f64_reset

#include "eegdsp_average_float_impl.h"
