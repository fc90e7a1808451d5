/* Finds the packets of any protocol in a stream of bytes.
 *
 * Each protocol's header has an init function for this decoder, the size of the buffer to give
 * it, and functions that read a packet. A receive interrupt then runs:
 *
 *     eegdsp_packet packet;
 *     eegdsp_decoder_put(&decoder, byte);
 *     while (eegdsp_decoder_next(&decoder, &packet)) {
 *         eegdsp_p2_unpack(packet.bytes, 6, counts);
 *     }
 *
 * While the stream is in order, a packet comes out on its last byte. A doubtful one waits for
 * the bytes after it. After damage the search resumes one byte past the false start, so a packet
 * that began inside a damaged one is kept. The work for one byte is bounded by the buffer size.
 *
 * A decoder belongs to one context: do not call it from both an interrupt and the main loop.
 */
#ifndef EEGDSP_DECODER_H
#define EEGDSP_DECODER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "eegdsp_status.h"

/* Bytes received = decoded_bytes + skipped_bytes + eegdsp_decoder_pending(). */
typedef struct {
    uint64_t packets;  /* accepted */
    uint64_t lost;     /* missing by the counter: a lower bound, since counters wrap */
    uint64_t repeated; /* accepted with the same counter as the packet before */
    uint64_t rejected; /* began like a packet and failed a check */
    uint64_t skipped_bytes;
    uint64_t decoded_bytes;
} eegdsp_decoder_stats;

typedef struct {
    const uint8_t *bytes; /* valid until the next eegdsp_decoder_put */
    uint16_t size;
    int64_t index; /* the counter unwrapped; rises by one if it repeats or there is none */
} eegdsp_packet;

typedef struct eegdsp_decoder eegdsp_decoder;

/* Adds a byte. Returns false, and does not take it, if the buffer is full: that can happen only
 * if eegdsp_decoder_next was not called until it returned false. */
bool eegdsp_decoder_put(eegdsp_decoder *decoder, uint8_t byte);

/* Returns true and fills `packet` if one is ready. */
bool eegdsp_decoder_next(eegdsp_decoder *decoder, eegdsp_packet *packet);

/* Marks the end of the stream. eegdsp_decoder_next then gives the packets that were waiting and
 * skips the rest. Once it has returned false, the decoder takes bytes again. */
void eegdsp_decoder_flush(eegdsp_decoder *decoder);

/* Bytes that are neither decoded nor skipped yet. */
uint16_t eegdsp_decoder_pending(const eegdsp_decoder *decoder);

/* Finds the next packet in the caller's own memory, such as a DMA block, without copying. Nothing
 * may be pending. Moves *bytes and *size past what it used. When it returns false, the bytes left
 * fit the decoder's buffer, and must be offered again with more behind them. */
bool eegdsp_decoder_scan(eegdsp_decoder *decoder, const uint8_t **bytes, size_t *size,
                         eegdsp_packet *packet);

/* The rest is for the protocols themselves; applications read only `stats`. */

/* A judge returns the size of the packet that starts at bytes[0], or one of these. Apart from
 * EEGDSP_WAIT, its verdict must not change when more bytes are available: that is what makes
 * every split of a stream decode alike. */
enum { EEGDSP_WAIT = 0, EEGDSP_SKIP = -1, EEGDSP_REJECT = -2 };

typedef struct {
    int (*judge)(const eegdsp_decoder *decoder, const uint8_t *bytes, uint16_t available);
    uint32_t (*tag)(const uint8_t *packet); /* the counter, or what else to remember; or null */
    uint16_t counter_mask;                  /* 0 if the tag is no counter */
} eegdsp_framing;

struct eegdsp_decoder {
    eegdsp_decoder_stats stats;
    int64_t index; /* of the last packet */
    uint32_t tag;  /* of the last packet */
    const eegdsp_framing *framing;
    uint8_t *buffer;
    uint16_t capacity, start, end;
    uint16_t packet_size; /* 0 if it varies */
    uint16_t gap;         /* bytes skipped since the last packet; saturates */
    uint8_t last_skipped;
    bool started; /* a packet has been accepted */
    bool ending;  /* no more bytes will come */
};

eegdsp_status eegdsp_decoder_init(eegdsp_decoder *decoder, const eegdsp_framing *framing,
                                  uint16_t packet_size, uint8_t *buffer, size_t buffer_size,
                                  uint16_t needed_size);

/* How far `counter` is ahead of the last packet's. */
static inline uint16_t eegdsp_decoder_step(const eegdsp_decoder *decoder, uint32_t counter) {
    return (uint16_t)((counter - decoder->tag) & decoder->framing->counter_mask);
}

/* Whether `counter` is the next one, allowing for a few packets in the bytes just skipped. */
bool eegdsp_decoder_expects(const eegdsp_decoder *decoder, uint32_t counter);

/* Whether a judge that wants `wanted` bytes has to wait for them. */
static inline bool eegdsp_decoder_awaits(const eegdsp_decoder *decoder, uint16_t available,
                                         unsigned wanted) {
    return available < wanted && !decoder->ending;
}

#endif
