/* Whole buffers of any protocol, to and from arrays. For hosts: it uses the heap.
 *
 * Frames and statistics equal those of the portable decoders fed a byte at a time.
 */
#ifndef EEGDSP_BULK_H
#define EEGDSP_BULK_H

#include "eegdsp_described.h"

typedef struct eegdsp_protocol eegdsp_protocol;

/* Null if there is none of that name. */
const eegdsp_protocol *eegdsp_find_protocol(const char *name);

/* How many samples one node may be ahead of another. The fuzzer sets a small one. */
#ifndef EEGDSP_BULK_NODE_WINDOW
#define EEGDSP_BULK_NODE_WINDOW 2048
#endif

/* Decoded frames. A float32 sample is given as its bits. */
typedef struct {
    int32_t *counts; /* a row for each channel */
    uint8_t *fields; /* field_count bytes for each frame */
    int64_t *index;
    size_t capacity; /* in frames */
    size_t frames;
} eegdsp_block;

/* A value that is sent between the frames. */
typedef struct {
    int64_t index; /* of the next frame */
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

#define EEGDSP_BULK_MAX_CHANNELS 1024

typedef struct {
    const eegdsp_protocol *protocol;
    uint16_t channels;
    size_t field_count; /* of a frame */
    size_t usual_size;  /* of a packet; 0 if there is none */
    size_t packets_per_frame;
    void *state; /* the protocol's own; freed with the decoder */
    eegdsp_layout layout;
    eegdsp_decoder decoder;
    uint8_t buffer[2 * EEGDSP_BULK_MAX_CHANNELS + 2];

    eegdsp_packet packet;
    bool unread;      /* the packet may hold another frame */
    uint8_t position; /* for read_frame; 0 at each new packet */
    int32_t counts[EEGDSP_BULK_MAX_CHANNELS];
    union {
        uint8_t bytes[EEGDSP_BULK_MAX_CHANNELS];
        int32_t words[EEGDSP_BULK_MAX_CHANNELS / 4];
    } fields;
    int64_t index;
    bool staged; /* the frame waits for room in a block */

    eegdsp_reading *readings; /* the caller takes them, and sets reading_count to 0 */
    size_t reading_count, reading_room;
    bool out_of_memory;
} eegdsp_bulk;

/* Null if the protocol cannot have that many channels, or memory ran out. `layout` is for the
 * protocol "described", and is copied; the others take null. */
eegdsp_bulk *eegdsp_bulk_new(const eegdsp_protocol *protocol, uint16_t channels,
                             const eegdsp_layout *layout);
void eegdsp_bulk_free(eegdsp_bulk *bulk);

/* Lets `twin`, newly made with the same arguments, carry on from where `bulk` was last DONE. */
void eegdsp_bulk_copy(eegdsp_bulk *twin, const eegdsp_bulk *bulk);

/* The frames that `size` more bytes give on a clean link; a guess if packet sizes vary. */
size_t eegdsp_bulk_expected_frames(const eegdsp_bulk *bulk, size_t size);

/* Uses up `input` and appends to `block`. On EEGDSP_BULK_FULL, call again with the same input and
 * a block that has room. */
eegdsp_bulk_result eegdsp_bulk_decode(eegdsp_bulk *bulk, eegdsp_input *input, eegdsp_block *block);

/* Frames to encode, one after another, with the protocol's own fields for each. */
typedef struct {
    const eegdsp_protocol *protocol;
    uint16_t channels;
    uint8_t samples_per_packet; /* for encode_all */
    uint32_t counter;           /* of the first frame */
    const int32_t *counts;
    const uint8_t *fields;
    size_t field_count;
    size_t frames;
    const eegdsp_layout *layout;
} eegdsp_encoding;

/* A frame never takes more bytes than this, or than its layout's size. */
#define EEGDSP_BULK_MAX_FRAME_SIZE(channels) (15u * (channels))

/* Returns the bytes written. */
size_t eegdsp_bulk_encode(const eegdsp_encoding *job, uint8_t *out);

#endif
