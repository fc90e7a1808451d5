#include "eegdsp_veerg.h"

enum { VEERG_FIELDS = 6 };

static eegdsp_status veerg_init(eegdsp_decoder *decoder, uint8_t *buffer, size_t size,
                                uint16_t channels) {
    return channels == EEGDSP_VEERG_CHANNELS ? eegdsp_veerg_decoder_init(decoder, buffer, size)
                                             : EEGDSP_ERROR_RANGE;
}

static void veerg_unpack(const uint8_t *packet, uint16_t channels, int32_t *counts) {
    float microvolts[EEGDSP_VEERG_CHANNELS];
    (void)channels;
    eegdsp_veerg_unpack(packet, microvolts);
    memcpy(counts, microvolts, sizeof microvolts);
}

static size_t veerg_encode(uint8_t *packet, const int32_t *counts, uint16_t channels,
                           uint32_t counter, const uint8_t *fields) {
    const eegdsp_veerg_status status = {(uint16_t)counter, fields[0], fields[1], fields[2],
                                        fields[3]};
    float microvolts[EEGDSP_VEERG_CHANNELS];
    (void)channels;
    memcpy(microvolts, counts, sizeof microvolts);
    return eegdsp_veerg_encode(packet, microvolts, &status);
}

/* The counter's high and low byte, the filters, the errors, and lead-off P and N. */
static inline void veerg_fields(const uint8_t *packet, uint16_t channels, uint8_t *fields) {
    (void)channels;
    memcpy(fields, packet + 1, VEERG_FIELDS);
}

/* The state is a table: after[n][byte] is the CRC of that byte with n zero bytes after it. */
static bool veerg_start(eegdsp_bulk *bulk) {
    uint16_t (*after)[256] = bulk->state = malloc(8 * sizeof *after);
    for (size_t byte = 0; after && byte < 256; byte++) {
        const uint8_t message[2] = {(uint8_t)byte, 0};
        after[0][byte] = eegdsp_crc16(0, message, 1);
        for (size_t zeros = 1; zeros < 8; zeros++) {
            after[zeros][byte] = eegdsp_crc16(after[zeros - 1][byte], message + 1, 1);
        }
    }
    return after;
}

static inline bool veerg_certain(const eegdsp_run *run, const uint8_t *packet, uint32_t counter) {
    static const uint8_t exponents[8] = {0x7F, 0, 0, 0, 0x7F, 0, 0, 0};
    static const uint8_t ones[8] = {0x01, 0, 0, 0, 0x01, 0, 0, 0};
    const uint16_t (*after)[256] = (const uint16_t (*)[256])run->with;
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

static inline int32_t be32(const uint8_t *at) {
    return eegdsp_signed32(eegdsp_get_be32(at));
}

static void veerg_run(eegdsp_run *run) {
    keep_while(run, 1, veerg_certain);
    columns(*run, 8, 4, be32);
    unpack_fields(*run, VEERG_FIELDS, veerg_fields);
}
