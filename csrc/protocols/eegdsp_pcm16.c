#include "eegdsp_pcm16.h"

#include "eegdsp_bytes_impl.h"
#include "eegdsp_decoder_impl.h"

size_t eegdsp_pcm16_encode(uint8_t *packet, const int32_t *counts, uint16_t channels) {
    for (uint16_t c = 0; c < channels; c++) {
        packet[2 * c] = (uint8_t)counts[c];
        packet[2 * c + 1] = (uint8_t)((uint32_t)counts[c] >> 8);
    }
    return EEGDSP_PCM16_SIZE(channels);
}

void eegdsp_pcm16_unpack(const uint8_t *packet, uint16_t channels, int32_t *counts) {
    for (uint16_t c = 0; c < channels; c++) {
        counts[c] = eegdsp_signed16((uint16_t)((unsigned)packet[2 * c + 1] << 8 | packet[2 * c]));
    }
}

static int judge(const eegdsp_decoder *decoder, const uint8_t *bytes, uint16_t available) {
    (void)bytes;
    return available < decoder->packet_size ? EEGDSP_WAIT : (int)decoder->packet_size;
}

eegdsp_status eegdsp_pcm16_decoder_init(eegdsp_decoder *decoder, uint8_t *buffer,
                                        size_t buffer_size, uint16_t channels) {
    static const eegdsp_framing framing = {judge, NULL, 0};
    const uint16_t size = (uint16_t)EEGDSP_PCM16_SIZE(channels);
    if (channels < 1 || channels > EEGDSP_PCM16_MAX_CHANNELS) {
        return EEGDSP_ERROR_RANGE;
    }
    return eegdsp_decoder_init(decoder, &framing, size, buffer, buffer_size, size);
}
