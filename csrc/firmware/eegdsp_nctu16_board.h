/* NCTU 16-channel system: 12-bit codes in at 125 Hz, their two-point average out. See eegdsp_hal.h
 * for the functions.
 *
 * A sample is uint16_t[16]. The board takes no commands and sends from power-on.
 *
 * The average and the packet are published. Rounding down and starting from zero are eegdsp's own.
 */
#ifndef EEGDSP_NCTU16_BOARD_H
#define EEGDSP_NCTU16_BOARD_H

#include "eegdsp_average.h"
#include "eegdsp_hal.h"

#ifdef __cplusplus
extern "C" {
#endif

#define EEGDSP_NCTU16_BOARD_CHANNELS 16
#define EEGDSP_NCTU16_BOARD_WINDOW 2

typedef struct {
    const eegdsp_hal *hal;
    eegdsp_average_u16 average;
    uint16_t
        history[EEGDSP_AVERAGE_HISTORY(EEGDSP_NCTU16_BOARD_WINDOW, EEGDSP_NCTU16_BOARD_CHANNELS)];
    uint32_t sums[EEGDSP_NCTU16_BOARD_CHANNELS];
} eegdsp_nctu16_board;

eegdsp_status eegdsp_nctu16_board_init(eegdsp_nctu16_board *board, const eegdsp_hal *hal);
void eegdsp_nctu16_board_poll(eegdsp_nctu16_board *board);

#ifdef __cplusplus
}
#endif

#endif
