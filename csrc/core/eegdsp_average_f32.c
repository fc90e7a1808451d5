#include "eegdsp_strict_float_impl.h"

typedef float sample;
#define FILTER eegdsp_average_f32

#include "eegdsp_average_float_impl.h"
