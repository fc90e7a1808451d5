/* What a protocol gives the decoder, and what it may ask of it. */
#ifndef EEGDSP_DECODER_IMPL_H
#define EEGDSP_DECODER_IMPL_H

#include "eegdsp_decoder.h"

/* A judge returns the size of the packet that starts at bytes[0], or one of these. Apart from
 * EEGDSP_WAIT, its verdict must not change when more bytes are available: that is what makes
 * every split of a stream decode alike. */
enum { EEGDSP_WAIT = 0, EEGDSP_SKIP = -1, EEGDSP_REJECT = -2 };

typedef struct eegdsp_framing {
    int (*judge)(const eegdsp_decoder *decoder, const uint8_t *bytes, uint16_t available);
    uint32_t (*tag)(const uint8_t *packet); /* the counter, or what else to remember; or null */
    uint16_t counter_mask;                  /* 0 if the tag is no counter */
} eegdsp_framing;

eegdsp_status eegdsp_decoder_init(eegdsp_decoder *decoder, const eegdsp_framing *framing,
                                  uint16_t packet_size, uint8_t *buffer, size_t buffer_size,
                                  uint16_t needed_size);

/* How far `counter` is ahead of the last packet's. */
static inline uint16_t eegdsp_decoder_step(const eegdsp_decoder *decoder, uint32_t counter) {
    return (uint16_t)((counter - decoder->tag) & decoder->framing->counter_mask);
}

/* Whether `counter` is the next one, allowing for a few packets in the bytes just skipped. */
bool eegdsp_decoder_expects(const eegdsp_decoder *decoder, uint32_t counter);

/* Whether a judge that wants `wanted` bytes has to wait for them. */
static inline bool eegdsp_decoder_awaits(const eegdsp_decoder *decoder, uint16_t available,
                                         unsigned wanted) {
    return available < wanted && !decoder->ending;
}

#endif
