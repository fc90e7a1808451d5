#include "eegdsp_float64_impl.h"

typedef double sample;
#define FILTER eegdsp_average_f64

#include "eegdsp_average_float_impl.h"
