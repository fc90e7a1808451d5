/* Any packet of a fixed size that holds one frame, described by an eegdsp_layout.
 *
 * This one is A5 5A, an 8-bit counter, two big-endian 24-bit samples, and an 8-bit sum:
 *
 *     static const eegdsp_layout layout = {
 *         .size = 10, .sync = {0xA5, 0x5A}, .sync_size = 2, .counter = {2, 1, false},
 *         .channels = 2, .sample = {3, 3, false}, .sample_kind = EEGDSP_SAMPLE_SIGNED,
 *         .sample_bits = 24, .checksum = {.kind = EEGDSP_CHECKSUM_SUM, .number = {9, 1, false}}};
 *
 * The parts must not overlap. Bytes that belong to none of them are the application's own.
 *
 * A packet with a CRC of 16 bits or more over its counter and samples is delivered at once. Of two
 * other packets that overlap, the decoder takes the one that a further packet directly follows.
 */
#ifndef EEGDSP_DESCRIBED_H
#define EEGDSP_DESCRIBED_H

#include "eegdsp_decoder.h"

#ifdef __cplusplus
extern "C" {
#endif

#define EEGDSP_DESCRIBED_MAX_SIZE 512u
#define EEGDSP_DESCRIBED_BUFFER_SIZE(packet_size) (3u * (packet_size))

/* Where a number lies in a packet. */
typedef struct {
    uint16_t offset;
    uint8_t size; /* 1 to 4 bytes; 0 if the packet has none */
    bool little_endian;
} eegdsp_number;

/* The count of a float32 sample is its bits. */
enum { EEGDSP_SAMPLE_UNSIGNED, EEGDSP_SAMPLE_SIGNED, EEGDSP_SAMPLE_FLOAT32 };

enum {
    EEGDSP_CHECKSUM_SUM,
    EEGDSP_CHECKSUM_XOR,
    EEGDSP_CHECKSUM_CRC,
    EEGDSP_CHECKSUM_REFLECTED_CRC /* `polynomial` and `initial` are given with their bits reversed
                                   */
};

typedef struct {
    uint8_t kind;
    uint16_t first; /* it covers the bytes from this offset up to itself, and so the samples */
    eegdsp_number number;
    uint32_t polynomial, initial, final_xor;
} eegdsp_checksum;

typedef struct {
    uint16_t size;
    uint8_t sync[4], sync_size; /* the first bytes: at least one */
    uint8_t end[4], end_size;   /* the last bytes, if any are fixed */
    eegdsp_number counter;      /* loss is counted by its low 16 bits */
    uint16_t channels;
    eegdsp_number sample; /* the first channel's; the others follow it */
    uint8_t sample_kind;
    uint8_t sample_bits; /* a packet is rejected if a count needs more, or a float is not finite */
    eegdsp_checksum checksum;
} eegdsp_layout;

/* Whether the other functions may be given this layout. */
eegdsp_status eegdsp_described_check(const eegdsp_layout *layout);

/* Writes a packet around the application's own bytes, which must be in place already, and returns
 * its size. Uses as many low bytes of each count, and of `counter`, as the packet has room for. */
size_t eegdsp_described_encode(uint8_t *packet, const eegdsp_layout *layout, const int32_t *counts,
                               uint32_t counter);

/* The layout must outlive the decoder. */
eegdsp_status eegdsp_described_decoder_init(eegdsp_decoder *decoder, uint8_t *buffer,
                                            size_t buffer_size, const eegdsp_layout *layout);

void eegdsp_described_unpack(const uint8_t *packet, const eegdsp_layout *layout, int32_t *counts);

#ifdef __cplusplus
}
#endif

#endif
