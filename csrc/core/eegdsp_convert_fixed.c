#include "eegdsp_convert_impl.h"
#include "eegdsp_integer_impl.h"

#define MAX_SHIFT 61

eegdsp_status eegdsp_convert_fixed_init(eegdsp_convert_fixed *filter, const int32_t *scales,
                                        const int64_t *offsets, unsigned shift, eegdsp_type in_type,
                                        eegdsp_type out_type, size_t channels) {
    if (!filter || !scales || !offsets) {
        return EEGDSP_ERROR_NULL;
    }
    if (!eegdsp_types_up_to(EEGDSP_INT32, in_type, out_type) || shift > MAX_SHIFT ||
        channels == 0) {
        return EEGDSP_ERROR_RANGE;
    }
    for (size_t channel = 0; channel < channels; channel++) {
        if (eegdsp_magnitude(offsets[channel]) >= (uint64_t)1 << MAX_SHIFT) {
            return EEGDSP_ERROR_RANGE;
        }
    }
    filter->scales = scales;
    filter->offsets = offsets;
    filter->shift = shift;
    filter->in_type = in_type;
    filter->out_type = out_type;
    filter->channels = channels;
    return EEGDSP_OK;
}

void eegdsp_convert_fixed_step(const eegdsp_convert_fixed *filter, const void *in, void *out) {
    const int64_t half = ((int64_t)1 << filter->shift) >> 1;
    for (size_t channel = 0; channel < filter->channels; channel++) {
        const int64_t x = eegdsp_load_integer(filter->in_type, in, channel);
        const int64_t y =
            (x * filter->scales[channel] + filter->offsets[channel] + half) >> filter->shift;
        eegdsp_store_saturated(filter->out_type, out, channel,
                               (int32_t)eegdsp_clamp(y, INT32_MIN, INT32_MAX));
    }
}
