#include "eegdsp_strict_float_impl.h"

typedef float sample;
#define FILTER eegdsp_rc_f32

#include "eegdsp_rc_impl.h"
