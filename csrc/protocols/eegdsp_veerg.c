#include "eegdsp_veerg.h"

#include "eegdsp_bytes_impl.h"
#include "eegdsp_decoder_impl.h"

enum { SOH = 0x01, STX = 0x02, ETX = 0x03, VALUES = 8, CRC = 40, SIZE = EEGDSP_VEERG_SIZE };

typedef union {
    float value;
    uint32_t bits;
} binary32;

size_t eegdsp_veerg_encode(uint8_t *packet, const float *microvolts,
                           const eegdsp_veerg_status *status) {
    packet[0] = SOH;
    eegdsp_put_be16(packet + 1, status->counter);
    packet[3] = status->filters;
    packet[4] = status->errors;
    packet[5] = status->lead_off_p;
    packet[6] = status->lead_off_n;
    packet[VALUES - 1] = STX;
    for (int c = 0; c < EEGDSP_VEERG_CHANNELS; c++) {
        const binary32 number = {microvolts[c]};
        packet[VALUES + 4 * c] = (uint8_t)(number.bits >> 24);
        eegdsp_put_be24(packet + VALUES + 4 * c + 1, number.bits);
    }
    eegdsp_put_be16(packet + CRC, eegdsp_crc16(EEGDSP_CRC16_START, packet, CRC));
    packet[SIZE - 1] = ETX;
    return SIZE;
}

void eegdsp_veerg_read_status(const uint8_t *packet, eegdsp_veerg_status *status) {
    status->counter = eegdsp_get_be16(packet + 1);
    status->filters = packet[3];
    status->errors = packet[4];
    status->lead_off_p = packet[5];
    status->lead_off_n = packet[6];
}

void eegdsp_veerg_unpack(const uint8_t *packet, float *microvolts) {
    for (int c = 0; c < EEGDSP_VEERG_CHANNELS; c++) {
        binary32 number;
        number.bits = eegdsp_get_be32(packet + VALUES + 4 * c);
        microvolts[c] = number.value;
    }
}

static bool all_finite(const uint8_t *packet) {
    for (int at = VALUES; at < CRC; at += 4) {
        if ((eegdsp_get_be16(packet + at) & 0x7F80u) == 0x7F80u) {
            return false;
        }
    }
    return true;
}

static int judge(const eegdsp_decoder *decoder, const uint8_t *bytes, uint16_t available) {
    (void)decoder;
    if (bytes[0] != SOH || (available >= VALUES && bytes[VALUES - 1] != STX)) {
        return EEGDSP_SKIP;
    }
    if (available < SIZE) {
        return EEGDSP_WAIT;
    }
    const bool intact = bytes[SIZE - 1] == ETX && all_finite(bytes) &&
                        eegdsp_crc16(EEGDSP_CRC16_START, bytes, CRC + 2) == 0;
    return intact ? SIZE : EEGDSP_REJECT;
}

static uint32_t counter_of(const uint8_t *packet) {
    return eegdsp_get_be16(packet + 1);
}

eegdsp_status eegdsp_veerg_decoder_init(eegdsp_decoder *decoder, uint8_t *buffer,
                                        size_t buffer_size) {
    static const eegdsp_framing framing = {judge, counter_of, 0xFFFF};
    return eegdsp_decoder_init(decoder, &framing, SIZE, buffer, buffer_size, SIZE);
}
