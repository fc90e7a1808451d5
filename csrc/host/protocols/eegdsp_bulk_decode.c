#include "eegdsp_bulk.h"

#include <stdlib.h>
#include <string.h>

#include "eegdsp_ads1299.h"
#include "eegdsp_cyton.h"
#include "eegdsp_nctu16.h"
#include "eegdsp_node_merger.h"
#include "eegdsp_p2.h"
#include "eegdsp_p3.h"
#include "eegdsp_pcm16.h"
#include "eegdsp_runs.h"
#include "eegdsp_thinkgear.h"
#include "eegdsp_veerg.h"
#include "eegdsp_decoder_impl.h"

/* A run of about this many bytes is still in the first-level cache when it is unpacked. */
#define RUN_BYTES 8192
#define MIN_RUN_PACKETS 32

/* Where each aux row's four bytes lie in a packet; negative from its end. */
typedef struct {
    int rows;
    int offset[3];
} aux_layout;

static const aux_layout AUX[EEGDSP_PROTOCOLS] = {
    [EEGDSP_PROTOCOL_P2] = {2, {0, -4}},        [EEGDSP_PROTOCOL_P3] = {1, {0}},
    [EEGDSP_PROTOCOL_CYTON] = {3, {0, -8, -4}}, [EEGDSP_PROTOCOL_DAISY] = {3, {0, -8, -4}},
    [EEGDSP_PROTOCOL_ADS1299] = {1, {0}},       [EEGDSP_PROTOCOL_NCTU16] = {1, {0}},
    [EEGDSP_PROTOCOL_VEERG] = {2, {0, 4}},
};

struct eegdsp_bulk {
    eegdsp_protocol protocol;
    uint16_t channels;
    size_t rows;
    size_t usual_size; /* of a packet; 0 for nodes */
    size_t packets_per_frame;
    eegdsp_decoder decoder;
    uint8_t buffer[EEGDSP_NCTU16_BUFFER_SIZE(1u << EEGDSP_NCTU16_MAX_LOG2)];

    eegdsp_packet packet;
    bool unread; /* the packet may hold another frame */
    uint8_t row_position;
    int32_t frame[EEGDSP_PCM16_MAX_CHANNELS + 1];
    int64_t index;
    bool staged; /* the frame waits for room in a block */

    eegdsp_daisy daisy;
    eegdsp_node_merger merger;
    eegdsp_crc_tables crc;
    eegdsp_reading *readings;
    size_t reading_count, reading_room;
    bool out_of_memory;
};

static bool init_nodes(eegdsp_bulk *bulk) {
    eegdsp_node_merger *merger = &bulk->merger;
    merger->tracks = malloc(bulk->channels * sizeof *merger->tracks);
    merger->cells = malloc(bulk->channels * sizeof *merger->cells * EEGDSP_BULK_NODE_WINDOW);
    bulk->rows = 2u * bulk->channels;
    return !eegdsp_node_merger_init(merger, EEGDSP_BULK_NODE_WINDOW, merger->tracks, merger->cells,
                                    bulk->channels) &&
           !eegdsp_node_decoder_init(&bulk->decoder, bulk->buffer, sizeof bulk->buffer);
}

static bool init_protocol(eegdsp_bulk *bulk) {
    eegdsp_decoder *decoder = &bulk->decoder;
    const uint16_t channels = bulk->channels;
    uint8_t *buffer = bulk->buffer;
    const size_t size = sizeof bulk->buffer;

    switch (bulk->protocol) {
    case EEGDSP_PROTOCOL_P2:
        return !eegdsp_p2_decoder_init(decoder, buffer, size, channels);
    case EEGDSP_PROTOCOL_P3:
        return !eegdsp_p3_decoder_init(decoder, buffer, size, channels);
    case EEGDSP_PROTOCOL_CYTON:
    case EEGDSP_PROTOCOL_DAISY:
        eegdsp_daisy_init(&bulk->daisy);
        return channels == EEGDSP_CYTON_CHANNELS * bulk->packets_per_frame &&
               !eegdsp_cyton_decoder_init(decoder, buffer, size);
    case EEGDSP_PROTOCOL_ADS1299:
        return !eegdsp_ads1299_decoder_init(decoder, buffer, size, channels);
    case EEGDSP_PROTOCOL_THINKGEAR:
        return channels == 1 && !eegdsp_thinkgear_decoder_init(decoder, buffer, size);
    case EEGDSP_PROTOCOL_NCTU16:
        return !eegdsp_nctu16_decoder_init(decoder, buffer, size, channels);
    case EEGDSP_PROTOCOL_VEERG:
        eegdsp_crc_tables_init(&bulk->crc);
        return channels == EEGDSP_VEERG_CHANNELS &&
               !eegdsp_veerg_decoder_init(decoder, buffer, size);
    case EEGDSP_PROTOCOL_NODE:
        return init_nodes(bulk);
    default:
        return !eegdsp_pcm16_decoder_init(decoder, buffer, size, channels);
    }
}

