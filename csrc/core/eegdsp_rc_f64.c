#include "eegdsp_float64_impl.h"

typedef double sample;
#define FILTER eegdsp_rc_f64

#include "eegdsp_rc_impl.h"
