#include "eegdsp_p3.h"

#include "eegdsp_decoder_impl.h"

#define END_MARK 0x80u
#define RESERVED 0x08u

size_t eegdsp_p3_encode(uint8_t *packet, const int32_t *counts, uint16_t channels, uint8_t counter,
                        uint8_t aux) {
    uint8_t *pair = packet + 2;
    packet[0] = (uint8_t)((counter & 0x3Fu) << 1 | (unsigned)aux >> 7);
    packet[1] = aux & 0x7Fu;
    for (uint16_t c = 0; c + 1 < channels; c += 2, pair += 3) {
        const unsigned first = (unsigned)counts[c] & 0x3FFu;
        const unsigned second = (unsigned)counts[c + 1] & 0x3FFu;
        pair[0] = first & 0x7Fu;
        pair[1] = second & 0x7Fu;
        pair[2] = (uint8_t)(first >> 7 << 4 | second >> 7);
    }
    pair[-1] |= END_MARK;
    return EEGDSP_P3_SIZE(channels);
}

void eegdsp_p3_unpack(const uint8_t *packet, uint16_t channels, int32_t *counts) {
    const uint8_t *pair = packet + 2;
    for (uint16_t c = 0; c + 1 < channels; c += 2, pair += 3) {
        counts[c] = (pair[2] & 0x70) << 3 | pair[0];
        counts[c + 1] = (pair[2] & 0x07) << 7 | pair[1];
    }
}

static uint32_t counter_of(const uint8_t *packet) {
    return packet[0] >> 1;
}

static bool well_formed(const uint8_t *packet, uint16_t size) {
    unsigned wrong = ~(unsigned)packet[size - 1] & END_MARK;
    for (uint16_t i = 0; i + 1 < size; i++) {
        wrong |= packet[i] & END_MARK;
    }
    for (uint16_t i = 4; i < size; i += 3) {
        wrong |= packet[i] & RESERVED;
    }
    return !wrong;
}

static int judge(const eegdsp_decoder *decoder, const uint8_t *bytes, uint16_t available) {
    const uint16_t size = decoder->packet_size;
    const uint32_t counter = counter_of(bytes);
    const bool locked = decoder->started && decoder->gap == 0;
    const bool after_mark = decoder->gap == 0 || decoder->last_skipped & END_MARK;

    if (available < size) {
        return EEGDSP_WAIT;
    }
    if (!well_formed(bytes, size)) {
        return locked ? EEGDSP_REJECT : EEGDSP_SKIP;
    }
    if (eegdsp_decoder_expects(decoder, counter) ||
        (decoder->gap == 0 && (!decoder->started || counter == decoder->tag))) {
        return (int)size;
    }
    if (available < 2u * size) {
        const bool last = locked || (after_mark && available == size);
        return decoder->ending && last ? (int)size : EEGDSP_WAIT;
    }

    /* The next packet exposes a damaged counter, or vouches for a packet found among damage. */
    const bool followed = well_formed(bytes + size, size);
    const uint32_t next = counter_of(bytes + size);
    if (locked) {
        const bool bypassed =
            followed && next != counter && eegdsp_decoder_step(decoder, next) == 2;
        return bypassed ? EEGDSP_REJECT : (int)size;
    }
    return followed && ((next - counter) & 0x3Fu) == 1 ? (int)size : EEGDSP_SKIP;
}

eegdsp_status eegdsp_p3_decoder_init(eegdsp_decoder *decoder, uint8_t *buffer, size_t buffer_size,
                                     uint16_t channels) {
    static const eegdsp_framing framing = {judge, counter_of, 0x3F};
    if (channels != 2 && channels != 4 && channels != 6) {
        return EEGDSP_ERROR_RANGE;
    }
    return eegdsp_decoder_init(decoder, &framing, (uint16_t)EEGDSP_P3_SIZE(channels), buffer,
                               buffer_size, (uint16_t)EEGDSP_P3_BUFFER_SIZE(channels));
}
