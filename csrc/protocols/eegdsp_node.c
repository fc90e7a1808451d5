#include "eegdsp_node.h"

#include "eegdsp_bytes_impl.h"
#include "eegdsp_decoder_impl.h"
#include "eegdsp_node_steps_impl.h"

enum { SYNC_BYTE = 0xE7, CRC_SIZE = 2, SAMPLE_BITS = 24, ESCAPE = 12, MAX_RICE = 23 };
enum { LENGTH = 1, ID, STATUS, INDEX, COUNT = 7, CODING, WEIGHT, FIRST, BITS = 13 };
enum { PLAIN, CONSTANT, SLOPE, RESONATOR };
enum { LEAST_WEIGHT = -128, SAMPLES_A_STEP = 8 };

typedef eegdsp_node_coding coding;
typedef eegdsp_node_history history;

static uint32_t predict(const coding *how, const history *past) {
    /* Shifting the unsigned product floors it in the 24 bits that are kept. */
    const uint32_t slope = (uint32_t)(past->d1 * how->weight) >> 6;
    return past->sample + slope - (how->predictor == RESONATOR ? (uint32_t)past->d2 : 0u);
}

static void remember(history *past, uint32_t sample) {
    past->d2 = past->d1;
    past->d1 = eegdsp_signed24(sample - past->sample);
    past->sample = sample;
}

/* The error of the prediction, with its sign folded into the lowest bit. */
static uint32_t next_error(const coding *how, history *past, int32_t sample) {
    const int32_t error = eegdsp_signed24((uint32_t)sample - predict(how, past));
    remember(past, (uint32_t)sample);
    return error < 0 ? ~((uint32_t)error << 1) : (uint32_t)error << 1;
}

/* The first two errors are left out: no predictor has its history yet. */
static uint32_t total_error(const coding *how, const int32_t *samples, int count) {
    history past = {(uint32_t)samples[0], 0, 0};
    uint32_t total = 0;
    for (int i = 1; i < count; i++) {
        const uint32_t error = next_error(how, &past, samples[i]);
        total += i > 2 ? error : 0;
    }
    return total;
}

static unsigned total_bits(const coding *how, const int32_t *samples, int count) {
    history past = {(uint32_t)samples[0], 0, 0};
    unsigned total = 0;
    for (int i = 1; i < count; i++) {
        const uint32_t ones = next_error(how, &past, samples[i]) >> how->rice;
        total += ones < ESCAPE ? (unsigned)ones + 1 + how->rice : ESCAPE + SAMPLE_BITS;
    }
    return total;
}

static void put_bits(uint8_t *bytes, unsigned *position, uint32_t value, unsigned width) {
    while (width > 0) {
        const unsigned left = 8u - (*position & 7u);
        const unsigned taken = width < left ? width : left;
        const unsigned before = left < 8 ? bytes[*position >> 3] : 0u;
        width -= taken;
        const unsigned bits = (unsigned)(value >> width) & ((1u << taken) - 1u);
        bytes[*position >> 3] = (uint8_t)(before | bits << (left - taken));
        *position += taken;
    }
}

/* The steps of a job, from the last to the first. It fits a weight and then a Rice parameter to
 * each predictor, writes the samples in the coding that took the fewest bits, and seals the packet.
 */
static void seal(eegdsp_node_job *job) {
    const eegdsp_node_header *const header = job->header;
    uint8_t *const packet = job->packet;
    const size_t end = (job->position + 7u) >> 3;
    packet[0] = SYNC_BYTE;
    packet[LENGTH] = (uint8_t)(end + CRC_SIZE);
    packet[ID] = header->id;
    packet[STATUS] = header->status;
    eegdsp_put_be24(packet + INDEX, header->index);
    packet[COUNT] = (uint8_t)(job->best.predictor << 6 | (header->count - 1));
    packet[CODING] = (uint8_t)((unsigned)header->rate_code << 5 | job->best.rice);
    packet[WEIGHT] = (uint8_t)job->best.weight;
    eegdsp_put_be24(packet + FIRST, (uint32_t)job->samples[0]);
    eegdsp_put_be16(packet + end, eegdsp_crc16(EEGDSP_CRC16_START, packet, end));
    job->size = end + CRC_SIZE;
    job->step = NULL;
}

