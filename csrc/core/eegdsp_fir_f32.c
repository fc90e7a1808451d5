#include "eegdsp_strict_float_impl.h"

#include "eegdsp_fir.h"

typedef float sample;
typedef eegdsp_fir_f32 filter_type;
#define INIT eegdsp_fir_f32_init
#define STEP eegdsp_fir_f32_step
#define PRIME eegdsp_fir_f32_prime
#define RESET eegdsp_fir_f32_reset

#include "eegdsp_fir_float_impl.h"
#include "eegdsp_fir_impl.h"
