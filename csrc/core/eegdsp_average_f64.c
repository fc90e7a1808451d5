#include "eegdsp_float64_impl.h"

#include "eegdsp_average.h"

typedef double sample;
typedef eegdsp_average_f64 filter_type;
#define INIT eegdsp_average_f64_init
#define STEP eegdsp_average_f64_step
#define PRIME eegdsp_average_f64_prime
#define RESET eegdsp_average_f64_reset

#include "eegdsp_average_float_impl.h"
