#include "eegdsp_strict_float_impl.h"

typedef float sample;
#define FILTER eegdsp_comb_f32

#include "eegdsp_comb_impl.h"
