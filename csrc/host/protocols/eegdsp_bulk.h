/* Whole buffers of any protocol, to and from arrays. For hosts: it uses the heap.
 *
 * Frames and statistics equal those of the portable decoders fed a byte at a time.
 */
#ifndef EEGDSP_BULK_H
#define EEGDSP_BULK_H

#include "eegdsp_decoder.h"

typedef enum {
    EEGDSP_PROTOCOL_P2,
    EEGDSP_PROTOCOL_P3,
    EEGDSP_PROTOCOL_CYTON,
    EEGDSP_PROTOCOL_DAISY,
    EEGDSP_PROTOCOL_ADS1299,
    EEGDSP_PROTOCOL_THINKGEAR,
    EEGDSP_PROTOCOL_NCTU16,
    EEGDSP_PROTOCOL_VEERG,
    EEGDSP_PROTOCOL_NODE,
    EEGDSP_PROTOCOL_PCM16,
    EEGDSP_PROTOCOLS
} eegdsp_protocol;

/* How many samples one node may be ahead of another. The fuzzer sets a small one. */
#ifndef EEGDSP_BULK_NODE_WINDOW
#define EEGDSP_BULK_NODE_WINDOW 2048
#endif

/* Decoded frames, a column each. The rows are the channels, then the aux rows: four packet bytes
 * each in wire order, or for nodes each one's status. VeeRg values are float32 bit patterns. */
typedef struct {
    int32_t *rows;
    int64_t *index;
    size_t capacity; /* the length of a row */
    size_t frames;
} eegdsp_block;

/* A ThinkGear row other than a raw sample. */
typedef struct {
    int64_t index; /* of the next raw sample */
    uint8_t code;
    uint8_t size;
    uint8_t value[38];
} eegdsp_reading;

typedef struct {
    const uint8_t *bytes;
    size_t size;
    size_t lent; /* how many of the bytes before `bytes` were put in the decoder's buffer */
    bool last;   /* the stream ends with these bytes */
} eegdsp_input;

typedef enum { EEGDSP_BULK_DONE, EEGDSP_BULK_FULL, EEGDSP_BULK_NO_MEMORY } eegdsp_bulk_result;

typedef struct eegdsp_bulk eegdsp_bulk;

/* Null if the protocol cannot have that many channels, or memory ran out. */
eegdsp_bulk *eegdsp_bulk_new(eegdsp_protocol protocol, uint16_t channels);
void eegdsp_bulk_free(eegdsp_bulk *bulk);

const eegdsp_decoder *eegdsp_bulk_decoder(const eegdsp_bulk *bulk);
size_t eegdsp_bulk_rows(const eegdsp_bulk *bulk);

/* The frames that `size` more bytes give on a clean link; a guess if packet sizes vary. */
size_t eegdsp_bulk_expected_frames(const eegdsp_bulk *bulk, size_t size);

/* Uses up `input` and appends to `block`. On EEGDSP_BULK_FULL, call again with the same input and
 * a block that has room. */
eegdsp_bulk_result eegdsp_bulk_decode(eegdsp_bulk *bulk, eegdsp_input *input, eegdsp_block *block);

/* The readings since the last call. They are valid until the next eegdsp_bulk_decode. */
const eegdsp_reading *eegdsp_bulk_take_readings(eegdsp_bulk *bulk, size_t *count);

/* Frames to encode, one after another, with the protocol's own aux bytes for each. */
typedef struct {
    eegdsp_protocol protocol;
    uint16_t channels;
    uint8_t samples_per_packet; /* nodes only */
    uint32_t counter;           /* of the first frame */
    const int32_t *counts;
    const uint8_t *aux;
    size_t aux_size;
    size_t frames;
} eegdsp_encoding;

/* A frame never takes more bytes than this. */
#define EEGDSP_BULK_MAX_FRAME_SIZE(channels) (15u * (channels))

/* Returns the bytes written. */
size_t eegdsp_bulk_encode(const eegdsp_encoding *job, uint8_t *out);

#endif
