#include "eegdsp_bulk.h"

#include <string.h>

#include "eegdsp_ads1299.h"
#include "eegdsp_cyton.h"
#include "eegdsp_nctu16.h"
#include "eegdsp_node.h"
#include "eegdsp_p2.h"
#include "eegdsp_p3.h"
#include "eegdsp_pcm16.h"
#include "eegdsp_thinkgear.h"
#include "eegdsp_veerg.h"

static size_t encode_frame(const eegdsp_encoding *job, size_t frame, uint8_t *out) {
    const int32_t *counts = job->counts + frame * job->channels;
    const uint8_t *aux = job->aux + frame * job->aux_size;
    const uint32_t counter = (uint32_t)(job->counter + frame);

    switch (job->protocol) {
    case EEGDSP_PROTOCOL_P2:
        return eegdsp_p2_encode(out, counts, job->channels, (uint8_t)counter, aux[0]);
    case EEGDSP_PROTOCOL_P3:
        return eegdsp_p3_encode(out, counts, job->channels, (uint8_t)counter, aux[0]);
    case EEGDSP_PROTOCOL_CYTON:
        return eegdsp_cyton_encode(out, counts, (uint8_t)counter, aux + 1, aux[0]);
    case EEGDSP_PROTOCOL_DAISY:
        out += eegdsp_cyton_encode(out, counts + EEGDSP_CYTON_CHANNELS, (uint8_t)(2 * counter),
                                   aux + 2, aux[0]);
        return 2 * eegdsp_cyton_encode(out, counts, (uint8_t)(2 * counter + 1),
                                       aux + 2 + EEGDSP_CYTON_AUX_SIZE, aux[1]);
    case EEGDSP_PROTOCOL_ADS1299: {
        const eegdsp_ads1299_status status = {aux[0], aux[1], aux[2]};
        return eegdsp_ads1299_encode(out, counts, job->channels, &status);
    }
    case EEGDSP_PROTOCOL_THINKGEAR:
        return eegdsp_thinkgear_encode_raw(out, counts[0]);
    case EEGDSP_PROTOCOL_NCTU16:
        return eegdsp_nctu16_encode(out, counts, job->channels, aux[0]);
    case EEGDSP_PROTOCOL_VEERG: {
        const eegdsp_veerg_status status = {(uint16_t)counter, aux[0], aux[1], aux[2], aux[3]};
        float microvolts[EEGDSP_VEERG_CHANNELS];
        memcpy(microvolts, counts, sizeof microvolts);
        return eegdsp_veerg_encode(out, microvolts, &status);
    }
    default:
        return eegdsp_pcm16_encode(out, counts, job->channels);
    }
}

/* One packet a node. A frame's aux bytes are every node's status, then every node's rate code. */
static size_t encode_nodes(const eegdsp_encoding *job, size_t frame, uint8_t *out) {
    const uint8_t *aux = job->aux + frame * job->aux_size;
    const size_t left = job->frames - frame;
    const uint8_t count = left < job->samples_per_packet ? (uint8_t)left : job->samples_per_packet;
    size_t size = 0;
    for (size_t id = 0; id < job->channels; id++) {
        const eegdsp_node_header header = {(uint32_t)(job->counter + frame), (uint8_t)id, aux[id],
                                           count, aux[job->channels + id]};
        int32_t samples[EEGDSP_NODE_MAX_SAMPLES];
        for (size_t i = 0; i < count; i++) {
            samples[i] = job->counts[(frame + i) * job->channels + id];
        }
        size += eegdsp_node_encode(out + size, samples, &header);
    }
    return size;
}

size_t eegdsp_bulk_encode(const eegdsp_encoding *job, uint8_t *out) {
    const bool nodes = job->protocol == EEGDSP_PROTOCOL_NODE;
    size_t size = 0;
    for (size_t frame = 0; frame < job->frames; frame += nodes ? job->samples_per_packet : 1u) {
        size += (nodes ? encode_nodes : encode_frame)(job, frame, out + size);
    }
    return size;
}
