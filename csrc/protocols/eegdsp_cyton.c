#include "eegdsp_cyton.h"

#include "eegdsp_bytes_impl.h"
#include "eegdsp_checks_impl.h"
#include "eegdsp_decoder_impl.h"

enum { START_BYTE = 0xA0, COUNTER = 1, VALUES = 2, SIZE = EEGDSP_CYTON_SIZE, STOP = SIZE - 1 };

/* A counter at most this far ahead of another is taken to follow it. */
#define NEAR 8u

size_t eegdsp_cyton_encode(uint8_t *packet, const int32_t *counts, uint8_t counter,
                           const uint8_t *aux, uint8_t stop_byte) {
    packet[0] = START_BYTE;
    packet[COUNTER] = counter;
    for (int c = 0; c < EEGDSP_CYTON_CHANNELS; c++) {
        eegdsp_put_be24(packet + VALUES + 3 * c, (uint32_t)counts[c]);
    }
    for (int i = 0; i < EEGDSP_CYTON_AUX_SIZE; i++) {
        packet[EEGDSP_CYTON_AUX_OFFSET + i] = aux[i];
    }
    packet[STOP] = stop_byte;
    return SIZE;
}

void eegdsp_cyton_unpack(const uint8_t *packet, int32_t *counts) {
    for (int c = 0; c < EEGDSP_CYTON_CHANNELS; c++) {
        counts[c] = eegdsp_signed24(eegdsp_get_be24(packet + VALUES + 3 * c));
    }
}

static bool framed(const uint8_t *bytes, int available) {
    return available >= SIZE && bytes[0] == START_BYTE && eegdsp_cyton_is_stop_byte(bytes[STOP]);
}

/* The next packet starts in its place with the next counter. */
static bool confirmed(const uint8_t *bytes, int available) {
    return available > SIZE + COUNTER && bytes[SIZE] == START_BYTE &&
           bytes[SIZE + COUNTER] == (uint8_t)(bytes[COUNTER] + 1);
}

static bool follows(uint8_t counter, uint32_t earlier) {
    return (uint8_t)(counter - earlier) <= NEAR;
}

/* Whether another packet might start inside this one, as it does when this one was cut short. */
static bool may_hide_a_start(const uint8_t *packet, bool any_counter) {
    for (int at = 1; at < STOP; at++) {
        if (packet[at] == START_BYTE &&
            (any_counter || follows(packet[at + COUNTER], packet[COUNTER]))) {
            return true;
        }
    }
    return false;
}

/* Whether a packet does start inside this one: it is framed, and a counter speaks for it. */
static bool hides_a_packet(const eegdsp_decoder *decoder, const uint8_t *bytes, int available) {
    for (int at = 1; at < STOP; at++) {
        const uint8_t *rival = bytes + at;
        if (framed(rival, available - at) &&
            (follows(rival[COUNTER], decoder->started ? decoder->tag + 1 : bytes[COUNTER]) ||
             confirmed(rival, available - at) || available - at == SIZE)) {
            return true;
        }
    }
    return false;
}

static int judge(const eegdsp_decoder *decoder, const uint8_t *bytes, uint16_t size) {
    const int available = (int)size;
    /* The board's start-up text ends in "$$$". */
    const bool in_place = decoder->gap == 0 || (!decoder->started && decoder->last_skipped == '$');
    const int refusal = in_place ? EEGDSP_REJECT : EEGDSP_SKIP;

    if (bytes[0] != START_BYTE) {
        return decoder->started ? refusal : EEGDSP_SKIP;
    }
    if (available < SIZE) {
        return EEGDSP_WAIT;
    }
    if (!framed(bytes, available)) {
        return refusal;
    }

    const bool expected = eegdsp_decoder_expects(decoder, bytes[COUNTER]);
    const bool trusted =
        expected || (in_place && (!decoder->started || bytes[COUNTER] == decoder->tag));
    if (trusted && !may_hide_a_start(bytes, !(expected && in_place))) {
        return SIZE;
    }
    if (confirmed(bytes, available)) {
        return SIZE;
    }
    if (eegdsp_decoder_awaits(decoder, size, EEGDSP_CYTON_BUFFER_SIZE)) {
        return EEGDSP_WAIT;
    }

    const bool followed = framed(bytes + SIZE, available - SIZE);
    if (in_place && decoder->started && followed) {
        /* If the next counter carries on from the last good one, this counter is damaged. */
        const uint8_t next = bytes[SIZE + COUNTER];
        const bool bypassed = next != bytes[COUNTER] && eegdsp_decoder_step(decoder, next) == 2;
        return !trusted && bypassed ? EEGDSP_REJECT : SIZE;
    }
    if (hides_a_packet(decoder, bytes, available)) {
        return refusal;
    }
    return trusted || in_place || followed || available == SIZE ? SIZE : EEGDSP_SKIP;
}

static uint32_t counter_of(const uint8_t *packet) {
    return packet[COUNTER];
}

eegdsp_status eegdsp_cyton_decoder_init(eegdsp_decoder *decoder, uint8_t *buffer,
                                        size_t buffer_size) {
    static const eegdsp_framing framing = {judge, counter_of, 0xFF};
    return eegdsp_decoder_init(decoder, &framing, SIZE, buffer, buffer_size,
                               EEGDSP_CYTON_BUFFER_SIZE);
}

void eegdsp_daisy_init(eegdsp_daisy *daisy) {
    daisy->index = daisy->awaited_index = -1;
    daisy->awaited_counter = 0;
}

bool eegdsp_daisy_join(eegdsp_daisy *daisy, const eegdsp_packet *packet) {
    const uint8_t counter = packet->bytes[COUNTER];
    if (counter % 2 == 0) {
        eegdsp_cyton_unpack(packet->bytes, daisy->counts + EEGDSP_CYTON_CHANNELS);
        daisy->awaited_index = packet->index + 1;
        daisy->awaited_counter = (uint8_t)(counter + 1);
        return false;
    }
    if (packet->index != daisy->awaited_index || counter != daisy->awaited_counter) {
        return false;
    }
    eegdsp_cyton_unpack(packet->bytes, daisy->counts);
    daisy->index = (packet->index - 1) >> 1;
    return true;
}
