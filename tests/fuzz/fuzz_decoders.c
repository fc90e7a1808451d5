/* A libFuzzer harness for the decoder that EEGDSP_FUZZ_TARGET names.
 *
 * Each input is decoded twice: a byte at a time by the portable code, as on a board, and in pieces
 * by the host's bulk code, which is copied halfway. The two must agree, and every byte must be
 * accounted for. Buffers are allocated at their exact sizes, so that the sanitizer sees any access
 * past them.
 *
 * An input is four bytes of settings (channels, piece size, mode, counter), then the stream. Random
 * bytes seldom pass a checksum, so two modes turn the stream into valid packets first. For
 * described packets, eight bytes after the settings choose the layout.
 */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "eegdsp_ads1299.h"
#include "eegdsp_bulk.h"
#include "eegdsp_bytes_impl.h"
#include "eegdsp_command.h"
#include "eegdsp_cyton.h"
#include "eegdsp_described.h"
#include "eegdsp_nctu16.h"
#include "eegdsp_node_merger.h"
#include "eegdsp_node_steps_impl.h"
#include "eegdsp_p2.h"
#include "eegdsp_p3.h"
#include "eegdsp_pcm16.h"
#include "eegdsp_thinkgear.h"
#include "eegdsp_veerg.h"

enum { SETTINGS = 4, LAYOUT_SETTINGS = 8, MAX_CHANNELS = 16, MAX_FRAMES = 4 };
/* In the order of TARGETS. */
enum { P2, P3, CYTON, DAISY, ADS1299, THINKGEAR, NCTU16, VEERG, NODE, PCM16, DESCRIBED, COMMANDS };
enum { AS_IS, ENCODED, SEALED, MODES };

static const struct {
    const char *name;
    uint16_t channels[4];
} TARGETS[] = {
    {"openeeg-p2", {1, 2, 4, 6}},      {"openeeg-p3", {2, 4, 6, 6}}, {"cyton", {8, 8, 8, 8}},
    {"cyton-daisy", {16, 16, 16, 16}}, {"ads1299", {4, 4, 6, 8}},    {"thinkgear", {1, 1, 1, 1}},
    {"nctu16", {1, 2, 4, 16}},         {"veerg", {8, 8, 8, 8}},      {"node", {1, 1, 2, 3}},
    {"pcm16", {1, 2, 3, 16}},          {"described", {1, 2, 3, 8}},  {"commands", {1, 1, 1, 1}},
};
static int target;
static const eegdsp_protocol *protocol;
static eegdsp_layout layout;

int LLVMFuzzerInitialize(int *argc, char ***argv) {
    const char *name = getenv("EEGDSP_FUZZ_TARGET");
    (void)argc, (void)argv;
    for (target = 0; name && target <= COMMANDS; target++) {
        if (!strcmp(name, TARGETS[target].name)) {
            protocol = eegdsp_find_protocol(name);
            return 0;
        }
    }
    abort();
}

typedef struct {
    uint16_t channels;
    uint64_t hash;
    int64_t index;
} digest;

static void add_frame(digest *sum, const int32_t *counts, size_t stride, int64_t index) {
    assert(index > sum->index || sum->hash == 0);
    sum->index = index;
    sum->hash = sum->hash * 1000003 + (uint64_t)index + 1;
    for (size_t c = 0; c < sum->channels; c++) {
        sum->hash = sum->hash * 1000003 + (uint32_t)counts[c * stride];
    }
}

typedef struct {
    eegdsp_decoder decoder;
    eegdsp_daisy daisy;
    eegdsp_node_merger merger;
    digest sum;
} board;

/* From the heap, where ASan sees a byte too many. */
#define BUFFER(size) malloc(size), size

