/* Interleaved signed 16-bit little-endian samples, as sound cards give them. There is no framing,
 * so no damage can be seen, and a lost byte spoils everything after it.
 */
#ifndef EEGDSP_PCM16_H
#define EEGDSP_PCM16_H

#include "eegdsp_decoder.h"

#ifdef __cplusplus
extern "C" {
#endif

#define EEGDSP_PCM16_MAX_CHANNELS 1024
#define EEGDSP_PCM16_SIZE(channels) (2u * (channels))
#define EEGDSP_PCM16_BUFFER_SIZE(channels) EEGDSP_PCM16_SIZE(channels)

/* Writes EEGDSP_PCM16_SIZE(channels) bytes and returns that size. Uses the low 16 bits of each
 * count. */
size_t eegdsp_pcm16_encode(uint8_t *packet, const int32_t *counts, uint16_t channels);

eegdsp_status eegdsp_pcm16_decoder_init(eegdsp_decoder *decoder, uint8_t *buffer,
                                        size_t buffer_size, uint16_t channels);

void eegdsp_pcm16_unpack(const uint8_t *packet, uint16_t channels, int32_t *counts);

#ifdef __cplusplus
}
#endif

#endif
