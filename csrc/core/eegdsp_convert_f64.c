#include "eegdsp_float64_impl.h"

#include "eegdsp_convert.h"

typedef double real;
typedef eegdsp_convert_f64 filter_type;
#define INIT eegdsp_convert_f64_init
#define STEP eegdsp_convert_f64_step
#define REAL_TYPE EEGDSP_FLOAT64

#include "eegdsp_convert_float_impl.h"
