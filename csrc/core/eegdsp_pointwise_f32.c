#include "eegdsp_strict_float_impl.h"

#include "eegdsp_pointwise.h"
#include "eegdsp_sqrt_impl.h"

eegdsp_status eegdsp_pointwise_f32_init(eegdsp_pointwise_f32 *filter,
                                        eegdsp_pointwise_function function, size_t channels) {
    if (!filter) {
        return EEGDSP_ERROR_NULL;
    }
    if ((unsigned)function > EEGDSP_SQRT || channels == 0) {
        return EEGDSP_ERROR_RANGE;
    }
    filter->function = function;
    filter->channels = channels;
    return EEGDSP_OK;
}

void eegdsp_pointwise_f32_step(const eegdsp_pointwise_f32 *filter, const float *in, float *out) {
    for (size_t channel = 0; channel < filter->channels; channel++) {
        eegdsp_bits_f32 x = {in[channel]};
        if (filter->function == EEGDSP_ABS) {
            x.bits &= INT32_MAX;
            out[channel] = x.value;
        } else if (filter->function == EEGDSP_SQUARE) {
            out[channel] = x.value * x.value;
        } else {
            out[channel] = eegdsp_sqrt_f32(x.value);
        }
    }
}
