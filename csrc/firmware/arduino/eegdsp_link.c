#include "eegdsp_link.h"

#include <string.h>

#include "eegdsp_described.h"

/* The stream */

#define STREAM_VALUES (CHAIN_OUTPUT_CHANNELS + CHAIN_CHANNELS * LINK_SENDS_COUNTS)

static const eegdsp_layout stream_layout = LINK_STREAM_LAYOUT;
static uint16_t counter, overruns;
static uint32_t uncounted; /* missed samples that do not yet make up a whole packet */

void link_restart(void) {
    counter = overruns = 0;
    uncounted = 0;
}

void link_missed(uint16_t samples) {
    if (samples) {
        overruns = (uint16_t)(overruns + samples);
        uncounted += samples;
        counter = (uint16_t)(counter + uncounted / CHAIN_DECIMATION);
        uncounted %= CHAIN_DECIMATION;
    }
}

static int32_t as_sample(link_value value) {
    int32_t bits = 0;
    memcpy(&bits, &value, sizeof value);
    return bits;
}

/* CRC-16/KERMIT, a byte at a time. The encoder's general CRC would cost an Uno more than its
 * filter.
 */
static uint16_t crc_of(const uint8_t *bytes, size_t size) {
    uint16_t crc = 0;
    while (size--) {
        uint8_t x = (uint8_t)(crc ^ *bytes++);
        x ^= (uint8_t)(x << 4);
        crc = (uint16_t)(crc >> 8 ^ (unsigned)x << 8 ^ (unsigned)x << 3 ^ x >> 4);
    }
    return crc;
}

static void put_le16(uint8_t *bytes, uint16_t value) {
    bytes[0] = (uint8_t)value;
    bytes[1] = (uint8_t)(value >> 8);
}

void link_send(const chain_output *out, const uint16_t *counts) {
    uint8_t packet[LINK_STREAM_SIZE];
    int32_t samples[STREAM_VALUES];
    for (int i = 0; i < CHAIN_OUTPUT_CHANNELS; i++) {
        samples[i] = as_sample((link_value)out[i]);
    }
    for (int i = CHAIN_OUTPUT_CHANNELS; i < STREAM_VALUES; i++) {
        samples[i] =
            as_sample((link_value)((int32_t)counts[i - CHAIN_OUTPUT_CHANNELS] - LINK_COUNT_SHIFT));
    }
    eegdsp_described_encode(packet, &stream_layout, samples, counter++);
    put_le16(packet + LINK_OVERRUNS_OFFSET, overruns);
    put_le16(packet + sizeof packet - 2, crc_of(packet, sizeof packet - 2));
    link_write(packet, sizeof packet);
}

/* The check mode
 *
 * A request and its reply are numbered packets with a CRC-32, of one size for every chain. The host
 * repeats a request until it has the reply, and a repeat is answered without being run again.
 *
 *     word      request                  reply
 *     0         its action               ANSWER, and the outcome
 *     1         which piece of a frame   the microseconds that a STEP took
 *     2 to 7    that piece of `in`       that piece of `out`; for HELLO, what this sketch is
 *
 * Values go as they lie in memory: every Arduino core is little-endian.
 */

enum { HELLO = 1, PIECE, RESET, PRIME, STEP, GOODBYE };
enum { ANSWER = 0x100 }; /* so that an echo of a request does not pass for its reply */
enum { DONE, NO_OUTPUT, REFUSED, OUT_OF_TURN };
enum { VERSION = 1, WORDS = 8, PIECE_SIZE = 24 };

#define PATIENCE UINT32_C(10000000) /* microseconds */

static const eegdsp_layout check_layout = LINK_CHECK_LAYOUT;
static eegdsp_decoder decoder;
static uint8_t received[EEGDSP_DESCRIBED_BUFFER_SIZE(LINK_CHECK_SIZE)], reply[LINK_CHECK_SIZE];
static chain_input in[CHAIN_CHANNELS];
static chain_output out[CHAIN_OUTPUT_CHANNELS];
static bool checking;
static uint16_t last_number;
static uint32_t last_heard;

eegdsp_status link_init(void) {
    return eegdsp_described_decoder_init(&decoder, received, sizeof received, &check_layout);
}

/* How many bytes of a frame lie in the piece that starts at `offset`. */
static size_t piece_size(size_t frame_size, size_t offset) {
    const size_t rest = offset < frame_size ? frame_size - offset : 0;
    return rest < PIECE_SIZE ? rest : PIECE_SIZE;
}

static int run(int32_t action, int32_t *microseconds) {
    switch (action) {
    case PIECE:
        return DONE;
    case RESET:
        chain_reset();
        return DONE;
    case PRIME:
        return chain_prime(in) == EEGDSP_OK ? DONE : REFUSED;
    case STEP: {
        const uint32_t start = link_micros();
        const bool has_output = chain_step(in, out);
        *microseconds = (int32_t)(link_micros() - start);
        return has_output ? DONE : NO_OUTPUT;
    }
    case GOODBYE:
        checking = false;
        return DONE;
    default:
        return REFUSED;
    }
}

/* Turns the words of a request into those of its reply. */
static void answer(int32_t *words, bool in_turn) {
    const int32_t action = words[0];
    const size_t offset = (size_t)words[1] * PIECE_SIZE;
    words[0] = ANSWER;
    words[1] = 0;
    if (action == HELLO) {
        checking = true;
        words[2] = VERSION;
        words[3] = LINK_FINGERPRINT;
        words[4] = CHAIN_CHANNELS;
    } else if (!in_turn) {
        words[0] |= OUT_OF_TURN;
    } else {
        if (offset < sizeof in) {
            memcpy((uint8_t *)in + offset, &words[2], piece_size(sizeof in, offset));
        }
        words[0] |= run(action, &words[1]);
        if (offset < sizeof out) {
            memcpy(&words[2], (uint8_t *)out + offset, piece_size(sizeof out, offset));
        }
    }
}

bool link_receive(uint8_t byte) {
    eegdsp_packet packet;
    bool began = false;
    eegdsp_decoder_put(&decoder, byte);
    while (eegdsp_decoder_next(&decoder, &packet)) {
        const uint8_t *const digits = packet.bytes + check_layout.counter.offset;
        const uint16_t number = (uint16_t)((unsigned)digits[1] << 8 | digits[0]);
        int32_t words[WORDS];
        eegdsp_described_unpack(packet.bytes, &check_layout, words);
        began |= words[0] == HELLO;
        if (words[0] == HELLO || number != last_number) {
            answer(words, checking && number == (uint16_t)(last_number + 1));
            eegdsp_described_encode(reply, &check_layout, words, number);
        }
        last_number = number;
        last_heard = link_micros();
        link_write(reply, sizeof reply);
    }
    return began;
}

bool link_is_checking(void) {
    checking = checking && link_micros() - last_heard < PATIENCE;
    return checking;
}
