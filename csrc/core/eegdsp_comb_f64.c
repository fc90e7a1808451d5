#include "eegdsp_float64_impl.h"

#include "eegdsp_comb.h"

typedef double sample;
typedef eegdsp_comb_f64 filter_type;
#define INIT eegdsp_comb_f64_init
#define STEP eegdsp_comb_f64_step
#define PRIME eegdsp_comb_f64_prime
#define RESET eegdsp_comb_f64_reset

#include "eegdsp_comb_impl.h"
