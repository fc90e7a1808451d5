/* The fast path: runs of packets that the portable decoder is certain to accept, one after another
 * with no loss. A run is checked first, then unpacked a channel at a time while it is in cache.
 * These loops are inline, so that the functions a protocol gives them are inlined too.
 */
#ifndef EEGDSP_RUNS_H
#define EEGDSP_RUNS_H

#include <string.h>

#include "eegdsp_bulk.h"
#include "eegdsp_bytes_impl.h"

/* Bytes past a run's last packet that may be read. */
#define EEGDSP_RUN_LOOKAHEAD 4

/* A protocol's take_run shortens `packets` to the certain ones, and unpacks those. */
typedef struct {
    const eegdsp_decoder *decoder; /* as the packet before the run left it */
    uint16_t channels;
    const uint8_t *bytes;
    size_t packet_size, packets;
    int32_t *counts; /* channel c goes to counts + c * stride */
    size_t stride;
    uint8_t *fields;
    int64_t index;    /* of the first frame */
    const void *with; /* for the check; at first, the protocol's state */
} eegdsp_run;

/* Each packet's tag must be `step` more than that of the one before. */
static inline void keep_while(eegdsp_run *run, uint32_t step,
                              bool (*certain)(const eegdsp_run *, const uint8_t *, uint32_t)) {
    uint32_t tag = run->decoder->tag;
    size_t kept = 0;
#pragma GCC unroll 4
    for (; kept < run->packets; kept++) {
        if (!certain(run, run->bytes + kept * run->packet_size, tag += step)) {
            break;
        }
    }
    run->packets = kept;
}

/* Unpacks values that are `width` bytes apart, from `offset` on. */
static inline void columns(eegdsp_run run, size_t offset, size_t width,
                           int32_t (*value)(const uint8_t *)) {
    const size_t size = run.packet_size;
    for (size_t c = 0; c < run.channels; c++) {
        const uint8_t *at = run.bytes + offset + c * width;
        int32_t *row = run.counts + c * run.stride;
        size_t i = 0;
        for (; i + 4 <= run.packets; i += 4, at += 4 * size) {
            row[i] = value(at);
            row[i + 1] = value(at + size);
            row[i + 2] = value(at + 2 * size);
            row[i + 3] = value(at + 3 * size);
        }
        for (; i < run.packets; i++, at += size) {
            row[i] = value(at);
        }
    }
}

static inline void unpack_fields(eegdsp_run run, size_t count,
                                 void (*read)(const uint8_t *, uint16_t, uint8_t *)) {
#pragma GCC unroll 4
    for (size_t i = 0; i < run.packets; i++) {
        read(run.bytes + i * run.packet_size, run.channels, run.fields + i * count);
    }
}

/* Masks and packets are both loaded this way, so the host's byte order does not matter. */
static inline uint64_t load64(const uint8_t *bytes) {
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    return word;
}

static inline int32_t be16(const uint8_t *at) {
    return eegdsp_signed16(eegdsp_get_be16(at));
}

static inline int32_t be24(const uint8_t *at) {
    return eegdsp_signed24(eegdsp_get_be32(at) >> 8);
}

#endif
