#include "eegdsp_strict_float_impl.h"

#include "eegdsp_rc.h"

typedef float sample;
typedef eegdsp_rc_f32 filter_type;
#define INIT eegdsp_rc_f32_init
#define STEP eegdsp_rc_f32_step
#define PRIME eegdsp_rc_f32_prime
#define RESET eegdsp_rc_f32_reset

#include "eegdsp_rc_impl.h"