static void write_samples(eegdsp_node_job *job) {
    const coding *const how = &job->best;
    uint8_t *const packet = job->packet;
    unsigned position = job->position;
    for (int left = SAMPLES_A_STEP; left > 0 && job->written < job->header->count; left--) {
        const int32_t sample = job->samples[job->written++];
        const uint32_t error = next_error(how, &job->past, sample);
        if (how->predictor == PLAIN) {
            put_bits(packet, &position, (uint32_t)sample, SAMPLE_BITS);
        } else if (error >> how->rice < ESCAPE) {
            put_bits(packet, &position, ~UINT32_C(1), (unsigned)(error >> how->rice) + 1);
            put_bits(packet, &position, error, how->rice);
        } else {
            put_bits(packet, &position, UINT32_MAX, ESCAPE);
            put_bits(packet, &position, error, SAMPLE_BITS);
        }
    }
    job->position = position;
    job->step = job->written < job->header->count ? write_samples : seal;
}

static void try_weight_below(eegdsp_node_job *job);

static void end_trial(eegdsp_node_job *job) {
    if (job->trial_bits < job->best_bits) {
        job->best_bits = job->trial_bits;
        job->best.predictor = job->trial.predictor;
        job->best.weight = job->trial.weight;
        job->best.rice = job->trial.rice;
    }
    job->trial.weight = LEAST_WEIGHT;
    job->half = -LEAST_WEIGHT;
    job->step = job->trial.predictor++ < RESONATOR ? try_weight_below : write_samples;
}

/* Goes down while that saves bits: one spike inflates the mean that it started from. */
static void try_rice(eegdsp_node_job *job) {
    const unsigned bits = total_bits(&job->trial, job->samples, job->header->count);
    if (bits >= job->trial_bits) {
        job->trial.rice++;
        end_trial(job);
        return;
    }
    job->trial_bits = bits;
    if (job->trial.rice == 0) {
        end_trial(job);
    } else {
        job->trial.rice--;
    }
}

static void guess_rice(eegdsp_node_job *job) {
    const int count = job->header->count;
    const uint32_t total = total_error(&job->trial, job->samples, count);
    job->trial.rice = 0;
    while (job->trial.rice < MAX_RICE && (uint32_t)count << job->trial.rice < total) {
        job->trial.rice++;
    }
    job->trial_bits = ~0u;
    job->step = try_rice;
}

static uint32_t error_with_weight(const eegdsp_node_job *job, int weight) {
    const coding how = {job->trial.predictor, weight, 0};
    return total_error(&how, job->samples, job->header->count);
}

/* The total error is convex in the weight, rounding aside, so bisection finds its least. */
static void try_weight_above(eegdsp_node_job *job) {
    if (error_with_weight(job, job->trial.weight + job->half) < job->error_below) {
        job->trial.weight += job->half;
    }
    job->half >>= 1;
    job->step = job->half > 0 ? try_weight_below : guess_rice;
}

static void try_weight_below(eegdsp_node_job *job) {
    job->error_below = error_with_weight(job, job->trial.weight + job->half - 1);
    job->step = try_weight_above;
}

void eegdsp_node_job_start(eegdsp_node_job *job, uint8_t *packet, const int32_t *samples,
                           const eegdsp_node_header *header) {
    job->packet = packet;
    job->samples = samples;
    job->header = header;
    job->best.predictor = PLAIN;
    job->trial.predictor = CONSTANT;
    job->best.weight = job->trial.weight = 0;
    job->best.rice = 0;
    job->best_bits = (unsigned)(header->count - 1) * SAMPLE_BITS;
    job->past.sample = (uint32_t)samples[0];
    job->past.d1 = job->past.d2 = 0;
    job->written = 1;
    job->position = 8 * BITS;
    job->step = guess_rice;
}

