/* NCTU 16-channel system: FF, an info byte with log2(rate) and log2(channels) in its nibbles, then
 * 01hhhhhh 10llllll for each 12-bit value. There is no counter and no checksum.
 * The rate is in the high nibble.
 */
#ifndef EEGDSP_NCTU16_H
#define EEGDSP_NCTU16_H

#include "eegdsp_decoder.h"

#ifdef __cplusplus
extern "C" {
#endif

#define EEGDSP_NCTU16_MAX_LOG2 10
#define EEGDSP_NCTU16_SIZE(channels) (2u + 2u * (channels))
#define EEGDSP_NCTU16_BUFFER_SIZE(channels) EEGDSP_NCTU16_SIZE(channels)

/* Writes EEGDSP_NCTU16_SIZE(channels) bytes and returns that size. `channels` is a power of two
 * up to 1024. Uses the low twelve bits of each count. The board sends 16 channels and a
 * `log2_rate` of 7. */
size_t eegdsp_nctu16_encode(uint8_t *packet, const int32_t *counts, uint16_t channels,
                            uint8_t log2_rate);

eegdsp_status eegdsp_nctu16_decoder_init(eegdsp_decoder *decoder, uint8_t *buffer,
                                         size_t buffer_size, uint16_t channels);

void eegdsp_nctu16_unpack(const uint8_t *packet, uint16_t channels, int32_t *counts);

#ifdef __cplusplus
}
#endif

#endif
