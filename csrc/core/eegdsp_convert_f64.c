#include "eegdsp_float64_impl.h"

typedef double real;
#define FILTER eegdsp_convert_f64
#define REAL_TYPE EEGDSP_FLOAT64

#include "eegdsp_convert_float_impl.h"