static eegdsp_status start_board(board *b, uint16_t n) {
    eegdsp_decoder *decoder = &b->decoder;
    switch (target) {
    case P2:
        return eegdsp_p2_decoder_init(decoder, BUFFER(EEGDSP_P2_BUFFER_SIZE(n)), n);
    case P3:
        return eegdsp_p3_decoder_init(decoder, BUFFER(EEGDSP_P3_BUFFER_SIZE(n)), n);
    case CYTON:
    case DAISY:
        eegdsp_daisy_init(&b->daisy);
        return eegdsp_cyton_decoder_init(decoder, BUFFER(EEGDSP_CYTON_BUFFER_SIZE));
    case ADS1299:
        return eegdsp_ads1299_decoder_init(decoder, BUFFER(EEGDSP_ADS1299_BUFFER_SIZE(n)), n);
    case THINKGEAR:
        return eegdsp_thinkgear_decoder_init(decoder, BUFFER(EEGDSP_THINKGEAR_BUFFER_SIZE));
    case NCTU16:
        return eegdsp_nctu16_decoder_init(decoder, BUFFER(EEGDSP_NCTU16_BUFFER_SIZE(n)), n);
    case VEERG:
        return eegdsp_veerg_decoder_init(decoder, BUFFER(EEGDSP_VEERG_BUFFER_SIZE));
    case DESCRIBED:
        return eegdsp_described_decoder_init(
            decoder, BUFFER(EEGDSP_DESCRIBED_BUFFER_SIZE(layout.size)), &layout);
    case NODE:
        eegdsp_node_merger_init(&b->merger, EEGDSP_BULK_NODE_WINDOW,
                                malloc(n * sizeof(eegdsp_node_track)),
                                malloc(n * sizeof(eegdsp_node_cell) * EEGDSP_BULK_NODE_WINDOW), n);
        return eegdsp_node_decoder_init(decoder, BUFFER(EEGDSP_NODE_BUFFER_SIZE));
    default:
        return eegdsp_pcm16_decoder_init(decoder, BUFFER(EEGDSP_PCM16_BUFFER_SIZE(n)), n);
    }
}

static void read_merged(board *b) {
    int32_t counts[MAX_CHANNELS], status[MAX_CHANNELS];
    int64_t index;
    while (eegdsp_node_merger_next(&b->merger, counts, status, &index)) {
        add_frame(&b->sum, counts, 1, index);
    }
}

static void read_packet(board *b, const eegdsp_packet *packet) {
    static void (*const unpack[COMMANDS])(const uint8_t *, uint16_t, int32_t *) = {
        [P2] = eegdsp_p2_unpack,           [P3] = eegdsp_p3_unpack,
        [ADS1299] = eegdsp_ads1299_unpack, [NCTU16] = eegdsp_nctu16_unpack,
        [PCM16] = eegdsp_pcm16_unpack,
    };
    int32_t counts[MAX_CHANNELS];
    float microvolts[EEGDSP_VEERG_CHANNELS];
    eegdsp_thinkgear_row row;
    uint8_t position = 0;

    switch (target) {
    case DAISY:
        if (eegdsp_daisy_join(&b->daisy, packet)) {
            add_frame(&b->sum, b->daisy.counts, 1, b->daisy.index);
        }
        return;
    case THINKGEAR:
        while (eegdsp_thinkgear_next_row(packet->bytes, &position, &row)) {
            assert(row.value + row.size < packet->bytes + packet->size);
            if (eegdsp_thinkgear_raw_sample(&row, counts)) {
                add_frame(&b->sum, counts, 1, b->sum.index + 1);
            }
        }
        return;
    case NODE:
        eegdsp_node_merger_put(&b->merger, packet->bytes, &b->decoder.stats);
        read_merged(b);
        return;
    case DESCRIBED:
        eegdsp_described_unpack(packet->bytes, &layout, counts);
        break;
    case CYTON:
        eegdsp_cyton_unpack(packet->bytes, counts);
        break;
    case VEERG:
        eegdsp_veerg_unpack(packet->bytes, microvolts);
        memcpy(counts, microvolts, sizeof microvolts);
        break;
    default:
        unpack[target](packet->bytes, b->sum.channels, counts);
    }
    add_frame(&b->sum, counts, 1, packet->index);
}

static void decode_bytewise(board *b, const uint8_t *stream, size_t size) {
    eegdsp_packet packet;
    assert(start_board(b, b->sum.channels) == EEGDSP_OK);
    for (size_t i = 0; i <= size; i++) {
        if (i < size) {
            assert(eegdsp_decoder_put(&b->decoder, stream[i]));
        } else {
            eegdsp_decoder_flush(&b->decoder);
        }
        while (eegdsp_decoder_next(&b->decoder, &packet)) {
            read_packet(b, &packet);
        }
    }
    if (target == NODE) {
        eegdsp_node_merger_flush(&b->merger);
        read_merged(b);
    }
    assert(b->decoder.stats.decoded_bytes + b->decoder.stats.skipped_bytes == size);
    free(b->decoder.buffer);
    free(b->merger.tracks);
    free(b->merger.cells);
}

