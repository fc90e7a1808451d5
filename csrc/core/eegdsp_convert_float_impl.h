/* Private. Conversion. Needs FILTER, the float type `real`, and REAL_TYPE, its eegdsp_type. */
#include "eegdsp_convert_impl.h"
#include "eegdsp_template_impl.h"

/* eegdsp_convert_f32_init eegdsp_convert_f64_init */
eegdsp_status INIT(FILTER *filter, const real *scales, const real *offsets, eegdsp_type in_type,
                   eegdsp_type out_type, size_t channels) {
    if (!filter || !scales || !offsets) {
        return EEGDSP_ERROR_NULL;
    }
    if (!eegdsp_types_up_to(REAL_TYPE, in_type, out_type) || channels == 0) {
        return EEGDSP_ERROR_RANGE;
    }
    filter->scales = scales;
    filter->offsets = offsets;
    filter->in_type = in_type;
    filter->out_type = out_type;
    filter->channels = channels;
    return EEGDSP_OK;
}

static int32_t nearest(real y) {
    if (y >= (real)INT32_MAX) {
        return INT32_MAX;
    }
    if (y > (real)INT32_MIN) {
        const int32_t whole = (int32_t)y;
        const real fraction = y - (real)whole;
        return whole + (fraction >= (real)0.5f) - (fraction < (real)-0.5f);
    }
    return y < 0 ? INT32_MIN : 0; /* a NaN fails every comparison */
}

/* eegdsp_convert_f32_step eegdsp_convert_f64_step */
void STEP(const FILTER *filter, const void *in, void *out) {
    const eegdsp_type in_type = filter->in_type, out_type = filter->out_type;
    for (size_t channel = 0; channel < filter->channels; channel++) {
        const real x = in_type == REAL_TYPE ? ((const real *)in)[channel]
                       : in_type == EEGDSP_FLOAT32
                           ? (real)((const float *)in)[channel]
                           : (real)eegdsp_load_integer(in_type, in, channel);
        const real y = x * filter->scales[channel] + filter->offsets[channel];
        if (out_type == REAL_TYPE) {
            ((real *)out)[channel] = y;
        } else if (out_type == EEGDSP_FLOAT32) {
            ((float *)out)[channel] = (float)y;
        } else {
            eegdsp_store_saturated(out_type, out, channel, nearest(y));
        }
    }
}