eegdsp_bulk *eegdsp_bulk_new(eegdsp_protocol protocol, uint16_t channels) {
    eegdsp_bulk *bulk = (unsigned)protocol < EEGDSP_PROTOCOLS ? calloc(1, sizeof *bulk) : NULL;
    if (!bulk) {
        return NULL;
    }
    bulk->protocol = protocol;
    bulk->channels = channels;
    bulk->packets_per_frame = protocol == EEGDSP_PROTOCOL_DAISY ? 2 : 1;
    bulk->rows = channels + (size_t)AUX[protocol].rows * bulk->packets_per_frame;
    bulk->index = -1;
    if (!init_protocol(bulk)) {
        eegdsp_bulk_free(bulk);
        return NULL;
    }
    bulk->usual_size = protocol == EEGDSP_PROTOCOL_THINKGEAR ? EEGDSP_THINKGEAR_RAW_SIZE
                                                             : bulk->decoder.packet_size;
    return bulk;
}

void eegdsp_bulk_free(eegdsp_bulk *bulk) {
    if (bulk) {
        free(bulk->merger.tracks);
        free(bulk->merger.cells);
        free(bulk->readings);
        free(bulk);
    }
}

const eegdsp_decoder *eegdsp_bulk_decoder(const eegdsp_bulk *bulk) {
    return &bulk->decoder;
}

size_t eegdsp_bulk_rows(const eegdsp_bulk *bulk) {
    return bulk->rows;
}

size_t eegdsp_bulk_expected_frames(const eegdsp_bulk *bulk, size_t size) {
    const size_t bytes = size + eegdsp_decoder_pending(&bulk->decoder);
    if (bulk->protocol == EEGDSP_PROTOCOL_NODE) {
        return bytes / bulk->channels + EEGDSP_NODE_MAX_SAMPLES;
    }
    return (bytes / bulk->usual_size + bulk->packets_per_frame - 1) / bulk->packets_per_frame;
}

const eegdsp_reading *eegdsp_bulk_take_readings(eegdsp_bulk *bulk, size_t *count) {
    *count = bulk->reading_count;
    bulk->reading_count = 0;
    return bulk->readings;
}

static void add_reading(eegdsp_bulk *bulk, const eegdsp_thinkgear_row *row) {
    eegdsp_reading reading = {bulk->index + 1, row->code, row->size, {0}};
    if (row->level > 0 || row->size > sizeof reading.value) {
        return;
    }
    if (bulk->reading_count == bulk->reading_room) {
        const size_t room = 2 * bulk->reading_room + 16;
        eegdsp_reading *readings = realloc(bulk->readings, room * sizeof reading);
        if (!readings) {
            bulk->out_of_memory = true;
            return;
        }
        bulk->readings = readings;
        bulk->reading_room = room;
    }
    memcpy(reading.value, row->value, row->size);
    bulk->readings[bulk->reading_count++] = reading;
}

static bool read_thinkgear_sample(eegdsp_bulk *bulk) {
    eegdsp_thinkgear_row row;
    while (eegdsp_thinkgear_next_row(bulk->packet.bytes, &bulk->row_position, &row)) {
        if (eegdsp_thinkgear_raw_sample(&row, bulk->frame)) {
            bulk->index++;
            bulk->unread = bulk->row_position + 4 < bulk->packet.size;
            return true;
        }
        add_reading(bulk, &row);
    }
    return false;
}

