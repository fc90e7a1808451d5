/* Frames of the TI ADS1299: a 24-bit status word that starts with the bits 1100, then 4, 6 or 8
 * 24-bit values (big-endian). There is no counter and no checksum.
 *
 * Firmware that reads whole frames over SPI needs only eegdsp_ads1299_read_status and
 * eegdsp_ads1299_unpack. The decoder is for frames passed on as a byte stream. Four fixed bits
 * are too few to find them by, so it also relies on the status word seldom changing.
 *
 * The status word is 1100, LOFF_STATP (8 bits), LOFF_STATN (8) and GPIO (4). Values are signed.
 */
#ifndef EEGDSP_ADS1299_H
#define EEGDSP_ADS1299_H

#include "eegdsp_decoder.h"

#ifdef __cplusplus
extern "C" {
#endif

#define EEGDSP_ADS1299_SIZE(channels) (3u + 3u * (channels))
#define EEGDSP_ADS1299_BUFFER_SIZE(channels) (3u * EEGDSP_ADS1299_SIZE(channels) + 1u)

typedef struct {
    uint8_t lead_off_p; /* LOFF_STATP: a bit a channel */
    uint8_t lead_off_n; /* LOFF_STATN */
    uint8_t gpio;       /* four bits */
} eegdsp_ads1299_status;

/* Writes EEGDSP_ADS1299_SIZE(channels) bytes and returns that size. Uses the low 24 bits of each
 * count. */
size_t eegdsp_ads1299_encode(uint8_t *frame, const int32_t *counts, uint16_t channels,
                             const eegdsp_ads1299_status *status);

eegdsp_status eegdsp_ads1299_decoder_init(eegdsp_decoder *decoder, uint8_t *buffer,
                                          size_t buffer_size, uint16_t channels);

/* Fills `status`, and returns whether the frame starts with 1100. */
bool eegdsp_ads1299_read_status(const uint8_t *frame, eegdsp_ads1299_status *status);

void eegdsp_ads1299_unpack(const uint8_t *frame, uint16_t channels, int32_t *counts);

#ifdef __cplusplus
}
#endif

#endif
