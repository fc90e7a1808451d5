#include "eegdsp_runs.h"

#include <string.h>

#include "eegdsp_bytes_impl.h"
#include "eegdsp_cyton.h"
#include "eegdsp_nctu16.h"
#include "eegdsp_veerg.h"
#include "eegdsp_checks_impl.h"

void eegdsp_crc_tables_init(eegdsp_crc_tables *tables) {
    for (size_t byte = 0; byte < 256; byte++) {
        const uint8_t message[2] = {(uint8_t)byte, 0};
        tables->after[0][byte] = eegdsp_crc16(0, message, 1);
        for (size_t zeros = 1; zeros < 8; zeros++) {
            tables->after[zeros][byte] =
                eegdsp_crc16(tables->after[zeros - 1][byte], message + 1, 1);
        }
    }
}

/* Masks and packets are both loaded this way, so the host's byte order does not matter. */
static uint64_t load64(const uint8_t *bytes) {
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    return word;
}

typedef struct {
    size_t size;
    uint8_t mask[24], wanted[24];
    const eegdsp_crc_tables *tables;
} pattern;

static void expect_bits(pattern *fixed, size_t at, uint8_t mask, uint8_t wanted) {
    fixed->mask[at] = mask;
    fixed->wanted[at] = wanted;
}

/* Checks the fixed bits of a packet of 5 to 17 bytes, with three loads that may overlap. */
static inline bool matches(const pattern *fixed, const uint8_t *packet) {
    const size_t last = fixed->size > 8 ? fixed->size - 8 : 0, middle = last / 2;
    return !(((load64(packet) & load64(fixed->mask)) ^ load64(fixed->wanted)) |
             ((load64(packet + middle) & load64(fixed->mask + middle)) ^
              load64(fixed->wanted + middle)) |
             ((load64(packet + last) & load64(fixed->mask + last)) ^ load64(fixed->wanted + last)));
}

static inline bool p2_certain(const pattern *fixed, const uint8_t *packet, uint32_t counter) {
    return matches(fixed, packet) && packet[3] == (uint8_t)counter;
}

static inline bool p3_certain(const pattern *fixed, const uint8_t *packet, uint32_t counter) {
    return matches(fixed, packet) && packet[0] >> 1 == (counter & 0x3F);
}

static inline bool cyton_certain(const pattern *fixed, const uint8_t *packet, uint32_t counter) {
    const uint8_t *next = packet + fixed->size;
    return packet[0] == 0xA0 && packet[1] == (uint8_t)counter &&
           eegdsp_cyton_is_stop_byte(next[-1]) && next[0] == 0xA0 &&
           next[1] == (uint8_t)(counter + 1);
}

static inline bool ads1299_certain(const pattern *fixed, const uint8_t *frame, uint32_t status) {
    return eegdsp_get_be32(frame) >> 8 == status &&
           eegdsp_get_be32(frame + fixed->size) >> 8 == status;
}

static inline bool thinkgear_certain(const pattern *fixed, const uint8_t *packet, uint32_t tag) {
    (void)fixed, (void)tag;
    return eegdsp_get_be32(packet) == UINT32_C(0xAAAA0480) && packet[4] == 2 &&
           (uint8_t)(0x82 + packet[5] + packet[6] + packet[7]) == 0xFF;
}

static inline bool nctu16_certain(const pattern *fixed, const uint8_t *packet, uint32_t tag) {
    static const uint8_t marks[8] = {0x40, 0x80, 0x40, 0x80, 0x40, 0x80, 0x40, 0x80};
    uint64_t wrong = 0;
    size_t at = 2;
    (void)tag;
    for (; at + 8 <= fixed->size; at += 8) {
        wrong |= load64(packet + at) ^ load64(marks);
    }
    for (; at < fixed->size; at++) {
        wrong |= (uint64_t)(packet[at] ^ marks[at % 2]);
    }
    return !(wrong & UINT64_C(0xC0C0C0C0C0C0C0C0)) && packet[0] == 0xFF &&
           eegdsp_nctu16_info_fits(packet[1], (uint16_t)fixed->size);
}

static inline bool veerg_certain(const pattern *fixed, const uint8_t *packet, uint32_t counter) {
    static const uint8_t exponents[8] = {0x7F, 0, 0, 0, 0x7F, 0, 0, 0};
    static const uint8_t ones[8] = {0x01, 0, 0, 0, 0x01, 0, 0, 0};
    const uint16_t (*after)[256] = fixed->tables->after;
    uint64_t huge = 0;
    unsigned crc = EEGDSP_CRC16_START;
    for (const uint8_t *at = packet; at < packet + 40; at += 8) {
        crc = after[7][at[0] ^ crc >> 8] ^ after[6][at[1] ^ (crc & 0xFF)] ^
              (after[5][at[2]] ^ after[4][at[3]] ^ after[3][at[4]] ^ after[2][at[5]] ^
               after[1][at[6]] ^ after[0][at[7]]);
        /* Seven exponent bits set carry into the eighth: a value that may not be finite. */
        huge |= at == packet ? 0 : (load64(at) & load64(exponents)) + load64(ones);
    }
    return crc == eegdsp_get_be16(packet + 40) && !(huge & UINT64_C(0x8080808080808080)) &&
           packet[0] == 0x01 && packet[7] == 0x02 && packet[42] == 0x03 &&
           eegdsp_get_be16(packet + 1) == (uint16_t)counter;
}

