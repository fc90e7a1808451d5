#include "eegdsp_ads1299.h"

enum { ADS1299_FIELDS = 3 };

static size_t ads1299_encode(uint8_t *packet, const int32_t *counts, uint16_t channels,
                             uint32_t counter, const uint8_t *fields) {
    const eegdsp_ads1299_status status = {fields[0], fields[1], fields[2]};
    (void)counter;
    return eegdsp_ads1299_encode(packet, counts, channels, &status);
}

static inline void ads1299_fields(const uint8_t *packet, uint16_t channels, uint8_t *fields) {
    eegdsp_ads1299_status status;
    (void)channels;
    eegdsp_ads1299_read_status(packet, &status);
    fields[0] = status.lead_off_p, fields[1] = status.lead_off_n, fields[2] = status.gpio;
}

static inline bool ads1299_certain(const eegdsp_run *run, const uint8_t *frame, uint32_t status) {
    return eegdsp_get_be32(frame) >> 8 == status &&
           eegdsp_get_be32(frame + run->packet_size) >> 8 == status;
}

/* All the frames of a run have one status word, so it is read once. */
static void ads1299_run(eegdsp_run *run) {
    uint8_t fields[ADS1299_FIELDS], *out = run->fields;
    keep_while(run, 0, ads1299_certain);
    columns(*run, 3, 3, be24);
    ads1299_fields(run->bytes, run->channels, fields);
    for (size_t left = run->packets; left > 0; left--, out += sizeof fields) {
        memcpy(out, fields, sizeof fields);
    }
}
