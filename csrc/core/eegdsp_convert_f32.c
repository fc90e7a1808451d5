#include "eegdsp_strict_float_impl.h"

typedef float real;
#define FILTER eegdsp_convert_f32
#define REAL_TYPE EEGDSP_FLOAT32

#include "eegdsp_convert_float_impl.h"
