/* OpenEEG P3: a 6-bit counter, an aux byte, and 2, 4 or 6 ten-bit values in three bytes a pair.
 * Only the last byte has its top bit set. There is no checksum.
 *
 *   0cccccca 0aaaaaaa             the counter c and the aux byte a
 *   0xxxxxxx 0yyyyyyy exxx0yyy    for each pair of channels x and y: low bits, then high bits;
 *                                 e is 1 in the packet's last byte
 *
 * The aux byte depends on counter mod 8: slot 0 spells an ID text, one character a visit, ending
 * in a NUL; slot 4 holds the switches; the others are 0.
 */
#ifndef EEGDSP_P3_H
#define EEGDSP_P3_H

#include "eegdsp_decoder.h"

#ifdef __cplusplus
extern "C" {
#endif

#define EEGDSP_P3_SIZE(channels) (2u + 3u * ((channels) / 2u))
#define EEGDSP_P3_BUFFER_SIZE(channels) (2u * EEGDSP_P3_SIZE(channels))

/* Writes EEGDSP_P3_SIZE(channels) bytes and returns that size. Uses the low ten bits of each
 * count and the low six of `counter`. */
size_t eegdsp_p3_encode(uint8_t *packet, const int32_t *counts, uint16_t channels, uint8_t counter,
                        uint8_t aux);

/* The channel count is fixed, because a packet that loses three bytes looks like a shorter one. */
eegdsp_status eegdsp_p3_decoder_init(eegdsp_decoder *decoder, uint8_t *buffer, size_t buffer_size,
                                     uint16_t channels);

void eegdsp_p3_unpack(const uint8_t *packet, uint16_t channels, int32_t *counts);

static inline uint8_t eegdsp_p3_aux(const uint8_t *packet) {
    return (uint8_t)(packet[0] << 7 | packet[1]);
}

#ifdef __cplusplus
}
#endif

#endif
