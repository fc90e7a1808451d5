/* Private. Frames of the integer types of eegdsp_type. */
#ifndef EEGDSP_CONVERT_IMPL_H
#define EEGDSP_CONVERT_IMPL_H

#include "eegdsp_convert.h"

/* The enum lists the integer types first, then the floats by width. */
static inline bool eegdsp_types_up_to(eegdsp_type widest, eegdsp_type in, eegdsp_type out) {
    return (unsigned)in <= (unsigned)widest && (unsigned)out <= (unsigned)widest;
}

static inline int32_t eegdsp_load_integer(eegdsp_type type, const void *frame, size_t channel) {
    switch (type) {
    case EEGDSP_INT16:
        return ((const int16_t *)frame)[channel];
    case EEGDSP_UINT16:
        return ((const uint16_t *)frame)[channel];
    default:
        return ((const int32_t *)frame)[channel];
    }
}

static inline void eegdsp_store_saturated(eegdsp_type type, void *frame, size_t channel,
                                          int32_t y) {
    switch (type) {
    case EEGDSP_INT16:
        ((int16_t *)frame)[channel] = (int16_t)(y < INT16_MIN   ? INT16_MIN
                                                : y > INT16_MAX ? INT16_MAX
                                                                : y);
        break;
    case EEGDSP_UINT16:
        ((uint16_t *)frame)[channel] = (uint16_t)(y < 0 ? 0 : y > 65535L ? 65535L : y);
        break;
    default:
        ((int32_t *)frame)[channel] = y;
    }
}

#endif
