#include "eegdsp_strict_float_impl.h"

typedef float sample;
#define FILTER eegdsp_fir_f32

#include "eegdsp_fir_float_impl.h"
#include "eegdsp_fir_impl.h"
