/* What the bulk loops ask of a protocol. The table of them is in eegdsp_protocols.c. */
#ifndef EEGDSP_PROTOCOL_H
#define EEGDSP_PROTOCOL_H

#include "eegdsp_runs.h"

struct eegdsp_protocol {
    const char *name;
    /* Null if `start` does it. */
    eegdsp_status (*init)(eegdsp_decoder *, uint8_t *buffer, size_t size, uint16_t channels);
    void (*unpack)(const uint8_t *packet, uint16_t channels, int32_t *counts);
    size_t (*encode)(uint8_t *packet, const int32_t *counts, uint16_t channels, uint32_t counter,
                     const uint8_t *fields);

    /* The rest is optional. A field is a byte that is no sample; the Python module names them. */
    void (*read_fields)(const uint8_t *packet, uint16_t channels, uint8_t *fields);
    size_t field_count;
    void (*take_run)(eegdsp_run *); /* the fast path */
    bool (*start)(eegdsp_bulk *);   /* allocates `state`, and may correct the sizes */
    void (*copy_state)(eegdsp_bulk *twin, const eegdsp_bulk *); /* if decoding changes `state` */

    /* Where a packet is not one frame, or has a layout, these replace unpack, read_fields and
     * encode. */
    bool (*read_frame)(eegdsp_bulk *); /* sets counts, fields, index and unread; false if none */
    bool (*flush)(eegdsp_bulk *);      /* the same, at the end of the stream */
    size_t (*encode_all)(const eegdsp_encoding *, uint8_t *out);
};

/* Keeps a reading, unless its value is too long for an eegdsp_reading. */
void eegdsp_bulk_add_reading(eegdsp_bulk *bulk, uint8_t code, const uint8_t *value, uint8_t size);

#endif