/* Copies the aux bytes of `count` packets, which lie `spacing` apart, into rows. */
static void copy_aux(const eegdsp_bulk *bulk, const uint8_t *packets, size_t count, size_t spacing,
                     int32_t *rows, size_t stride) {
    const aux_layout *layout = &AUX[bulk->protocol];
    for (int r = 0; r < layout->rows; r++, rows += stride) {
        const int offset = layout->offset[r];
        const uint8_t *at = packets + offset + (offset < 0 ? (int)bulk->usual_size : 0);
        for (size_t i = 0; i < count; i++) {
            memcpy(rows + i, at + i * spacing, sizeof *rows);
        }
    }
}

/* Reads the next frame of the current packet into bulk->frame, with the portable code. */
static bool read_frame(eegdsp_bulk *bulk) {
    const uint8_t *packet = bulk->packet.bytes;
    int32_t *counts = bulk->frame, *aux = counts + bulk->channels;
    float microvolts[EEGDSP_VEERG_CHANNELS];

    bulk->unread = false;
    switch (bulk->protocol) {
    case EEGDSP_PROTOCOL_THINKGEAR:
        return read_thinkgear_sample(bulk);
    case EEGDSP_PROTOCOL_NODE:
        return bulk->unread = eegdsp_node_merger_next(&bulk->merger, counts, aux, &bulk->index);
    case EEGDSP_PROTOCOL_DAISY:
        copy_aux(bulk, packet, 1, 0, aux + packet[1] % 2 * AUX[bulk->protocol].rows, 1);
        if (!eegdsp_daisy_join(&bulk->daisy, &bulk->packet)) {
            return false;
        }
        memcpy(counts, bulk->daisy.counts, sizeof bulk->daisy.counts);
        bulk->index = bulk->daisy.index;
        return true;
    case EEGDSP_PROTOCOL_P2:
        eegdsp_p2_unpack(packet, bulk->channels, counts);
        break;
    case EEGDSP_PROTOCOL_P3:
        eegdsp_p3_unpack(packet, bulk->channels, counts);
        break;
    case EEGDSP_PROTOCOL_CYTON:
        eegdsp_cyton_unpack(packet, counts);
        break;
    case EEGDSP_PROTOCOL_ADS1299:
        eegdsp_ads1299_unpack(packet, bulk->channels, counts);
        break;
    case EEGDSP_PROTOCOL_NCTU16:
        eegdsp_nctu16_unpack(packet, bulk->channels, counts);
        break;
    case EEGDSP_PROTOCOL_VEERG:
        eegdsp_veerg_unpack(packet, microvolts);
        memcpy(counts, microvolts, sizeof microvolts);
        break;
    default:
        eegdsp_pcm16_unpack(packet, bulk->channels, counts);
    }
    copy_aux(bulk, packet, 1, 0, aux, 1);
    bulk->index = bulk->packet.index;
    return true;
}

/* Bytes go through the decoder's buffer only until what is pending lies in the input itself. */
static bool find_packet(eegdsp_bulk *bulk, eegdsp_input *input) {
    eegdsp_decoder *decoder = &bulk->decoder;
    while (eegdsp_decoder_pending(decoder) > input->lent) {
        if (eegdsp_decoder_next(decoder, &bulk->packet)) {
            return true;
        }
        if (input->size == 0) {
            return false;
        }
        while (input->size > 0 && eegdsp_decoder_put(decoder, *input->bytes)) {
            input->bytes++, input->size--, input->lent++;
        }
    }
    if (input->lent > 0) {
        input->bytes -= eegdsp_decoder_pending(decoder);
        input->size += eegdsp_decoder_pending(decoder);
        input->lent = 0;
        decoder->start = decoder->end;
    }
    if (eegdsp_decoder_scan(decoder, &input->bytes, &input->size, &bulk->packet)) {
        return true;
    }
    for (; input->size > 0; input->size--) {
        eegdsp_decoder_put(decoder, *input->bytes++);
    }
    return false;
}

