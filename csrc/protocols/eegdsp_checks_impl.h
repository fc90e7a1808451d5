/* Checks of single bytes, which the host's bulk decoder repeats. */
#ifndef EEGDSP_CHECKS_IMPL_H
#define EEGDSP_CHECKS_IMPL_H

#include "eegdsp_nctu16.h"

static inline bool eegdsp_cyton_is_stop_byte(uint8_t byte) {
    return byte >= 0xC0 && byte <= 0xC6;
}

/* Whether the info byte is valid and describes a packet of `size` bytes. */
static inline bool eegdsp_nctu16_info_fits(uint8_t info, uint16_t size) {
    return info >> 4 <= EEGDSP_NCTU16_MAX_LOG2 && (info & 0x0F) <= EEGDSP_NCTU16_MAX_LOG2 &&
           EEGDSP_NCTU16_SIZE(1u << (info & 0x0F)) == size;
}

#endif
