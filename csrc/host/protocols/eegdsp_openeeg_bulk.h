#include "eegdsp_p2.h"
#include "eegdsp_p3.h"

enum { P2_FIELDS = 2, P3_FIELDS = 2 };

static size_t p2_encode(uint8_t *packet, const int32_t *counts, uint16_t channels, uint32_t counter,
                        const uint8_t *fields) {
    return eegdsp_p2_encode(packet, counts, channels, (uint8_t)counter, fields[0]);
}

static size_t p3_encode(uint8_t *packet, const int32_t *counts, uint16_t channels, uint32_t counter,
                        const uint8_t *fields) {
    return eegdsp_p3_encode(packet, counts, channels, (uint8_t)counter, fields[0]);
}

static inline void p2_fields(const uint8_t *packet, uint16_t channels, uint8_t *fields) {
    const uint8_t counter = packet[3], switches = packet[EEGDSP_P2_SIZE(channels) - 1];
    fields[0] = counter, fields[1] = switches;
}

static inline void p3_fields(const uint8_t *packet, uint16_t channels, uint8_t *fields) {
    const uint8_t counter = packet[0] >> 1, aux_byte = eegdsp_p3_aux(packet);
    (void)channels;
    fields[0] = counter, fields[1] = aux_byte;
}

typedef struct {
    uint8_t mask[24], wanted[24];
} pattern;

/* Checks the fixed bits of a packet of 5 to 17 bytes, with three loads that may overlap. */
static inline bool matches(const eegdsp_run *run, const uint8_t *packet) {
    const pattern *fixed = run->with;
    const size_t last = run->packet_size > 8 ? run->packet_size - 8 : 0, middle = last / 2;
    return !(((load64(packet) & load64(fixed->mask)) ^ load64(fixed->wanted)) |
             ((load64(packet + middle) & load64(fixed->mask + middle)) ^
              load64(fixed->wanted + middle)) |
             ((load64(packet + last) & load64(fixed->mask + last)) ^ load64(fixed->wanted + last)));
}

static inline bool p2_certain(const eegdsp_run *run, const uint8_t *packet, uint32_t counter) {
    return matches(run, packet) && packet[3] == (uint8_t)counter;
}

static inline bool p3_certain(const eegdsp_run *run, const uint8_t *packet, uint32_t counter) {
    return matches(run, packet) && packet[0] >> 1 == (counter & 0x3F);
}

static void p2_run(eegdsp_run *run) {
    pattern fixed = {{0xFF, 0xFF, 0xFF}, {0xA5, 0x5A, 0x02}};
    for (size_t at = 4; at < run->packet_size; at += 2) {
        fixed.mask[at] = at + 1 < run->packet_size ? 0xFC : 0xF0;
    }
    run->with = &fixed;
    keep_while(run, 1, p2_certain);
    columns(*run, 4, 2, be16);
    unpack_fields(*run, P2_FIELDS, p2_fields);
}

static void p3_run(eegdsp_run *run) {
    pattern fixed = {{0}, {0}};
    for (size_t at = 0; at < run->packet_size; at++) {
        fixed.mask[at] = at > 1 && at % 3 == 1 ? 0x88 : 0x80;
    }
    fixed.wanted[run->packet_size - 1] = 0x80;
    run->with = &fixed;
    keep_while(run, 1, p3_certain);
    for (size_t pair = 0; pair < run->channels / 2u; pair++) {
        const uint8_t *at = run->bytes + 2 + 3 * pair;
        int32_t *first = run->counts + 2 * pair * run->stride, *second = first + run->stride;
#pragma GCC unroll 4
        for (size_t i = 0; i < run->packets; i++, at += run->packet_size) {
            const int low_first = at[0], low_second = at[1], high = at[2];
            first[i] = (high & 0x70) << 3 | low_first;
            second[i] = (high & 0x07) << 7 | low_second;
        }
    }
    unpack_fields(*run, P3_FIELDS, p3_fields);
}
