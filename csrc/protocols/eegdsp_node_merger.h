/* Merges the packets of several nodes into frames, by sample index. Node n is channel n.
 *
 *     eegdsp_node_merger_put(&merger, packet.bytes, &decoder.stats);
 *     while (eegdsp_node_merger_next(&merger, counts, status, &index)) { ... }
 *
 * A frame comes out once every node has sent that sample or a later one, or once some node is a
 * whole window ahead. A node that has no sample for a frame repeats its last value, with the
 * status EEGDSP_NODE_MISSING. An index that no node sent gives no frame.
 */
#ifndef EEGDSP_NODE_MERGER_H
#define EEGDSP_NODE_MERGER_H

#include "eegdsp_node.h"

#ifdef __cplusplus
extern "C" {
#endif

#define EEGDSP_NODE_MAX_CHANNELS 256
#define EEGDSP_NODE_MISSING (-1)

typedef struct {
    int32_t count;
    int32_t status;
} eegdsp_node_cell;

typedef struct {
    int64_t end; /* the index after this node's newest sample */
    int32_t held;
    bool heard;
} eegdsp_node_track;

typedef struct {
    eegdsp_node_track *tracks;
    eegdsp_node_cell *cells;
    int64_t oldest, end; /* the frames in the window */
    int64_t start;       /* of the packet that waits for room in the window */
    uint32_t shift;      /* from the nodes' index to ours; changes when they restart */
    eegdsp_node_header header;
    int32_t samples[EEGDSP_NODE_MAX_SAMPLES];
    uint16_t channels, window;
    bool started, delivered, waiting, draining;
} eegdsp_node_merger;

/* `window` is a power of two, at least 2 * EEGDSP_NODE_MAX_SAMPLES. `tracks` has `channels`
 * entries, and `cells` has channels * window. */
eegdsp_status eegdsp_node_merger_init(eegdsp_node_merger *merger, uint16_t window,
                                      eegdsp_node_track *tracks, eegdsp_node_cell *cells,
                                      uint16_t channels);

/* Takes a packet from the decoder, after eegdsp_node_merger_next has returned false. Adds to
 * `lost`, to `repeated` for a packet sent twice, and to `rejected` for one that comes too late or
 * from an id past the channels. The samples of the last three are left out. */
void eegdsp_node_merger_put(eegdsp_node_merger *merger, const uint8_t *packet,
                            eegdsp_decoder_stats *stats);

/* Returns true and fills a count and a status for each channel if a frame is ready. A status
 * holds the node's own byte, and its rate code in the byte above. */
bool eegdsp_node_merger_next(eegdsp_node_merger *merger, int32_t *counts, int32_t *status,
                             int64_t *index);

/* Stops waiting: eegdsp_node_merger_next gives every frame that is left. */
void eegdsp_node_merger_flush(eegdsp_node_merger *merger);

#ifdef __cplusplus
}
#endif

#endif
