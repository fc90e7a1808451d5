#include "eegdsp_float64_impl.h"

#include "eegdsp_convert_impl.h"

eegdsp_status eegdsp_convert_f64_init(eegdsp_convert_f64 *filter, const double *scales,
                                      const double *offsets, eegdsp_type in_type,
                                      eegdsp_type out_type, size_t channels) {
    if (!filter || !scales || !offsets) {
        return EEGDSP_ERROR_NULL;
    }
    if (!eegdsp_types_up_to(EEGDSP_FLOAT64, in_type, out_type) || channels == 0) {
        return EEGDSP_ERROR_RANGE;
    }
    filter->scales = scales;
    filter->offsets = offsets;
    filter->in_type = in_type;
    filter->out_type = out_type;
    filter->channels = channels;
    return EEGDSP_OK;
}

static int32_t nearest(double y) {
    if (y >= (double)INT32_MAX) {
        return INT32_MAX;
    }
    if (y > (double)INT32_MIN) {
        const int32_t whole = (int32_t)y;
        const double fraction = y - (double)whole;
        return whole + (fraction >= 0.5) - (fraction < -0.5);
    }
    return y < 0 ? INT32_MIN : 0; /* a NaN fails every comparison */
}

void eegdsp_convert_f64_step(const eegdsp_convert_f64 *filter, const void *in, void *out) {
    const eegdsp_type in_type = filter->in_type, out_type = filter->out_type;
    for (size_t channel = 0; channel < filter->channels; channel++) {
        const double x = in_type == EEGDSP_FLOAT64 ? ((const double *)in)[channel]
                         : in_type == EEGDSP_FLOAT32
                             ? (double)((const float *)in)[channel]
                             : (double)eegdsp_load_integer(in_type, in, channel);
        const double y = x * filter->scales[channel] + filter->offsets[channel];
        if (out_type == EEGDSP_FLOAT64) {
            ((double *)out)[channel] = y;
        } else if (out_type == EEGDSP_FLOAT32) {
            ((float *)out)[channel] = (float)y;
        } else {
            eegdsp_store_saturated(out_type, out, channel, nearest(y));
        }
    }
}
