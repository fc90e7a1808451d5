#include "eegdsp_node.h"

#include "eegdsp_bytes_impl.h"
#include "eegdsp_decoder_impl.h"

enum { SYNC_BYTE = 0xE7, CRC_SIZE = 2, SAMPLE_BITS = 24, ESCAPE = 12, MAX_RICE = 23 };
enum { LENGTH = 1, ID, STATUS, INDEX, COUNT = 7, CODING, WEIGHT, FIRST, BITS = 13 };
enum { PLAIN, CONSTANT, SLOPE, RESONATOR };

typedef struct {
    int predictor;
    int weight;
    unsigned rice;
} coding;

/* The last sample and the two differences that led to it. */
typedef struct {
    uint32_t sample;
    int32_t d1, d2;
} history;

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

/* The total error is convex in the weight, rounding aside, so bisection finds its least. */
static void fit_weight(coding *how, const int32_t *samples, int count) {
    int low = -128;
    for (int half = 128; half > 0; half >>= 1) {
        how->weight = low + half - 1;
        const uint32_t below = total_error(how, samples, count);
        how->weight++;
        if (total_error(how, samples, count) < below) {
            low += half;
        }
    }
    how->weight = low;
}

/* Starts from the mean error, and goes down while that saves bits: one spike inflates a mean. */
static unsigned fit_rice(coding *how, const int32_t *samples, int count) {
    const uint32_t total = total_error(how, samples, count);
    how->rice = 0;
    while (how->rice < MAX_RICE && (uint32_t)count << how->rice < total) {
        how->rice++;
    }
    unsigned bits = total_bits(how, samples, count);
    while (how->rice > 0) {
        how->rice--;
        const unsigned fewer = total_bits(how, samples, count);
        if (fewer >= bits) {
            how->rice++;
            break;
        }
        bits = fewer;
    }
    return bits;
}

static void choose_coding(coding *best, const int32_t *samples, int count) {
    unsigned fewest = (unsigned)(count - 1) * SAMPLE_BITS;
    for (int predictor = CONSTANT; predictor <= RESONATOR; predictor++) {
        coding how = {predictor, 0, 0};
        if (predictor != CONSTANT) {
            fit_weight(&how, samples, count);
        }
        const unsigned bits = fit_rice(&how, samples, count);
        if (bits < fewest) {
            fewest = bits;
            best->predictor = predictor;
            best->weight = how.weight;
            best->rice = how.rice;
        }
    }
}

static void put_bits(uint8_t *bytes, unsigned *position, uint32_t value, unsigned width) {
    for (; width > 0; width--, ++*position) {
        const unsigned before = *position & 7u ? bytes[*position >> 3] : 0u;
        const unsigned bit = (unsigned)(value >> (width - 1)) & 1u;
        bytes[*position >> 3] = (uint8_t)(before | bit << (7u - (*position & 7u)));
    }
}

size_t eegdsp_node_encode(uint8_t *packet, const int32_t *samples,
                          const eegdsp_node_header *header) {
    const int count = header->count;
    if (count < 1 || count > EEGDSP_NODE_MAX_SAMPLES) {
        return 0;
    }
    coding how = {PLAIN, 0, 0};
    choose_coding(&how, samples, count);

    history past = {(uint32_t)samples[0], 0, 0};
    unsigned position = 8 * BITS;
    for (int i = 1; i < count; i++) {
        const uint32_t error = next_error(&how, &past, samples[i]);
        if (how.predictor == PLAIN) {
            put_bits(packet, &position, (uint32_t)samples[i], SAMPLE_BITS);
        } else if (error >> how.rice < ESCAPE) {
            put_bits(packet, &position, ~UINT32_C(1), (unsigned)(error >> how.rice) + 1);
            put_bits(packet, &position, error, how.rice);
        } else {
            put_bits(packet, &position, UINT32_MAX, ESCAPE);
            put_bits(packet, &position, error, SAMPLE_BITS);
        }
    }

    const size_t end = (position + 7u) >> 3;
    packet[0] = SYNC_BYTE;
    packet[LENGTH] = (uint8_t)(end + CRC_SIZE);
    packet[ID] = header->id;
    packet[STATUS] = header->status;
    eegdsp_put_be24(packet + INDEX, header->index);
    packet[COUNT] = (uint8_t)(how.predictor << 6 | (count - 1));
    packet[CODING] = (uint8_t)((unsigned)header->rate_code << 5 | how.rice);
    packet[WEIGHT] = (uint8_t)how.weight;
    eegdsp_put_be24(packet + FIRST, (uint32_t)samples[0]);
    eegdsp_put_be16(packet + end, eegdsp_crc16(EEGDSP_CRC16_START, packet, end));
    return end + CRC_SIZE;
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
