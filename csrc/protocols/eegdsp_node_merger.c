#include "eegdsp_node_merger.h"

#include "eegdsp_bytes_impl.h"

eegdsp_status eegdsp_node_merger_init(eegdsp_node_merger *merger, uint16_t window,
                                      eegdsp_node_track *tracks, eegdsp_node_cell *cells,
                                      uint16_t channels) {
    if (!merger || !tracks || !cells) {
        return EEGDSP_ERROR_NULL;
    }
    if (channels < 1 || channels > EEGDSP_NODE_MAX_CHANNELS ||
        window < 2 * EEGDSP_NODE_MAX_SAMPLES || window & (window - 1u)) {
        return EEGDSP_ERROR_RANGE;
    }
    merger->tracks = tracks;
    merger->cells = cells;
    merger->channels = channels;
    merger->window = window;
    merger->oldest = merger->end = merger->start = 0;
    merger->shift = 0;
    merger->started = merger->delivered = merger->waiting = merger->draining = false;
    for (uint16_t c = 0; c < channels; c++) {
        tracks[c].end = 0;
        tracks[c].held = 0;
        tracks[c].heard = false;
    }
    for (size_t i = 0; i < (size_t)channels * window; i++) {
        cells[i].status = EEGDSP_NODE_MISSING;
    }
    return EEGDSP_OK;
}

static eegdsp_node_cell *frame_at(const eegdsp_node_merger *merger, int64_t index) {
    return merger->cells + ((size_t)index & (merger->window - 1u)) * merger->channels;
}

/* The nodes count from the start again, so their samples go on after the newest frame. */
static void restart(eegdsp_node_merger *merger) {
    merger->shift = (uint32_t)merger->end - merger->header.index;
    merger->start = merger->end;
    for (uint16_t c = 0; c < merger->channels; c++) {
        merger->tracks[c].end = merger->end;
    }
}

void eegdsp_node_merger_put(eegdsp_node_merger *merger, const uint8_t *packet,
                            eegdsp_decoder_stats *stats) {
    const eegdsp_node_header *header = &merger->header;
    eegdsp_node_unpack(packet, &merger->header, merger->samples);
    if (header->id >= merger->channels) {
        stats->rejected++;
        return;
    }
    if (!merger->started) {
        merger->oldest = merger->end = header->index;
        merger->started = true;
    }

    eegdsp_node_track *track = &merger->tracks[header->id];
    merger->start =
        merger->end + eegdsp_signed24(header->index + merger->shift - (uint32_t)merger->end);
    const int64_t jump = track->heard ? merger->start - track->end : 0;
    if (jump < -(int32_t)merger->window || (jump < -header->count && header->index == 0)) {
        restart(merger);
    } else if (jump < 0) {
        stats->repeated++;
        return;
    } else {
        stats->lost += (uint32_t)(jump + header->count - 1) / header->count;
    }

    if (!track->heard) {
        track->held = merger->samples[0];
        track->heard = true;
    }
    /* At the start of a capture, the first packet to arrive need not be the earliest. */
    if (!merger->delivered && merger->start < merger->oldest &&
        merger->end - merger->start <= merger->window) {
        merger->oldest = merger->start;
    }
    if (merger->start + header->count <= merger->oldest) {
        track->end = merger->start + header->count;
        stats->rejected++;
        return;
    }
    merger->waiting = true;
}

static void store_if_room(eegdsp_node_merger *merger) {
    const eegdsp_node_header *header = &merger->header;
    const int64_t end = merger->start + header->count;
    if (end - merger->oldest > merger->window) {
        if (merger->oldest < merger->end) {
            return;
        }
        merger->oldest = end - merger->window;
    }
    for (int i = 0; i < header->count; i++) {
        if (merger->start + i >= merger->oldest) {
            eegdsp_node_cell *cell = frame_at(merger, merger->start + i) + header->id;
            cell->count = merger->samples[i];
            cell->status = header->rate_code << 8 | header->status;
        }
    }
    merger->tracks[header->id].end = end;
    merger->end = end > merger->end ? end : merger->end;
    merger->waiting = false;
}

static bool all_nodes_passed(const eegdsp_node_merger *merger) {
    for (uint16_t c = 0; c < merger->channels; c++) {
        if (!merger->tracks[c].heard || merger->tracks[c].end <= merger->oldest) {
            return false;
        }
    }
    return true;
}

/* Empties the oldest frame of the window, and returns whether any node had a sample in it. */
static bool take_oldest(eegdsp_node_merger *merger, int32_t *counts, int32_t *status) {
    eegdsp_node_cell *cells = frame_at(merger, merger->oldest++);
    bool any = false;
    for (uint16_t c = 0; c < merger->channels; c++) {
        if (cells[c].status != EEGDSP_NODE_MISSING) {
            merger->tracks[c].held = cells[c].count;
            any = true;
        }
        counts[c] = merger->tracks[c].held;
        status[c] = cells[c].status;
        cells[c].status = EEGDSP_NODE_MISSING;
    }
    return any;
}

bool eegdsp_node_merger_next(eegdsp_node_merger *merger, int32_t *counts, int32_t *status,
                             int64_t *index) {
    for (;;) {
        if (merger->waiting) {
            store_if_room(merger);
        }
        if (merger->oldest == merger->end ||
            !(merger->waiting || merger->draining || all_nodes_passed(merger))) {
            merger->draining = false;
            return false;
        }
        *index = merger->oldest;
        if (take_oldest(merger, counts, status)) {
            merger->delivered = true;
            return true;
        }
    }
}

void eegdsp_node_merger_flush(eegdsp_node_merger *merger) {
    merger->draining = true;
}
