/* NeuroSky ThinkGear: AA AA, a length up to 169, a payload of rows, and a checksum. A row is a code
 * and one value byte, or from code 80 up, a code, a length and that many bytes. There is no
 * counter.
 *
 * The checksum is 255 minus the payload's sum modulo 256. Row 80 is a signed 16-bit sample. Numbers
 * are big-endian.
 */
#ifndef EEGDSP_THINKGEAR_H
#define EEGDSP_THINKGEAR_H

#include "eegdsp_decoder.h"

#ifdef __cplusplus
extern "C" {
#endif

#define EEGDSP_THINKGEAR_MAX_PAYLOAD 169
#define EEGDSP_THINKGEAR_BUFFER_SIZE (EEGDSP_THINKGEAR_MAX_PAYLOAD + 4)
#define EEGDSP_THINKGEAR_RAW_SIZE 8
#define EEGDSP_THINKGEAR_RAW 0x80

typedef struct {
    const uint8_t *value;
    uint8_t size;
    uint8_t code;
    uint8_t level; /* the published codes are those of level 0 */
} eegdsp_thinkgear_row;

/* Frames a payload. Returns size + 4, the bytes written, or 0 if the payload is too long. */
size_t eegdsp_thinkgear_encode(uint8_t *packet, const uint8_t *payload, size_t size);

/* Writes the EEGDSP_THINKGEAR_RAW_SIZE bytes of one raw sample, from the low 16 bits of `count`. */
size_t eegdsp_thinkgear_encode_raw(uint8_t *packet, int32_t count);

/* A packet whose rows overrun its payload is rejected, even with a good checksum. */
eegdsp_status eegdsp_thinkgear_decoder_init(eegdsp_decoder *decoder, uint8_t *buffer,
                                            size_t buffer_size);

/* Reads the rows of a packet in turn. Set *position to 0 first; false means no row is left. */
bool eegdsp_thinkgear_next_row(const uint8_t *packet, uint8_t *position, eegdsp_thinkgear_row *row);

/* If the row is a raw sample, stores it and returns true. */
bool eegdsp_thinkgear_raw_sample(const eegdsp_thinkgear_row *row, int32_t *count);

#ifdef __cplusplus
}
#endif

#endif
