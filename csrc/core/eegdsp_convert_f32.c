#include "eegdsp_strict_float_impl.h"

#include "eegdsp_convert_impl.h"

eegdsp_status eegdsp_convert_f32_init(eegdsp_convert_f32 *filter, const float *scales,
                                      const float *offsets, eegdsp_type in_type,
                                      eegdsp_type out_type, size_t channels) {
    if (!filter || !scales || !offsets) {
        return EEGDSP_ERROR_NULL;
    }
    if (!eegdsp_types_up_to(EEGDSP_FLOAT32, in_type, out_type) || channels == 0) {
        return EEGDSP_ERROR_RANGE;
    }
    filter->scales = scales;
    filter->offsets = offsets;
    filter->in_type = in_type;
    filter->out_type = out_type;
    filter->channels = channels;
    return EEGDSP_OK;
}

static int32_t nearest(float y) {
    if (y >= (float)INT32_MAX) {
        return INT32_MAX;
    }
    if (y > (float)INT32_MIN) {
        const int32_t whole = (int32_t)y;
        const float fraction = y - (float)whole;
        return whole + (fraction >= 0.5f) - (fraction < -0.5f);
    }
    return y < 0 ? INT32_MIN : 0; /* a NaN fails every comparison */
}

void eegdsp_convert_f32_step(const eegdsp_convert_f32 *filter, const void *in, void *out) {
    const eegdsp_type in_type = filter->in_type, out_type = filter->out_type;
    for (size_t channel = 0; channel < filter->channels; channel++) {
        const float x = in_type == EEGDSP_FLOAT32
                            ? ((const float *)in)[channel]
                            : (float)eegdsp_load_integer(in_type, in, channel);
        const float y = x * filter->scales[channel] + filter->offsets[channel];
        if (out_type == EEGDSP_FLOAT32) {
            ((float *)out)[channel] = y;
        } else {
            eegdsp_store_saturated(out_type, out, channel, nearest(y));
        }
    }
}
