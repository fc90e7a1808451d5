#include "eegdsp_ads1299.h"

#include "eegdsp_bytes_impl.h"
#include "eegdsp_decoder_impl.h"

#define QUIET_STATUS UINT32_C(0xC00000)

enum { WORD = 3, WITNESSES = 3 };

size_t eegdsp_ads1299_encode(uint8_t *frame, const int32_t *counts, uint16_t channels,
                             const eegdsp_ads1299_status *status) {
    eegdsp_put_be24(frame, QUIET_STATUS | (uint32_t)status->lead_off_p << 12 |
                               (uint32_t)status->lead_off_n << 4 | (status->gpio & 0x0Fu));
    for (uint16_t c = 0; c < channels; c++) {
        eegdsp_put_be24(frame + WORD + WORD * c, (uint32_t)counts[c]);
    }
    return EEGDSP_ADS1299_SIZE(channels);
}

static bool marked(const uint8_t *frame) {
    return frame[0] >> 4 == 0xC;
}

bool eegdsp_ads1299_read_status(const uint8_t *frame, eegdsp_ads1299_status *status) {
    const uint32_t word = eegdsp_get_be24(frame);
    status->lead_off_p = (uint8_t)(word >> 12);
    status->lead_off_n = (uint8_t)(word >> 4);
    status->gpio = word & 0x0Fu;
    return marked(frame);
}

void eegdsp_ads1299_unpack(const uint8_t *frame, uint16_t channels, int32_t *counts) {
    for (uint16_t c = 0; c < channels; c++) {
        counts[c] = eegdsp_signed24(eegdsp_get_be24(frame + WORD + WORD * c));
    }
}

static bool word_at(const uint8_t *bytes, int at, int available, uint32_t word) {
    return at + WORD <= available && eegdsp_get_be24(bytes + at) == word;
}

/* Whether `word` might start inside this frame, as it does when the frame was cut short. */
static bool may_hide_a_start(const uint8_t *frame, int size, uint32_t word) {
    for (int at = 1; at + WORD <= size; at++) {
        if (word_at(frame, at, size, word)) {
            return true;
        }
    }
    return eegdsp_get_be16(frame + size - 2) == word >> 8 || frame[size - 1] == word >> 16;
}

/* How many frames in a row start in their places after this one. A stream that ends on a frame's
 * last byte counts as all of them. */
static int count_witnesses(const uint8_t *bytes, int size, int available) {
    for (int found = 0, at = size; found < WITNESSES && at != available; found++, at += size) {
        if (at > available || !marked(bytes + at)) {
            return found;
        }
    }
    return WITNESSES;
}

static int judge(const eegdsp_decoder *decoder, const uint8_t *bytes, uint16_t bytes_available) {
    const int size = (int)decoder->packet_size, available = (int)bytes_available;
    const bool locked = decoder->started && decoder->gap == 0;
    const int refusal = locked ? EEGDSP_REJECT : EEGDSP_SKIP;

    if (!marked(bytes)) {
        return refusal;
    }
    if (available < size) {
        return EEGDSP_WAIT;
    }

    const uint32_t word = eegdsp_get_be24(bytes);
    const uint32_t usual = decoder->started ? decoder->tag : QUIET_STATUS;
    const bool familiar = word == usual, plain = !may_hide_a_start(bytes, size, usual);
    const bool repeats = word_at(bytes, size, available, word);
    if (familiar ? plain || repeats : locked && plain && repeats) {
        return size;
    }
    if (eegdsp_decoder_awaits(decoder, bytes_available, decoder->capacity)) {
        return EEGDSP_WAIT;
    }

    const int witnesses = count_witnesses(bytes, size, available);
    const bool well_placed = witnesses == WITNESSES && (locked || familiar);
    /* The usual word out of place shows where the frames really start. */
    for (int at = 1; at < (familiar ? size : size + WORD); at++) {
        if (at != size && word_at(bytes, at, available, usual) &&
            (!well_placed || word_at(bytes, at + size, available, usual))) {
            return refusal;
        }
    }
    if (familiar || locked) {
        return familiar || witnesses > 0 ? size : refusal;
    }
    /* Noise just ahead of the usual frames would have them as its witnesses. */
    const bool noise =
        word_at(bytes, size, available, usual) || word_at(bytes, 2 * size, available, usual);
    return witnesses == WITNESSES && !noise ? size : EEGDSP_SKIP;
}

eegdsp_status eegdsp_ads1299_decoder_init(eegdsp_decoder *decoder, uint8_t *buffer,
                                          size_t buffer_size, uint16_t channels) {
    static const eegdsp_framing framing = {judge, eegdsp_get_be24, 0};
    if (channels != 4 && channels != 6 && channels != 8) {
        return EEGDSP_ERROR_RANGE;
    }
    return eegdsp_decoder_init(decoder, &framing, (uint16_t)EEGDSP_ADS1299_SIZE(channels), buffer,
                               buffer_size, (uint16_t)EEGDSP_ADS1299_BUFFER_SIZE(channels));
}
