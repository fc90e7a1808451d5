/* Runs the bytes of standard input through the stream engine twice, and prints a hash of each run:
 * whole into a large buffer, then in small pieces into a tiny one. Its arguments are a protocol and
 * the number of channels. A third of the way in the link breaks, and at two thirds the chain
 * changes from a cascade to integer stages that overflow.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "eegdsp_stream.h"

#define STAGES 8
#define MOST_CHANNELS 16

static size_t channels;
static uint64_t hash;
static eegdsp_host_filter filters[STAGES];

static void mix(const void *data, size_t bytes, uint64_t place) {
    for (size_t i = 0; i < bytes;
         i++) { /* A sum, so that the order of the reads is of no account. */
        hash += (((const uint8_t *)data)[i] + 1u) * (place * 8 + i + 1) * 0x9E3779B97F4A7C15u >> 7;
    }
}

static void drain(eegdsp_stream *stream, unsigned status) {
    for (;; status = eegdsp_stream_resume(stream)) {
        const size_t ready = stream->ready, start = (size_t)stream->start;
        double *const raw = malloc(channels * ready * sizeof *raw);
        double *const filtered = malloc(channels * stream->outputs * sizeof *raw);
        for (size_t at = 0, length; eegdsp_stream_next_gap(stream, &at, &length); at += length) {
            for (size_t i = 0; i < (length ? length : 1); i++) {
                mix(length ? "g" : "b", 1, start + at + i);
            }
        }
        eegdsp_stream_read(stream, raw, filtered);
        for (size_t i = 0; i < channels * ready; i++) {
            mix(raw + i, sizeof *raw, (start + i % ready) * channels + i / ready);
            mix(filtered + i, sizeof *raw, (start + i % ready) * channels + i / ready + 7);
        }
        free(raw);
        free(filtered);
        if (!(status & EEGDSP_STREAM_FULL)) {
            return;
        }
    }
}

static eegdsp_stage stage(size_t i, const char *name, const void *first, const void *second,
                          size_t size, size_t state_bytes, eegdsp_type in, eegdsp_type out) {
    const eegdsp_spec spec = {
        {first, second}, {malloc(state_bytes * channels), NULL}, size, 1, channels, 1, in, out,
        channels};
    if (eegdsp_host_init(&filters[i], name, &spec) != EEGDSP_OK) {
        exit(1);
    }
    return (eegdsp_stage){.filter = &filters[i], .is_watched = true};
}

static void run(const char *protocol, const uint8_t *bytes, size_t size, bool in_pieces) {
    static const double section[] = {0.2, 0.4, 0.2, -0.3, 0.1};
    static const int32_t q31[] = {2000000000, 1000000000, 0, 500000000, -100000000};
    static const int16_t taps[] = {30000, 30000, -30000};
    static const int64_t no_offsets[MOST_CHANNELS];
    static const double zeros[MOST_CHANNELS];
    double large[MOST_CHANNELS];
    int32_t ones[MOST_CHANNELS];
    eegdsp_channel_rules each[MOST_CHANNELS];
    for (size_t i = 0; i < channels; i++) {
        large[i] = 3e5, ones[i] = 1;
        each[i] = (eegdsp_channel_rules){0.5, {{-1e9, -1000}, {1000, 1e9}}};
    }
    const eegdsp_stage stages[] = {
        stage(0, "df2t_f64", section, NULL, 1, 16, EEGDSP_FLOAT64, EEGDSP_FLOAT64),
        stage(1, "convert_f64", large, zeros, 0, 0, EEGDSP_FLOAT64, EEGDSP_INT32),
        stage(2, "df1_q31x64", q31, NULL, 1, 32, EEGDSP_INT32, EEGDSP_INT32),
        stage(3, "df1_q31", q31, NULL, 1, 16, EEGDSP_INT32, EEGDSP_INT32),
        stage(4, "cic", NULL, NULL, 2, 16, EEGDSP_INT32, EEGDSP_INT32),
        stage(5, "convert_fixed", ones, no_offsets, 0, 0, EEGDSP_INT32, EEGDSP_INT16),
        stage(6, "fir_q15", taps, NULL, 3, 6, EEGDSP_INT16, EEGDSP_INT16),
        stage(7, "convert_f64", large, zeros, 0, 0, EEGDSP_INT16, EEGDSP_FLOAT64)};
    const eegdsp_stream_rules rules = {
        .channels = channels,
        .filtered_channels = channels,
        .starts_blank = true,
        .starts_stale = true,
        .longest_gap = 5000,
        .losses = {100000, 10},
        .breaks = {100000, 10},
        .capacity = in_pieces ? 3 : 4000,
        .patience = 9,
        .history = 100,
        .longest_concealed = 100,
        .packets = {.counter = {.size = strcmp(protocol, "veerg") ? 1 : 2},
                    .first_counters = 1,
                    .has_node_words = !strcmp(protocol, "node"),
                    .has_float_counts = !strcmp(protocol, "veerg")}};
    const eegdsp_kernels *const kernels = eegdsp_kernels_named("scalar");
    eegdsp_stream *const stream = eegdsp_stream_new(&rules, each);
    eegdsp_bulk *const decoder =
        eegdsp_bulk_new(eegdsp_find_protocol(protocol), (uint16_t)channels, NULL);

    hash = 0;
    eegdsp_stream_set_chain(stream, eegdsp_chain_new(stages, 1, kernels));
    for (size_t part = 0; part < 3; part++) {
        const size_t end = size * (part + 1) / 3;
        for (size_t at = size * part / 3, count; at < end; at += count) {
            count = in_pieces && at % 97 + 1 < end - at ? at % 97 + 1 : end - at;
            uint8_t *const piece = memcpy(malloc(count), bytes + at, count);
            drain(stream, eegdsp_stream_feed_bytes(stream, decoder, piece, count, false));
            free(piece);
        }
        if (part == 1) {
            eegdsp_stream_set_chain(stream, eegdsp_chain_new(stages + 1, STAGES - 1, kernels));
        } else {
            drain(stream, eegdsp_stream_feed_bytes(stream, decoder, bytes, 0, true));
            drain(stream, part ? eegdsp_stream_end(stream) : eegdsp_stream_break(stream, 150));
        }
    }
    mix(stream->clipped, channels * sizeof(uint64_t), 0);
    uint64_t overflows = 0;
    for (size_t i = 0; i < stream->chain->count; i++) {
        mix(stream->chain->stages[i].overflows.counts, channels * sizeof(uint64_t), 99 + i);
        overflows += stream->chain->stages[i].overflows.counts[0];
    }
    printf("%llx %llu %llu\n", (unsigned long long)hash, (unsigned long long)stream->gap_frames,
           (unsigned long long)overflows);
    eegdsp_stream_free(stream);
    eegdsp_bulk_free(decoder);
    for (size_t i = 0; i < STAGES; i++) {
        eegdsp_host_free(&filters[i]);
        free(filters[i].spec.state[0]);
    }
}

int main(int argc, char **argv) {
    static uint8_t bytes[1 << 20];
    const size_t size = fread(bytes, 1, sizeof bytes, stdin);
    channels = argc == 3 ? (size_t)atoi(argv[2]) : 0;
    if (channels < 1 || channels > MOST_CHANNELS) {
        return 1;
    }
    run(argv[1], bytes, size, false);
    run(argv[1], bytes, size, true);
    return 0;
}
