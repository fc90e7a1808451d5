/* eegdsp_node_encode in small steps, for firmware that must go on sampling meanwhile. */
#ifndef EEGDSP_NODE_STEPS_IMPL_H
#define EEGDSP_NODE_STEPS_IMPL_H

#include "eegdsp_node.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Two weights take 16 steps each, three Rice parameters up to 25 each, the samples 8, the CRC 1. */
#define EEGDSP_NODE_MOST_STEPS 116

typedef struct {
    int predictor;
    int weight;
    unsigned rice;
} eegdsp_node_coding;

/* The last sample and the two differences that led to it. */
typedef struct {
    uint32_t sample;
    int32_t d1, d2;
} eegdsp_node_history;

typedef struct eegdsp_node_job eegdsp_node_job;

struct eegdsp_node_job {
    void (*step)(eegdsp_node_job *job); /* Call it until it is null. */
    size_t size;                        /* of the packet, once it is done */

    uint8_t *packet;
    const int32_t *samples;
    const eegdsp_node_header *header;
    eegdsp_node_coding trial, best;
    unsigned trial_bits, best_bits;
    int half; /* of the range of weights still open, which starts at trial.weight */
    uint32_t error_below;
    eegdsp_node_history past;
    int written;       /* samples */
    unsigned position; /* in bits */
};

/* The header's count must be in range. The three arguments stay in use until the job is done. No
 * step does more than go through the samples once.
 */
void eegdsp_node_job_start(eegdsp_node_job *job, uint8_t *packet, const int32_t *samples,
                           const eegdsp_node_header *header);

#ifdef __cplusplus
}
#endif

#endif
