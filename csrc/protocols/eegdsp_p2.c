#include "eegdsp_p2.h"

#include "eegdsp_bytes_impl.h"
#include "eegdsp_decoder_impl.h"

enum { COUNTER = 3, VALUES = 4 };

size_t eegdsp_p2_encode(uint8_t *packet, const int32_t *counts, uint16_t channels, uint8_t counter,
                        uint8_t switches) {
    packet[0] = 0xA5;
    packet[1] = 0x5A;
    packet[2] = 0x02;
    packet[COUNTER] = counter;
    for (uint16_t c = 0; c < channels; c++) {
        eegdsp_put_be16(packet + VALUES + 2 * c, (uint16_t)((uint32_t)counts[c] & 0x3FFu));
    }
    packet[VALUES + 2 * channels] = switches & 0x0Fu;
    return EEGDSP_P2_SIZE(channels);
}

void eegdsp_p2_unpack(const uint8_t *packet, uint16_t channels, int32_t *counts) {
    for (uint16_t c = 0; c < channels; c++) {
        counts[c] = eegdsp_get_be16(packet + VALUES + 2 * c);
    }
}

static bool in_range(const uint8_t *packet, uint16_t size) {
    for (uint16_t i = VALUES; i + 1 < size; i += 2) {
        if (packet[i] > 0x03) {
            return false;
        }
    }
    return packet[size - 1] <= 0x0F;
}

static int judge(const eegdsp_decoder *decoder, const uint8_t *bytes, uint16_t available) {
    const uint16_t size = decoder->packet_size;
    if (bytes[0] != 0xA5 || (available > 1 && bytes[1] != 0x5A)) {
        return EEGDSP_SKIP;
    }
    if (available < size) {
        return EEGDSP_WAIT;
    }
    if (bytes[2] != 0x02 || !in_range(bytes, size)) {
        return EEGDSP_REJECT;
    }
    /* A damaged counter would pass for a whole turn of lost packets; the next one exposes it. */
    if (decoder->started && decoder->gap == 0 && eegdsp_decoder_step(decoder, bytes[COUNTER]) > 1) {
        const uint8_t *next = bytes + size;
        if (available <= size + COUNTER) {
            return decoder->ending ? (int)size : EEGDSP_WAIT;
        }
        if (next[0] == 0xA5 && next[1] == 0x5A && next[COUNTER] != bytes[COUNTER] &&
            eegdsp_decoder_step(decoder, next[COUNTER]) == 2) {
            return EEGDSP_REJECT;
        }
    }
    return (int)size;
}

static uint32_t counter_of(const uint8_t *packet) {
    return packet[COUNTER];
}

eegdsp_status eegdsp_p2_decoder_init(eegdsp_decoder *decoder, uint8_t *buffer, size_t buffer_size,
                                     uint16_t channels) {
    static const eegdsp_framing framing = {judge, counter_of, 0xFF};
    if (channels < 1 || channels > EEGDSP_P2_MAX_CHANNELS) {
        return EEGDSP_ERROR_RANGE;
    }
    return eegdsp_decoder_init(decoder, &framing, (uint16_t)EEGDSP_P2_SIZE(channels), buffer,
                               buffer_size, (uint16_t)EEGDSP_P2_BUFFER_SIZE(channels));
}
