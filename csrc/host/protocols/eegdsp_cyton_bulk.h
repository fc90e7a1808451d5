#include "eegdsp_checks_impl.h"
#include "eegdsp_cyton.h"

enum { CYTON_FIELDS = 2 + EEGDSP_CYTON_AUX_SIZE };

static eegdsp_status cyton_init(eegdsp_decoder *decoder, uint8_t *buffer, size_t size,
                                uint16_t channels) {
    return channels == EEGDSP_CYTON_CHANNELS ? eegdsp_cyton_decoder_init(decoder, buffer, size)
                                             : EEGDSP_ERROR_RANGE;
}

static void cyton_unpack(const uint8_t *packet, uint16_t channels, int32_t *counts) {
    (void)channels;
    eegdsp_cyton_unpack(packet, counts);
}

static size_t cyton_encode(uint8_t *packet, const int32_t *counts, uint16_t channels,
                           uint32_t counter, const uint8_t *fields) {
    (void)channels;
    return eegdsp_cyton_encode(packet, counts, (uint8_t)counter, fields + 1, fields[0]);
}

static inline void cyton_fields(const uint8_t *packet, uint16_t channels, uint8_t *fields) {
    const uint8_t counter = packet[1], stop_byte = packet[EEGDSP_CYTON_SIZE - 1];
    (void)channels;
    fields[0] = counter, fields[1] = stop_byte;
    memcpy(fields + 2, packet + EEGDSP_CYTON_AUX_OFFSET, EEGDSP_CYTON_AUX_SIZE);
}

static inline bool cyton_certain(const eegdsp_run *run, const uint8_t *packet, uint32_t counter) {
    const uint8_t *next = packet + run->packet_size;
    return packet[0] == 0xA0 && packet[1] == (uint8_t)counter &&
           eegdsp_cyton_is_stop_byte(next[-1]) && next[0] == 0xA0 &&
           next[1] == (uint8_t)(counter + 1);
}

static void cyton_run(eegdsp_run *run) {
    keep_while(run, 1, cyton_certain);
    columns(*run, 2, 3, be24);
    unpack_fields(*run, CYTON_FIELDS, cyton_fields);
}

static eegdsp_status daisy_init(eegdsp_decoder *decoder, uint8_t *buffer, size_t size,
                                uint16_t channels) {
    return cyton_init(decoder, buffer, size, channels % 2 ? 0 : channels / 2);
}

static bool daisy_start(eegdsp_bulk *bulk) {
    bulk->packets_per_frame = 2;
    if ((bulk->state = malloc(sizeof(eegdsp_daisy)))) {
        eegdsp_daisy_init(bulk->state);
    }
    return bulk->state;
}

static void daisy_copy(eegdsp_bulk *twin, const eegdsp_bulk *bulk) {
    memcpy(twin->state, bulk->state, sizeof(eegdsp_daisy));
}

/* It is given both stop bytes, then both packets' aux bytes. */
static size_t daisy_encode(uint8_t *packet, const int32_t *counts, uint16_t channels,
                           uint32_t counter, const uint8_t *fields) {
    packet += eegdsp_cyton_encode(packet, counts + channels / 2, (uint8_t)(2 * counter), fields + 2,
                                  fields[0]);
    return 2 * eegdsp_cyton_encode(packet, counts, (uint8_t)(2 * counter + 1),
                                   fields + 2 + EEGDSP_CYTON_AUX_SIZE, fields[1]);
}

/* A frame has the even packet's fields, then the odd one's. */
static bool daisy_frame(eegdsp_bulk *bulk) {
    eegdsp_daisy *daisy = bulk->state;
    const uint8_t *packet = bulk->packet.bytes;
    cyton_fields(packet, bulk->channels, bulk->fields.bytes + packet[1] % 2 * CYTON_FIELDS);
    if (!eegdsp_daisy_join(daisy, &bulk->packet)) {
        return false;
    }
    memcpy(bulk->counts, daisy->counts, sizeof daisy->counts);
    bulk->index = daisy->index;
    return true;
}

/* Whole pairs only, from an even packet on. */
static void daisy_run(eegdsp_run *run) {
    run->packets *= run->decoder->tag % 2;
    keep_while(run, 1, cyton_certain);
    run->packets -= run->packets % 2;
    run->index = (run->decoder->index + 1) / 2;
    eegdsp_run half = *run;
    half.channels /= 2, half.packets /= 2, half.packet_size *= 2;
    columns(half, EEGDSP_CYTON_SIZE + 2, 3, be24);
    half.counts += half.channels * half.stride;
    columns(half, 2, 3, be24);
    unpack_fields(*run, CYTON_FIELDS, cyton_fields);
}
