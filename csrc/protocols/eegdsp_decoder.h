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
 * Arguments come in the order of the filters': what is acted on (the decoder or the packet), then
 * inputs, then outputs. Every _init takes `channels` last.
 *
 * A decoder belongs to one context: do not call it from both an interrupt and the main loop.
 *
 * If a packet loses its last byte and the next one starts with the same value, the bytes are those
 * of a stream in which the second packet lost its first byte. The second is then the one skipped.
 */
#ifndef EEGDSP_DECODER_H
#define EEGDSP_DECODER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "eegdsp_status.h"

#ifdef __cplusplus
extern "C" {
#endif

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

/* Applications read `stats`. The other fields are private. */
struct eegdsp_decoder {
    eegdsp_decoder_stats stats;
    int64_t index; /* of the last packet */
    uint32_t tag;  /* of the last packet */
    const struct eegdsp_framing *framing;
    const void *layout; /* of a packet that is described at run time */
    uint8_t *buffer;
    uint16_t capacity, start, end;
    uint16_t packet_size; /* 0 if it varies */
    uint16_t tag_offset;  /* where in a packet the framing reads its tag */
    uint16_t gap;         /* bytes skipped since the last packet; saturates */
    uint8_t last_skipped;
    bool started; /* a packet has been accepted */
    bool ending;  /* no more bytes will come */
};

#ifdef __cplusplus
}
#endif

#endif
