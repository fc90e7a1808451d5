#include "eegdsp_float64_impl.h"

typedef double sample;
#define FILTER eegdsp_fir_f64

#include "eegdsp_fir_float_impl.h"
#include "eegdsp_fir_impl.h"
