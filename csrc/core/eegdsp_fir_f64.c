#include "eegdsp_float64_impl.h"

#include "eegdsp_fir.h"

typedef double sample;
typedef eegdsp_fir_f64 filter_type;
#define INIT eegdsp_fir_f64_init
#define STEP eegdsp_fir_f64_step
#define PRIME eegdsp_fir_f64_prime
#define RESET eegdsp_fir_f64_reset

#include "eegdsp_fir_float_impl.h"
#include "eegdsp_fir_impl.h"
