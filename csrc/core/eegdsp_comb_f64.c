#include "eegdsp_float64_impl.h"

typedef double sample;
#define FILTER eegdsp_comb_f64

#include "eegdsp_comb_impl.h"
