/* OpenEEG ModularEEG: 10-bit codes in at 256 Hz, P2 or P3 packets out, and a 14 Hz square wave on
 * the calibration pin. See eegdsp_hal.h for the functions.
 *
 * A sample is uint16_t[channels + 1]: the codes, then the four switch bits. The board takes no
 * commands and sends from power-on.
 *
 * The packets and the frequency are published. Timing the wave by the sample clock is eegdsp's own.
 */
#ifndef EEGDSP_MODULAREEG_BOARD_H
#define EEGDSP_MODULAREEG_BOARD_H

#include "eegdsp_hal.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The text that P3 packets spell. */
#ifndef EEGDSP_MODULAREEG_ID
#define EEGDSP_MODULAREEG_ID "mEEGv1.0"
#endif

typedef struct {
    const eegdsp_hal *hal;
    uint8_t format;
    uint8_t channels;
    uint8_t counter;
    uint8_t id_position;
    uint8_t wave_phase; /* in 256ths of a period */
} eegdsp_modulareeg_board;

/* `format` is 2 for P2, with 1 to 6 channels, or 3 for P3, with 2, 4 or 6. */
eegdsp_status eegdsp_modulareeg_board_init(eegdsp_modulareeg_board *board, const eegdsp_hal *hal,
                                           unsigned format, unsigned channels);
void eegdsp_modulareeg_board_poll(eegdsp_modulareeg_board *board);

#ifdef __cplusplus
}
#endif

#endif
