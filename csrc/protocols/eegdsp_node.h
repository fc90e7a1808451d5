/* Packets of a smart electrode: up to 64 samples of one channel, compressed without loss. The
 * format is eegdsp's own. Each packet decodes alone. Numbers are big-endian.
 *
 *     0 E7   1 packet size   2 node id   3 status   4-6 index of the first sample
 *     7 predictor (top two bits), sample count - 1   8 rate code (top three), Rice parameter k
 *     9 weight w, signed   10-12 first sample   the other samples, padded with zero bits   CRC-16
 *
 * With d1 and d2 the last two differences between samples (0 before there are any), predictors
 * 1, 2 and 3 expect the next difference to be 0, floor(w d1 / 64) and floor(w d1 / 64) - d2. The
 * last cancels a sine, such as mains hum, of any frequency. All sums wrap at 24 bits.
 *
 * An error e becomes u = 2e, or -2e - 1 if negative, and is sent as u >> k one bits, a zero, and
 * the low k bits of u. From twelve one bits up it is sent as twelve ones and the 24 bits of u.
 * Predictor 0 sends plain 24-bit samples, which bounds a packet at EEGDSP_NODE_MAX_SIZE(count).
 *
 * Samples are signed, and bits are sent most significant first. With predictor 1, w is 0. The CRC
 * is CRC-16/CCITT-FALSE of all the bytes before it.
 */
#ifndef EEGDSP_NODE_H
#define EEGDSP_NODE_H

#include "eegdsp_decoder.h"

#ifdef __cplusplus
extern "C" {
#endif

#define EEGDSP_NODE_TOP_RATE 16000u
#define EEGDSP_NODE_MAX_SAMPLES 64
#define EEGDSP_NODE_MAX_SIZE(count) (12u + 3u * (count))
#define EEGDSP_NODE_BUFFER_SIZE EEGDSP_NODE_MAX_SIZE(EEGDSP_NODE_MAX_SAMPLES)

typedef struct {
    uint32_t index; /* of the first sample, on a clock that all nodes share; 24 bits are sent */
    uint8_t id;
    uint8_t status;    /* the node's own flags, passed on unchanged */
    uint8_t count;     /* 1 to EEGDSP_NODE_MAX_SAMPLES */
    uint8_t rate_code; /* 0 to 7: the node samples at EEGDSP_NODE_TOP_RATE >> rate_code */
} eegdsp_node_header;

/* Writes at most EEGDSP_NODE_MAX_SIZE(header->count) bytes and returns how many, or 0 if the count
 * is out of range. Uses the low 24 bits of each sample. Needs no division and no 64-bit numbers. */
size_t eegdsp_node_encode(uint8_t *packet, const int32_t *samples,
                          const eegdsp_node_header *header);

/* This decoder only finds packets; eegdsp_node_merger.h puts them in order and counts losses. */
eegdsp_status eegdsp_node_decoder_init(eegdsp_decoder *decoder, uint8_t *buffer,
                                       size_t buffer_size);

/* Reads a packet from the decoder. `samples` has room for EEGDSP_NODE_MAX_SAMPLES. */
void eegdsp_node_unpack(const uint8_t *packet, eegdsp_node_header *header, int32_t *samples);

#ifdef __cplusplus
}
#endif

#endif