/* The original is freed, so that the sanitizer sees any pointer into it. */
static eegdsp_bulk *replaced_by_a_copy(eegdsp_bulk *bulk) {
    eegdsp_bulk *twin = eegdsp_bulk_new(protocol, bulk->channels, &layout);
    eegdsp_bulk_copy(twin, bulk);
    eegdsp_bulk_free(bulk);
    return twin;
}

static void compare_bulk(const board *b, const uint8_t *stream, size_t size, size_t piece) {
    eegdsp_bulk *bulk = eegdsp_bulk_new(protocol, b->sum.channels, &layout);
    digest sum = {b->sum.channels, 0, -1};
    const size_t capacity = 1 + piece % 7;
    uint8_t *room = malloc(piece);
    eegdsp_block block = {malloc(capacity * sum.channels * sizeof(int32_t)),
                          malloc(capacity * bulk->field_count), malloc(capacity * sizeof(int64_t)),
                          capacity, 0};

    for (size_t at = 0; at <= size; at += piece) {
        if (at > 0 && at / piece == (size / piece + 1) / 2) {
            bulk = replaced_by_a_copy(bulk);
        }
        const size_t length = size - at < piece ? size - at : piece;
        const uint8_t *copy = memcpy(room + piece - length, stream + at, length);
        eegdsp_input input = {copy, length, 0, length < piece};
        for (bool full = true; full; block.frames = 0) {
            full = eegdsp_bulk_decode(bulk, &input, &block) == EEGDSP_BULK_FULL;
            for (size_t i = 0; i < block.frames; i++) {
                add_frame(&sum, block.counts + i, capacity, block.index[i]);
            }
        }
    }
    assert(sum.hash == b->sum.hash);
    assert(!memcmp(&bulk->decoder.stats, &b->decoder.stats, sizeof b->decoder.stats));
    free(room);
    free(block.counts);
    free(block.fields);
    free(block.index);
    eegdsp_bulk_free(bulk);
}

/* Encodes the data as samples; its first three bytes then place some damage. */
static size_t encode(uint8_t *stream, const uint8_t *data, size_t size, uint16_t channels,
                     uint8_t counter) {
    static const uint8_t stop_bytes[16] = {0xC0, 0xC0};
    static const uint8_t zeros[32];
    const bool cyton = target == CYTON || target == DAISY;
    int32_t counts[MAX_FRAMES * MAX_CHANNELS] = {0};
    memcpy(counts, data, size < sizeof counts ? size : sizeof counts);
    const eegdsp_encoding job = {protocol,
                                 channels,
                                 (uint8_t)(1 + counter % MAX_FRAMES),
                                 counter,
                                 counts,
                                 cyton ? stop_bytes : zeros,
                                 0,
                                 1 + size % MAX_FRAMES,
                                 &layout};
    const size_t length = eegdsp_bulk_encode(&job, stream);
    const size_t at = data[0] % length, dropped = data[1] % (length - at);
    memmove(stream + at, stream + at + dropped, length - at - dropped);
    stream[at] ^= data[2];
    return length - dropped;
}

/* Cuts the data into payloads, each as long as its first byte says, and gives them checksums. */
static size_t seal(uint8_t *stream, const uint8_t *data, size_t size) {
    size_t length = 0;
    for (size_t at = 0; at < size && data[at] < size - at; at += 1u + data[at]) {
        uint8_t *packet = stream + length;
        if (target == THINKGEAR) {
            length += eegdsp_thinkgear_encode(packet, data + at + 1, data[at]);
        } else {
            const size_t end = 2u + data[at];
            packet[0] = 0xE7;
            packet[1] = (uint8_t)(end + 2);
            memcpy(packet + 2, data + at + 1, data[at]);
            eegdsp_put_be16(packet + end, eegdsp_crc16(EEGDSP_CRC16_START, packet, end));
            length += end + 2;
        }
    }
    return length;
}

