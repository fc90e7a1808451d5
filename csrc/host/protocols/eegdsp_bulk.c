#include "eegdsp_protocol.h"

#include <stdlib.h>
#include <string.h>

#include "eegdsp_decoder_impl.h"

/* A run of about this many bytes is still in the first-level cache when it is unpacked. */
#define RUN_BYTES 8192
#define MIN_RUN_PACKETS 32
/* Room for what one more packet may complete, where packets have no usual size. */
#define SPARE_FRAMES 64

eegdsp_bulk *eegdsp_bulk_new(const eegdsp_protocol *protocol, uint16_t channels,
                             const eegdsp_layout *layout) {
    eegdsp_bulk *bulk = channels <= EEGDSP_BULK_MAX_CHANNELS ? calloc(1, sizeof *bulk) : NULL;
    if (bulk && layout) {
        bulk->layout = *layout;
    }
    if (bulk && (!protocol->init ||
                 !protocol->init(&bulk->decoder, bulk->buffer, sizeof bulk->buffer, channels))) {
        bulk->protocol = protocol;
        bulk->channels = channels;
        bulk->field_count = protocol->field_count;
        bulk->usual_size = bulk->decoder.packet_size;
        bulk->packets_per_frame = 1;
        bulk->index = -1;
        if (!protocol->start || protocol->start(bulk)) {
            return bulk;
        }
    }
    eegdsp_bulk_free(bulk);
    return NULL;
}

void eegdsp_bulk_free(eegdsp_bulk *bulk) {
    if (bulk) {
        free(bulk->state);
        free(bulk->readings);
        free(bulk);
    }
}

void eegdsp_bulk_copy(eegdsp_bulk *twin, const eegdsp_bulk *bulk) {
    const eegdsp_decoder own = twin->decoder;
    twin->decoder = bulk->decoder;
    twin->decoder.framing = own.framing;
    twin->decoder.layout = own.layout;
    twin->decoder.buffer = own.buffer;
    memcpy(twin->buffer, bulk->buffer, sizeof bulk->buffer);
    memcpy(twin->counts, bulk->counts, sizeof bulk->counts);
    twin->fields = bulk->fields;
    twin->index = bulk->index;
    twin->position = bulk->position;
    if (bulk->protocol->copy_state) {
        bulk->protocol->copy_state(twin, bulk);
    }
}

size_t eegdsp_bulk_expected_frames(const eegdsp_bulk *bulk, size_t size) {
    const size_t bytes = size + eegdsp_decoder_pending(&bulk->decoder);
    if (bulk->usual_size == 0) {
        return bytes / bulk->channels + SPARE_FRAMES;
    }
    return (bytes / bulk->usual_size + bulk->packets_per_frame - 1) / bulk->packets_per_frame;
}

void eegdsp_bulk_add_reading(eegdsp_bulk *bulk, uint8_t code, const uint8_t *value, uint8_t size) {
    eegdsp_reading reading = {bulk->index + 1, code, size, {0}};
    if (size > sizeof reading.value) {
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
    memcpy(reading.value, value, size);
    bulk->readings[bulk->reading_count++] = reading;
}

/* Reads the next frame of the current packet, with the portable code. */
static bool read_frame(eegdsp_bulk *bulk) {
    const eegdsp_protocol *protocol = bulk->protocol;
    bulk->unread = false;
    if (protocol->read_frame) {
        return protocol->read_frame(bulk);
    }
    protocol->unpack(bulk->packet.bytes, bulk->channels, bulk->counts);
    if (protocol->read_fields) {
        protocol->read_fields(bulk->packet.bytes, bulk->channels, bulk->fields.bytes);
    }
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
    if (found) {
        bulk->position = 0;
    }
    return bulk->unread = found;
}

static bool next_frame(eegdsp_bulk *bulk, eegdsp_input *input) {
    while (bulk->unread || next_packet(bulk, input)) {
        if (read_frame(bulk)) {
            return true;
        }
    }
    return input->last && bulk->protocol->flush && bulk->protocol->flush(bulk);
}

static size_t least(size_t a, size_t b) {
    return a < b ? a : b;
}

/* Takes one run of certain packets from the input. Returns whether there was one. */
static bool take_run(eegdsp_bulk *bulk, eegdsp_input *input, eegdsp_block *block) {
    eegdsp_decoder *decoder = &bulk->decoder;
    const size_t size = bulk->usual_size, group = bulk->packets_per_frame;
    if (!bulk->protocol->take_run || input->size < group * size + EEGDSP_RUN_LOOKAHEAD ||
        bulk->unread || !decoder->started || decoder->gap > 0 ||
        eegdsp_decoder_pending(decoder) > 0) {
        return false;
    }

    const size_t room =
        least(RUN_BYTES / size + MIN_RUN_PACKETS, (block->capacity - block->frames) * group);
    eegdsp_run run = {.decoder = decoder,
                      .channels = bulk->channels,
                      .bytes = input->bytes,
                      .packet_size = size,
                      .packets = least((input->size - EEGDSP_RUN_LOOKAHEAD) / size, room),
                      .counts = block->counts + block->frames,
                      .stride = block->capacity,
                      .fields = block->fields + block->frames * bulk->field_count,
                      .index = bulk->index + 1,
                      .with = bulk->state};
    bulk->protocol->take_run(&run);
    const size_t frames = run.packets / group;
    if (frames == 0) {
        return false;
    }
    const int64_t first = run.index;
    int64_t *index = block->index + block->frames;
    for (size_t i = 0; i < frames; i++) {
        index[i] = first + (int64_t)i;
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
        for (size_t c = 0; c < bulk->channels; c++) {
            block->counts[c * block->capacity + block->frames] = bulk->counts[c];
        }
        memcpy(block->fields + block->frames * bulk->field_count, bulk->fields.bytes,
               bulk->field_count);
        block->index[block->frames++] = bulk->index;
    }
}

size_t eegdsp_bulk_encode(const eegdsp_encoding *job, uint8_t *out) {
    size_t size = 0;
    if (job->protocol->encode_all) {
        return job->protocol->encode_all(job, out);
    }
    for (size_t i = 0; i < job->frames; i++) {
        size +=
            job->protocol->encode(out + size, job->counts + i * job->channels, job->channels,
                                  (uint32_t)(job->counter + i), job->fields + i * job->field_count);
    }
    return size;
}
