#include "eegdsp_thinkgear.h"

#include "eegdsp_bytes_impl.h"
#include "eegdsp_decoder_impl.h"

enum { SYNC = 0xAA, EXTENDED = 0x55, FIRST_LONG_CODE = 0x80, LENGTH = 2, PAYLOAD = 3 };

static uint8_t checksum(const uint8_t *payload, size_t size) {
    unsigned sum = 0;
    for (size_t i = 0; i < size; i++) {
        sum += payload[i];
    }
    return (uint8_t)~sum;
}

size_t eegdsp_thinkgear_encode(uint8_t *packet, const uint8_t *payload, size_t size) {
    if (size > EEGDSP_THINKGEAR_MAX_PAYLOAD) {
        return 0;
    }
    packet[0] = packet[1] = SYNC;
    packet[LENGTH] = (uint8_t)size;
    for (size_t i = 0; i < size; i++) {
        packet[PAYLOAD + i] = payload[i];
    }
    packet[PAYLOAD + size] = checksum(payload, size);
    return PAYLOAD + size + 1;
}

size_t eegdsp_thinkgear_encode_raw(uint8_t *packet, int32_t count) {
    uint8_t row[4] = {EEGDSP_THINKGEAR_RAW, 2, 0, 0};
    eegdsp_put_be16(row + 2, (uint16_t)count);
    return eegdsp_thinkgear_encode(packet, row, sizeof row);
}

bool eegdsp_thinkgear_next_row(const uint8_t *packet, uint8_t *position,
                               eegdsp_thinkgear_row *row) {
    const uint8_t *payload = packet + PAYLOAD;
    const int length = packet[LENGTH];
    int at = *position;

    while (at < length && payload[at] == EXTENDED) {
        at++;
    }
    if (at + 2 > length || payload[at] == SYNC) {
        return false;
    }
    row->level = (uint8_t)(at - *position);
    row->code = payload[at++];
    row->size = row->code >= FIRST_LONG_CODE ? payload[at++] : 1;
    row->value = payload + at;
    if (at + row->size > length) {
        return false;
    }
    *position = (uint8_t)(at + row->size);
    return true;
}

static bool is_raw(const eegdsp_thinkgear_row *row) {
    return row->level == 0 && row->code == EEGDSP_THINKGEAR_RAW;
}

bool eegdsp_thinkgear_raw_sample(const eegdsp_thinkgear_row *row, int32_t *count) {
    if (!is_raw(row) || row->size != 2) {
        return false;
    }
    *count = eegdsp_signed16(eegdsp_get_be16(row->value));
    return true;
}

static bool rows_fit(const uint8_t *packet) {
    eegdsp_thinkgear_row row;
    uint8_t position = 0;
    while (eegdsp_thinkgear_next_row(packet, &position, &row)) {
        if (is_raw(&row) && row.size != 2) {
            return false;
        }
    }
    return position == packet[LENGTH];
}

/* Whether a whole raw packet starts inside these bytes. A damaged length takes in the packets
 * behind it, and one time in 256 the checksum agrees. */
static bool hides_a_packet(const uint8_t *bytes, int size) {
    for (int at = 1; at + EEGDSP_THINKGEAR_RAW_SIZE <= size; at++) {
        if (eegdsp_get_be32(bytes + at) == UINT32_C(0xAAAA0480) && bytes[at + 4] == 2 &&
            checksum(bytes + at + PAYLOAD, 4) == bytes[at + 7]) {
            return true;
        }
    }
    return false;
}

static int judge(const eegdsp_decoder *decoder, const uint8_t *bytes, uint16_t available) {
    (void)decoder;
    if (bytes[0] != SYNC || (available > 1 && bytes[1] != SYNC)) {
        return EEGDSP_SKIP;
    }
    if (available <= LENGTH) {
        return EEGDSP_WAIT;
    }
    if (bytes[LENGTH] > EEGDSP_THINKGEAR_MAX_PAYLOAD) {
        return bytes[LENGTH] == SYNC ? EEGDSP_SKIP : EEGDSP_REJECT;
    }

    const int size = PAYLOAD + bytes[LENGTH] + 1;
    if ((int)available < size) {
        return EEGDSP_WAIT;
    }
    const bool intact = checksum(bytes + PAYLOAD, bytes[LENGTH]) == bytes[size - 1] &&
                        rows_fit(bytes) && !hides_a_packet(bytes, size);
    return intact ? size : EEGDSP_REJECT;
}

eegdsp_status eegdsp_thinkgear_decoder_init(eegdsp_decoder *decoder, uint8_t *buffer,
                                            size_t buffer_size) {
    static const eegdsp_framing framing = {judge, NULL, 0};
    return eegdsp_decoder_init(decoder, &framing, 0, buffer, buffer_size,
                               EEGDSP_THINKGEAR_BUFFER_SIZE);
}
