/* The VeeRg data packet. SOH, status, STX, data, ETX is published; the fields are eegdsp's own.
 * Numbers are big-endian.
 *
 *     0 SOH   1-2 counter   3 filters   4 errors   5 lead-off P   6 lead-off N   7 STX
 *     8-39 eight float32 values in microvolts   40-41 CRC-16 of bytes 0-39   42 ETX
 *
 * SOH, STX and ETX are 01, 02 and 03. The CRC is CRC-16/CCITT-FALSE.
 */
#ifndef EEGDSP_VEERG_H
#define EEGDSP_VEERG_H

#include "eegdsp_decoder.h"

#ifdef __cplusplus
extern "C" {
#endif

#define EEGDSP_VEERG_CHANNELS 8
#define EEGDSP_VEERG_SIZE 43
#define EEGDSP_VEERG_BUFFER_SIZE EEGDSP_VEERG_SIZE

/* Bits of `filters`: which were on. */
#define EEGDSP_VEERG_FILTER_HIGHPASS_1HZ 0x01u
#define EEGDSP_VEERG_FILTER_HIGHPASS_01HZ 0x02u
#define EEGDSP_VEERG_FILTER_LOWPASS 0x04u
#define EEGDSP_VEERG_FILTER_NOTCH 0x08u

/* Bits of `errors`. */
#define EEGDSP_VEERG_ERROR_SPI 0x01u     /* the converter's frame did not start with 1100 */
#define EEGDSP_VEERG_ERROR_OVERRUN 0x02u /* a frame was missed before this one */
#define EEGDSP_VEERG_ERROR_CLIPPED 0x04u /* a channel was at a rail before filtering */

typedef struct {
    uint16_t counter;
    uint8_t filters;
    uint8_t errors;
    uint8_t lead_off_p;
    uint8_t lead_off_n;
} eegdsp_veerg_status;

/* Writes EEGDSP_VEERG_SIZE bytes and returns that size. */
size_t eegdsp_veerg_encode(uint8_t *packet, const float *microvolts,
                           const eegdsp_veerg_status *status);

/* A packet that holds a NaN or an infinity is rejected. */
eegdsp_status eegdsp_veerg_decoder_init(eegdsp_decoder *decoder, uint8_t *buffer,
                                        size_t buffer_size);

void eegdsp_veerg_read_status(const uint8_t *packet, eegdsp_veerg_status *status);

void eegdsp_veerg_unpack(const uint8_t *packet, float *microvolts);

#ifdef __cplusplus
}
#endif

#endif
