#include "eegdsp_strict_float_impl.h"

#include "eegdsp_comb.h"

typedef float sample;
typedef eegdsp_comb_f32 filter_type;
#define INIT eegdsp_comb_f32_init
#define STEP eegdsp_comb_f32_step
#define PRIME eegdsp_comb_f32_prime
#define RESET eegdsp_comb_f32_reset

#include "eegdsp_comb_impl.h"
