#include "eegdsp_checks_impl.h"
#include "eegdsp_nctu16.h"

enum { NCTU16_FIELDS = 1 };

static size_t nctu16_encode(uint8_t *packet, const int32_t *counts, uint16_t channels,
                            uint32_t counter, const uint8_t *fields) {
    (void)counter;
    return eegdsp_nctu16_encode(packet, counts, channels, fields[0]);
}

static inline void nctu16_fields(const uint8_t *packet, uint16_t channels, uint8_t *fields) {
    (void)channels;
    fields[0] = packet[1] >> 4; /* log2 of the rate */
}

static inline bool nctu16_certain(const eegdsp_run *run, const uint8_t *packet, uint32_t tag) {
    static const uint8_t marks[8] = {0x40, 0x80, 0x40, 0x80, 0x40, 0x80, 0x40, 0x80};
    uint64_t wrong = 0;
    size_t at = 2;
    (void)tag;
    for (; at + 8 <= run->packet_size; at += 8) {
        wrong |= load64(packet + at) ^ load64(marks);
    }
    for (; at < run->packet_size; at++) {
        wrong |= (uint64_t)(packet[at] ^ marks[at % 2]);
    }
    return !(wrong & UINT64_C(0xC0C0C0C0C0C0C0C0)) && packet[0] == 0xFF &&
           eegdsp_nctu16_info_fits(packet[1], (uint16_t)run->packet_size);
}

static inline int32_t six_and_six(const uint8_t *at) {
    return (at[0] << 6) + at[1] - ((0x40 << 6) + 0x80);
}

static void nctu16_run(eegdsp_run *run) {
    keep_while(run, 0, nctu16_certain);
    columns(*run, 2, 2, six_and_six);
    unpack_fields(*run, NCTU16_FIELDS, nctu16_fields);
}