static bool next_packet(eegdsp_bulk *bulk, eegdsp_input *input) {
    bool found = find_packet(bulk, input);
    if (!found && input->last) {
        input->lent = 0;
        eegdsp_decoder_flush(&bulk->decoder);
        found = eegdsp_decoder_next(&bulk->decoder, &bulk->packet);
        bulk->decoder.ending = false;
    }
    if (found && bulk->protocol == EEGDSP_PROTOCOL_NODE) {
        eegdsp_node_merger_put(&bulk->merger, bulk->packet.bytes, &bulk->decoder.stats);
    }
    bulk->row_position = 0;
    return bulk->unread = found;
}

static bool next_frame(eegdsp_bulk *bulk, eegdsp_input *input) {
    while (bulk->unread || next_packet(bulk, input)) {
        if (read_frame(bulk)) {
            return true;
        }
    }
    if (input->last && bulk->protocol == EEGDSP_PROTOCOL_NODE) {
        eegdsp_node_merger_flush(&bulk->merger);
        return read_frame(bulk);
    }
    return false;
}

static size_t least(size_t a, size_t b) {
    return a < b ? a : b;
}

/* Takes one run of certain packets from the input. Returns whether there was one. */
static bool take_run(eegdsp_bulk *bulk, eegdsp_input *input, eegdsp_block *block) {
    eegdsp_decoder *decoder = &bulk->decoder;
    const size_t size = bulk->usual_size, group = bulk->packets_per_frame;
    if (size == 0 || input->size < size + EEGDSP_RUN_LOOKAHEAD || bulk->unread ||
        !decoder->started || decoder->gap > 0 || eegdsp_decoder_pending(decoder) > 0 ||
        (group == 2 && decoder->tag % 2 == 0)) {
        return false;
    }

    eegdsp_run run = {bulk->protocol, bulk->channels, input->bytes, size, 0};
    run.packets =
        least((input->size - EEGDSP_RUN_LOOKAHEAD) / size,
              least(RUN_BYTES / size + MIN_RUN_PACKETS, (block->capacity - block->frames) * group));
    eegdsp_run_check(&run, decoder->tag, &bulk->crc);
    const size_t frames = run.packets / group;
    if (frames == 0) {
        return false;
    }
    run.packets = frames * group;

    int32_t *rows = block->rows + block->frames;
    eegdsp_run_unpack(&run, rows, block->capacity);
    for (size_t part = 0; part < group; part++) {
        const size_t row = bulk->channels + part * (size_t)AUX[bulk->protocol].rows;
        copy_aux(bulk, run.bytes + part * size, frames, group * size, rows + row * block->capacity,
                 block->capacity);
    }
    const int64_t first = bulk->protocol == EEGDSP_PROTOCOL_THINKGEAR
                              ? bulk->index + 1
                              : (decoder->index + 1) / (int64_t)group;
    for (size_t i = 0; i < frames; i++) {
        block->index[block->frames + i] = first + (int64_t)i;
    }
    block->frames += frames;
    bulk->index = first + (int64_t)frames - 1;

    if (decoder->framing->counter_mask) {
        decoder->tag = (uint32_t)(decoder->tag + run.packets) & decoder->framing->counter_mask;
    }
    decoder->index += (int64_t)run.packets;
    decoder->stats.packets += run.packets;
    decoder->stats.decoded_bytes += run.packets * size;
    input->bytes += run.packets * size;
    input->size -= run.packets * size;
    input->lent = 0;
    return true;
}

eegdsp_bulk_result eegdsp_bulk_decode(eegdsp_bulk *bulk, eegdsp_input *input, eegdsp_block *block) {
    for (;; bulk->staged = false) {
        if (!bulk->staged) {
            while (take_run(bulk, input, block)) {
            }
            if (!(bulk->staged = next_frame(bulk, input))) {
                return bulk->out_of_memory ? EEGDSP_BULK_NO_MEMORY : EEGDSP_BULK_DONE;
            }
        }
        if (block->frames == block->capacity) {
            return EEGDSP_BULK_FULL;
        }
        for (size_t row = 0; row < bulk->rows; row++) {
            block->rows[row * block->capacity + block->frames] = bulk->frame[row];
        }
        block->index[block->frames++] = bulk->index;
    }
}
