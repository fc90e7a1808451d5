/* OpenEEG P2: A5 5A 02, an 8-bit counter, 1 to 6 ten-bit values (big-endian), four switches.
 * Each value takes two bytes. Stock firmware sends six channels. There is no checksum: a changed
 * low byte goes unseen.
 */
#ifndef EEGDSP_P2_H
#define EEGDSP_P2_H

#include "eegdsp_decoder.h"

#ifdef __cplusplus
extern "C" {
#endif

#define EEGDSP_P2_MAX_CHANNELS 6
#define EEGDSP_P2_SIZE(channels) (5u + 2u * (channels))
#define EEGDSP_P2_BUFFER_SIZE(channels) (EEGDSP_P2_SIZE(channels) + 4u)

/* Writes EEGDSP_P2_SIZE(channels) bytes and returns that size. Uses the low ten bits of each
 * count and the low four of `switches`. */
size_t eegdsp_p2_encode(uint8_t *packet, const int32_t *counts, uint16_t channels, uint8_t counter,
                        uint8_t switches);

eegdsp_status eegdsp_p2_decoder_init(eegdsp_decoder *decoder, uint8_t *buffer, size_t buffer_size,
                                     uint16_t channels);

/* The switches are the packet's last byte. */
void eegdsp_p2_unpack(const uint8_t *packet, uint16_t channels, int32_t *counts);

#ifdef __cplusplus
}
#endif

#endif
