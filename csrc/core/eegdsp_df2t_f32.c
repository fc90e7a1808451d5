#include "eegdsp_strict_float_impl.h"

#include "eegdsp_biquad.h"

typedef float sample;
typedef eegdsp_df2t_f32 filter_type;
#define INIT eegdsp_df2t_f32_init
#define STEP eegdsp_df2t_f32_step
#define PRIME eegdsp_df2t_f32_prime
#define RESET eegdsp_df2t_f32_reset

#include "eegdsp_df2t_impl.h"
#include "eegdsp_biquad_impl.h"