static inline void keep_while(eegdsp_run *run, const pattern *fixed, uint32_t tag, uint32_t step,
                              bool (*certain)(const pattern *, const uint8_t *, uint32_t)) {
    size_t kept = 0;
    while (kept < run->packets && certain(fixed, run->bytes + kept * fixed->size, tag += step)) {
        kept++;
    }
    run->packets = kept;
}

void eegdsp_run_check(eegdsp_run *run, uint32_t tag, const eegdsp_crc_tables *tables) {
    const size_t size = run->packet_size;
    pattern fixed = {size, {0}, {0}, tables};

    switch (run->protocol) {
    case EEGDSP_PROTOCOL_P2:
        expect_bits(&fixed, 0, 0xFF, 0xA5);
        expect_bits(&fixed, 1, 0xFF, 0x5A);
        expect_bits(&fixed, 2, 0xFF, 0x02);
        for (size_t at = 4; at < size; at += 2) {
            expect_bits(&fixed, at, at + 1 < size ? 0xFC : 0xF0, 0);
        }
        keep_while(run, &fixed, tag, 1, p2_certain);
        break;
    case EEGDSP_PROTOCOL_P3:
        for (size_t at = 0; at < size; at++) {
            expect_bits(&fixed, at, at > 1 && at % 3 == 1 ? 0x88 : 0x80, at + 1 < size ? 0 : 0x80);
        }
        keep_while(run, &fixed, tag, 1, p3_certain);
        break;
    case EEGDSP_PROTOCOL_CYTON:
    case EEGDSP_PROTOCOL_DAISY:
        keep_while(run, &fixed, tag, 1, cyton_certain);
        break;
    case EEGDSP_PROTOCOL_ADS1299:
        keep_while(run, &fixed, tag, 0, ads1299_certain);
        break;
    case EEGDSP_PROTOCOL_THINKGEAR:
        keep_while(run, &fixed, tag, 0, thinkgear_certain);
        break;
    case EEGDSP_PROTOCOL_NCTU16:
        keep_while(run, &fixed, tag, 0, nctu16_certain);
        break;
    case EEGDSP_PROTOCOL_VEERG:
        keep_while(run, &fixed, tag, 1, veerg_certain);
        break;
    case EEGDSP_PROTOCOL_PCM16:
        break;
    default:
        run->packets = 0;
    }
}

static inline int32_t be16(const uint8_t *at) {
    return eegdsp_signed16(eegdsp_get_be16(at));
}

static inline int32_t le16(const uint8_t *at) {
    return eegdsp_signed16((uint16_t)(at[1] << 8 | at[0]));
}

static inline int32_t be24(const uint8_t *at) {
    return eegdsp_signed24(eegdsp_get_be32(at) >> 8);
}

static inline int32_t be32(const uint8_t *at) {
    return eegdsp_signed32(eegdsp_get_be32(at));
}

static inline int32_t six_and_six(const uint8_t *at) {
    return (at[0] << 6) + at[1] - ((0x40 << 6) + 0x80);
}

static inline int32_t p3_first(const uint8_t *at) {
    return (at[2] & 0x70) << 3 | at[0];
}

static inline int32_t p3_second(const uint8_t *at) {
    return (at[2] & 0x07) << 7 | at[1];
}

/* Unpacks values that are `width` bytes apart, from `offset` on, into rows. */
static inline void columns(eegdsp_run run, size_t offset, size_t width, int32_t *rows,
                           size_t stride, int32_t (*value)(const uint8_t *)) {
    const size_t size = run.packet_size;
    for (size_t c = 0; c < run.channels; c++) {
        const uint8_t *at = run.bytes + offset + c * width;
        int32_t *row = rows + c * stride;
        size_t i = 0;
        for (; i + 4 <= run.packets; i += 4, at += 4 * size) {
            row[i] = value(at);
            row[i + 1] = value(at + size);
            row[i + 2] = value(at + 2 * size);
            row[i + 3] = value(at + 3 * size);
        }
        for (; i < run.packets; i++, at += size) {
            row[i] = value(at);
        }
    }
}

void eegdsp_run_unpack(const eegdsp_run *run, int32_t *rows, size_t stride) {
    eegdsp_run half = *run;
    half.channels /= 2;

    switch (run->protocol) {
    case EEGDSP_PROTOCOL_P2:
        columns(*run, 4, 2, rows, stride, be16);
        break;
    case EEGDSP_PROTOCOL_P3:
        columns(half, 2, 3, rows, 2 * stride, p3_first);
        columns(half, 2, 3, rows + stride, 2 * stride, p3_second);
        break;
    case EEGDSP_PROTOCOL_CYTON:
        columns(*run, 2, 3, rows, stride, be24);
        break;
    case EEGDSP_PROTOCOL_DAISY:
        half.packet_size *= 2;
        half.packets /= 2;
        columns(half, EEGDSP_CYTON_SIZE + 2, 3, rows, stride, be24);
        columns(half, 2, 3, rows + half.channels * stride, stride, be24);
        break;
    case EEGDSP_PROTOCOL_ADS1299:
        columns(*run, 3, 3, rows, stride, be24);
        break;
    case EEGDSP_PROTOCOL_THINKGEAR:
        columns(*run, 5, 2, rows, stride, be16);
        break;
    case EEGDSP_PROTOCOL_NCTU16:
        columns(*run, 2, 2, rows, stride, six_and_six);
        break;
    case EEGDSP_PROTOCOL_VEERG:
        columns(*run, 8, 4, rows, stride, be32);
        break;
    case EEGDSP_PROTOCOL_PCM16:
        columns(*run, 0, 2, rows, stride, le16);
        break;
    default:
        break;
    }
}
