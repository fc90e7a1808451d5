#include "eegdsp_strict_float_impl.h"

#include "eegdsp_average.h"

typedef float sample;
typedef uint32_t sample_bits;
typedef eegdsp_average_f32 filter_type;
#define FRACTION_BITS (FLT_MANT_DIG - 1)
#define INIT eegdsp_average_f32_init
#define STEP eegdsp_average_f32_step
#define PRIME eegdsp_average_f32_prime
#define RESET eegdsp_average_f32_reset

#include "eegdsp_average_float_impl.h"
