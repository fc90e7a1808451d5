/* OpenBCI Cyton: A0, an 8-bit counter, eight 24-bit values (big-endian), six aux bytes, and a stop
 * byte from C0 to C6 that says what the aux bytes are. There is no checksum, and data may hold
 * both A0 and C0, so the decoder weighs the counter and the neighbouring packets.
 *
 * With a Daisy module, even counters carry channels 9-16 and odd ones channels 1-8.
 *
 * Values are signed. docs/protocols.md lists what each stop byte means.
 */
#ifndef EEGDSP_CYTON_H
#define EEGDSP_CYTON_H

#include "eegdsp_decoder.h"

#ifdef __cplusplus
extern "C" {
#endif

#define EEGDSP_CYTON_CHANNELS 8
#define EEGDSP_CYTON_SIZE 33
#define EEGDSP_CYTON_BUFFER_SIZE (2 * EEGDSP_CYTON_SIZE + 2)
#define EEGDSP_CYTON_AUX_OFFSET 26
#define EEGDSP_CYTON_AUX_SIZE 6

/* Writes EEGDSP_CYTON_SIZE bytes and returns that size. Uses the low 24 bits of each count. */
size_t eegdsp_cyton_encode(uint8_t *packet, const int32_t *counts, uint8_t counter,
                           const uint8_t *aux, uint8_t stop_byte);

eegdsp_status eegdsp_cyton_decoder_init(eegdsp_decoder *decoder, uint8_t *buffer,
                                        size_t buffer_size);

void eegdsp_cyton_unpack(const uint8_t *packet, int32_t *counts);

/* Joins each even packet to the odd one straight after it. */
typedef struct {
    int32_t counts[2 * EEGDSP_CYTON_CHANNELS];
    int64_t index; /* of the frame: half the unwrapped counter */
    int64_t awaited_index;
    uint8_t awaited_counter;
} eegdsp_daisy;

void eegdsp_daisy_init(eegdsp_daisy *daisy);

/* Takes every packet of a Cyton decoder. Returns true when `counts` and `index` hold a frame.
 * A half whose partner was lost gives no frame. */
bool eegdsp_daisy_join(eegdsp_daisy *daisy, const eegdsp_packet *packet);

#ifdef __cplusplus
}
#endif

#endif
