#include "eegdsp_float64_impl.h"

#include "eegdsp_biquad.h"

typedef double sample;
typedef eegdsp_df2_f64 filter_type;
#define INIT eegdsp_df2_f64_init
#define STEP eegdsp_df2_f64_step
#define PRIME eegdsp_df2_f64_prime
#define RESET eegdsp_df2_f64_reset

#include "eegdsp_df2_impl.h"
#include "eegdsp_biquad_impl.h"
