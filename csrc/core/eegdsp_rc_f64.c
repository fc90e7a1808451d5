#include "eegdsp_float64_impl.h"

#include "eegdsp_rc.h"

typedef double sample;
typedef eegdsp_rc_f64 filter_type;
#define INIT eegdsp_rc_f64_init
#define STEP eegdsp_rc_f64_step
#define PRIME eegdsp_rc_f64_prime
#define RESET eegdsp_rc_f64_reset

#include "eegdsp_rc_impl.h"
