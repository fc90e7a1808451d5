#include "eegdsp_pcm16.h"

static size_t pcm16_encode(uint8_t *packet, const int32_t *counts, uint16_t channels,
                           uint32_t counter, const uint8_t *fields) {
    (void)counter, (void)fields;
    return eegdsp_pcm16_encode(packet, counts, channels);
}

static inline int32_t le16(const uint8_t *at) {
    return eegdsp_signed16((uint16_t)(at[1] << 8 | at[0]));
}

static void pcm16_run(eegdsp_run *run) {
    columns(*run, 0, 2, le16);
}
