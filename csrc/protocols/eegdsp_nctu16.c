#include "eegdsp_nctu16.h"

#include "eegdsp_checks_impl.h"
#include "eegdsp_decoder_impl.h"

size_t eegdsp_nctu16_encode(uint8_t *packet, const int32_t *counts, uint16_t channels,
                            uint8_t log2_rate) {
    packet[0] = 0xFF;
    packet[1] = (uint8_t)(log2_rate << 4);
    for (uint16_t rest = channels; rest > 1; rest >>= 1) {
        packet[1]++;
    }
    for (uint16_t c = 0; c < channels; c++) {
        const unsigned code = (unsigned)counts[c];
        packet[2 + 2 * c] = (uint8_t)(0x40u | (code >> 6 & 0x3Fu));
        packet[3 + 2 * c] = (uint8_t)(0x80u | (code & 0x3Fu));
    }
    return EEGDSP_NCTU16_SIZE(channels);
}

void eegdsp_nctu16_unpack(const uint8_t *packet, uint16_t channels, int32_t *counts) {
    for (uint16_t c = 0; c < channels; c++) {
        counts[c] = (packet[2 + 2 * c] & 0x3F) << 6 | (packet[3 + 2 * c] & 0x3F);
    }
}

static int judge(const eegdsp_decoder *decoder, const uint8_t *bytes, uint16_t available) {
    const uint16_t size = decoder->packet_size;
    if (bytes[0] != 0xFF) {
        return EEGDSP_SKIP;
    }
    if (available < size) {
        return EEGDSP_WAIT;
    }
    if (!eegdsp_nctu16_info_fits(bytes[1], size)) {
        return EEGDSP_REJECT;
    }
    for (uint16_t i = 2; i < size; i += 2) {
        if (bytes[i] >> 6 != 1 || bytes[i + 1] >> 6 != 2) {
            return EEGDSP_REJECT;
        }
    }
    return (int)size;
}

eegdsp_status eegdsp_nctu16_decoder_init(eegdsp_decoder *decoder, uint8_t *buffer,
                                         size_t buffer_size, uint16_t channels) {
    static const eegdsp_framing framing = {judge, NULL, 0};
    const uint16_t size = (uint16_t)EEGDSP_NCTU16_SIZE(channels);
    if (channels < 1 || channels > 1u << EEGDSP_NCTU16_MAX_LOG2 || channels & (channels - 1u)) {
        return EEGDSP_ERROR_RANGE;
    }
    return eegdsp_decoder_init(decoder, &framing, size, buffer, buffer_size, size);
}
