#include "eegdsp_downsample.h"

eegdsp_status eegdsp_downsample_init(eegdsp_downsample *filter, size_t ratio, eegdsp_type type,
                                     size_t channels) {
    if (!filter) {
        return EEGDSP_ERROR_NULL;
    }
    if (ratio == 0 || (unsigned)type > EEGDSP_FLOAT64 || channels == 0) {
        return EEGDSP_ERROR_RANGE;
    }
    const size_t bytes = type == EEGDSP_FLOAT64 ? sizeof(double) : type < EEGDSP_INT32 ? 2 : 4;
    filter->ratio = ratio;
    filter->frame_bytes = channels * bytes;
    eegdsp_downsample_reset(filter);
    return EEGDSP_OK;
}

bool eegdsp_downsample_step(eegdsp_downsample *filter, const void *in, void *out) {
    if (++filter->position < filter->ratio) {
        return false;
    }
    eegdsp_downsample_prime(filter, in, out);
    return true;
}

void eegdsp_downsample_prime(eegdsp_downsample *filter, const void *in, void *out) {
    for (size_t i = 0; i < filter->frame_bytes; i++) {
        ((unsigned char *)out)[i] = ((const unsigned char *)in)[i];
    }
    eegdsp_downsample_reset(filter);
}

void eegdsp_downsample_reset(eegdsp_downsample *filter) {
    filter->position = 0;
}