size_t eegdsp_node_encode(uint8_t *packet, const int32_t *samples,
                          const eegdsp_node_header *header) {
    if (header->count < 1 || header->count > EEGDSP_NODE_MAX_SAMPLES) {
        return 0;
    }
    eegdsp_node_job job;
    eegdsp_node_job_start(&job, packet, samples, header);
    while (job.step) {
        job.step(&job);
    }
    return job.size;
}

/* Reads zeros past the end of the samples, and moves on so that the caller can tell. */
static uint32_t get_bits(const uint8_t *packet, unsigned *position, unsigned width) {
    const unsigned end = (unsigned)packet[LENGTH] - CRC_SIZE;
    uint32_t value = 0;
    while (width > 0) {
        const unsigned left = 8u - (*position & 7u);
        const unsigned taken = width < left ? width : left;
        const unsigned byte = *position >> 3 < end ? packet[*position >> 3] : 0u;
        value = value << taken | (byte >> (left - taken) & ((1u << taken) - 1u));
        *position += taken;
        width -= taken;
    }
    return value;
}

static uint32_t get_error(const uint8_t *packet, unsigned *position, unsigned rice) {
    uint32_t ones = 0;
    while (ones < ESCAPE && get_bits(packet, position, 1)) {
        ones++;
    }
    const uint32_t folded = ones < ESCAPE ? ones << rice | get_bits(packet, position, rice)
                                          : get_bits(packet, position, SAMPLE_BITS);
    return folded & 1u ? ~(folded >> 1) : folded >> 1;
}

static uint8_t count_of(const uint8_t *packet) {
    return (uint8_t)((packet[COUNT] & 0x3F) + 1);
}

/* Returns whether the samples fill the packet exactly. `samples` may be null. */
static bool expand(const uint8_t *packet, int32_t *samples) {
    const coding how = {packet[COUNT] >> 6, (packet[WEIGHT] ^ 0x80) - 0x80, packet[CODING] & 0x1Fu};
    history past = {eegdsp_get_be24(packet + FIRST), 0, 0};
    unsigned position = 8 * BITS;
    for (int i = 0; i < count_of(packet); i++) {
        if (i > 0) {
            remember(&past, how.predictor == PLAIN
                                ? get_bits(packet, &position, SAMPLE_BITS)
                                : predict(&how, &past) + get_error(packet, &position, how.rice));
        }
        if (samples) {
            samples[i] = eegdsp_signed24(past.sample);
        }
    }
    return ((position + 7u) >> 3) + CRC_SIZE == packet[LENGTH];
}

void eegdsp_node_unpack(const uint8_t *packet, eegdsp_node_header *header, int32_t *samples) {
    header->index = eegdsp_get_be24(packet + INDEX);
    header->id = packet[ID];
    header->status = packet[STATUS];
    header->count = count_of(packet);
    header->rate_code = packet[CODING] >> 5;
    expand(packet, samples);
}

static int judge(const eegdsp_decoder *decoder, const uint8_t *bytes, uint16_t available) {
    if (bytes[0] != SYNC_BYTE) {
        return EEGDSP_SKIP;
    }
    if (available <= CODING) {
        return EEGDSP_WAIT;
    }

    const uint8_t size = bytes[LENGTH];
    if ((bytes[CODING] & 0x1F) > MAX_RICE || size < EEGDSP_NODE_MAX_SIZE(1) ||
        size > EEGDSP_NODE_MAX_SIZE(count_of(bytes))) {
        return decoder->gap == 0 ? EEGDSP_REJECT : EEGDSP_SKIP;
    }
    if (available < size) {
        return EEGDSP_WAIT;
    }
    const bool intact = eegdsp_crc16(EEGDSP_CRC16_START, bytes, size) == 0 && expand(bytes, NULL);
    return intact ? size : EEGDSP_REJECT;
}

eegdsp_status eegdsp_node_decoder_init(eegdsp_decoder *decoder, uint8_t *buffer,
                                       size_t buffer_size) {
    static const eegdsp_framing framing = {judge, NULL, 0};
    return eegdsp_decoder_init(decoder, &framing, 0, buffer, buffer_size, EEGDSP_NODE_BUFFER_SIZE);
}
