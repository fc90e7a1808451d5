#include "eegdsp_node_merger.h"

typedef struct {
    eegdsp_node_merger merger;
    eegdsp_node_track tracks[EEGDSP_NODE_MAX_CHANNELS];
    eegdsp_node_cell cells[];
} node_state;

static eegdsp_status node_init(eegdsp_decoder *decoder, uint8_t *buffer, size_t size,
                               uint16_t channels) {
    (void)channels;
    return eegdsp_node_decoder_init(decoder, buffer, size);
}

static bool node_start(eegdsp_bulk *bulk) {
    const size_t cells = (size_t)bulk->channels * EEGDSP_BULK_NODE_WINDOW;
    node_state *state = bulk->state = malloc(sizeof *state + cells * sizeof *state->cells);
    bulk->field_count = bulk->channels * sizeof *bulk->fields.words;
    return state && !eegdsp_node_merger_init(&state->merger, EEGDSP_BULK_NODE_WINDOW, state->tracks,
                                             state->cells, bulk->channels);
}

static void node_copy(eegdsp_bulk *twin, const eegdsp_bulk *bulk) {
    const size_t cells = (size_t)bulk->channels * EEGDSP_BULK_NODE_WINDOW;
    node_state *state = twin->state;
    memcpy(state, bulk->state, sizeof *state + cells * sizeof *state->cells);
    state->merger.tracks = state->tracks;
    state->merger.cells = state->cells;
}

/* A node's fields are the merger's status word, in the host's byte order. */
static bool node_merged(eegdsp_bulk *bulk, eegdsp_node_merger *merger) {
    bulk->unread = eegdsp_node_merger_next(merger, bulk->counts, bulk->fields.words, &bulk->index);
    return bulk->unread;
}

static bool node_frame(eegdsp_bulk *bulk) {
    node_state *state = bulk->state;
    if (bulk->position == 0) {
        eegdsp_node_merger_put(&state->merger, bulk->packet.bytes, &bulk->decoder.stats);
        bulk->position = 1;
    }
    return node_merged(bulk, &state->merger);
}

static bool node_flush(eegdsp_bulk *bulk) {
    node_state *state = bulk->state;
    eegdsp_node_merger_flush(&state->merger);
    return node_merged(bulk, &state->merger);
}

/* One packet a node in turn. It is given every node's status, then every node's rate code. */
static size_t node_encode_all(const eegdsp_encoding *job, uint8_t *out) {
    size_t size = 0;
    for (size_t frame = 0; frame < job->frames; frame += job->samples_per_packet) {
        const uint8_t *fields = job->fields + frame * job->field_count;
        const size_t left = job->frames - frame;
        const uint8_t count =
            left < job->samples_per_packet ? (uint8_t)left : job->samples_per_packet;
        for (size_t id = 0; id < job->channels; id++) {
            const eegdsp_node_header header = {(uint32_t)(job->counter + frame), (uint8_t)id,
                                               fields[id], count, fields[job->channels + id]};
            int32_t samples[EEGDSP_NODE_MAX_SAMPLES];
            for (size_t i = 0; i < count; i++) {
                samples[i] = job->counts[(frame + i) * job->channels + id];
            }
            size += eegdsp_node_encode(out + size, samples, &header);
        }
    }
    return size;
}
