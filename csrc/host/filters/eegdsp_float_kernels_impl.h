/* One float type's kernels. Needs SAMPLE and V(name), which adds its prefix; undefines both. */

#include "eegdsp_tile_impl.h"
#include "eegdsp_lanes_biquad_impl.h"
#include "eegdsp_sweep_impl.h"
#include "eegdsp_lanes_average_impl.h"
#include "eegdsp_vector_fir_impl.h"
#include "eegdsp_vector_features_impl.h"
#if defined(HAS_WAVEFRONT)
#include "eegdsp_wavefront_impl.h"
#endif

#undef SAMPLE
#undef V
