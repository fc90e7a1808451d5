#include "eegdsp_strict_float_impl.h"

#include "eegdsp_convert.h"

typedef float real;
typedef eegdsp_convert_f32 filter_type;
#define INIT eegdsp_convert_f32_init
#define STEP eegdsp_convert_f32_step
#define REAL_TYPE EEGDSP_FLOAT32

#include "eegdsp_convert_float_impl.h"