/* Returns whether it is valid. One setting in eight moves a part, even out of the packet. */
static bool choose_layout(const uint8_t *settings, uint16_t channels) {
    const uint8_t *s = settings;
    layout = (eegdsp_layout){.sync = {0, s[0] >> 7},
                             .sync_size = 1 + s[0] % 4,
                             .end = {s[1] >> 7},
                             .end_size = s[1] % 5,
                             .channels = channels,
                             .sample_kind = s[4] % 3};
    layout.counter = (eegdsp_number){layout.sync_size, s[2] % 5, s[2] >> 7};
    layout.sample =
        (eegdsp_number){layout.sync_size + layout.counter.size, 1 + s[3] % 4, s[3] >> 7};
    layout.sample_bits = 8 * layout.sample.size - s[4] / 64;
    const eegdsp_number last = {layout.sample.offset + channels * layout.sample.size + s[5] / 64,
                                s[5] % 5, s[6] >> 7};
    layout.checksum = (eegdsp_checksum){s[6] % 4, s[6] / 4 % 3, last, s[7], s[7] & 1, s[7] & 2};
    layout.size = last.offset + last.size + layout.end_size;
    eegdsp_number *const parts[] = {&layout.counter, &layout.sample, &layout.checksum.number};
    parts[s[7] % 3]->offset += s[7] >= 224 ? s[7] - 240 : 0;
    return eegdsp_described_check(&layout) == EEGDSP_OK;
}

/* Each byte is a step of the signal, and a zero makes a spike. */
static void check_node_encoder(const uint8_t *steps, size_t size, uint8_t shift) {
    const uint8_t count = size < EEGDSP_NODE_MAX_SAMPLES ? size : EEGDSP_NODE_MAX_SAMPLES;
    eegdsp_node_header header = {.count = count};
    int32_t *samples = malloc(count * sizeof *samples), back[EEGDSP_NODE_MAX_SAMPLES];
    uint8_t *packet = malloc(EEGDSP_NODE_MAX_SIZE(count));
    uint32_t level = 0;
    for (int i = 0; i < count; i++) {
        level += steps[i] ? (steps[i] - 128u) << shift : 0x7FFFFFu;
        samples[i] = eegdsp_signed24(level);
    }
    eegdsp_node_job job;
    eegdsp_node_job_start(&job, packet, samples, &header);
    for (int taken = 0; job.step; taken++) {
        assert(taken < EEGDSP_NODE_MOST_STEPS);
        job.step(&job);
    }
    eegdsp_node_unpack(packet, &header, back);
    assert(header.count == count && !memcmp(samples, back, count * sizeof *samples));
    free(samples);
    free(packet);
}

static void check_commands(const uint8_t *data, size_t size) {
    eegdsp_command_decoder decoder;
    eegdsp_command found;
    uint8_t packet[EEGDSP_COMMAND_MAX_SIZE];
    eegdsp_command_decoder_init(&decoder, eegdsp_veerg_commands);
    for (size_t i = 0; i < size; i++) {
        if (eegdsp_command_decoder_put(&decoder, data[i], &found)) {
            const size_t length =
                eegdsp_command_encode(packet, eegdsp_veerg_commands, found.command, found.mask);
            assert(length > 0 && length <= i + 1 && !memcmp(packet, data + i + 1 - length, length));
        }
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static uint8_t packets[1 << 16];
    if (target == COMMANDS) {
        check_commands(data, size);
    }
    if (target == COMMANDS || size < SETTINGS || size > sizeof packets / 4) {
        return 0;
    }
    board b = {.sum = {TARGETS[target].channels[data[0] % 4], 0, -1}};
    const uint8_t *stream = data + SETTINGS;
    const bool varies = target == THINKGEAR || target == NODE;
    size -= SETTINGS;
    if (target == DESCRIBED) {
        if (size < LAYOUT_SETTINGS || !choose_layout(stream, b.sum.channels)) {
            return 0;
        }
        stream += LAYOUT_SETTINGS, size -= LAYOUT_SETTINGS;
    }

    if (data[2] % MODES == ENCODED && size >= 3) {
        if (target == NODE) {
            check_node_encoder(stream, size, data[3] % 17);
        }
        size = encode(packets, stream, size, b.sum.channels, data[3]);
        stream = packets;
    } else if (data[2] % MODES == SEALED && varies) {
        size = seal(packets, stream, size);
        stream = packets;
    }
    decode_bytewise(&b, stream, size);
    compare_bulk(&b, stream, size, 1u + (uint8_t)~data[1]);
    return 0;
}
