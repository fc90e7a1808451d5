#include "eegdsp_thinkgear.h"

static eegdsp_status thinkgear_init(eegdsp_decoder *decoder, uint8_t *buffer, size_t size,
                                    uint16_t channels) {
    return channels == 1 ? eegdsp_thinkgear_decoder_init(decoder, buffer, size)
                         : EEGDSP_ERROR_RANGE;
}

static bool thinkgear_start(eegdsp_bulk *bulk) {
    bulk->usual_size = EEGDSP_THINKGEAR_RAW_SIZE;
    return true;
}

static size_t thinkgear_encode(uint8_t *packet, const int32_t *counts, uint16_t channels,
                               uint32_t counter, const uint8_t *fields) {
    (void)channels, (void)counter, (void)fields;
    return eegdsp_thinkgear_encode_raw(packet, counts[0]);
}

static bool thinkgear_frame(eegdsp_bulk *bulk) {
    eegdsp_thinkgear_row row;
    while (eegdsp_thinkgear_next_row(bulk->packet.bytes, &bulk->position, &row)) {
        if (eegdsp_thinkgear_raw_sample(&row, bulk->counts)) {
            bulk->index++;
            bulk->unread = bulk->position + 4 < bulk->packet.size;
            return true;
        }
        if (row.level == 0) {
            eegdsp_bulk_add_reading(bulk, row.code, row.value, row.size);
        }
    }
    return false;
}

static inline bool thinkgear_certain(const eegdsp_run *run, const uint8_t *packet, uint32_t tag) {
    (void)run, (void)tag;
    return eegdsp_get_be32(packet) == UINT32_C(0xAAAA0480) && packet[4] == 2 &&
           (uint8_t)(0x82 + packet[5] + packet[6] + packet[7]) == 0xFF;
}

static void thinkgear_run(eegdsp_run *run) {
    keep_while(run, 0, thinkgear_certain);
    columns(*run, 5, 2, be16);
}
