#include "eegdsp_nctu16_board.h"
#include "eegdsp_nctu16.h"

#define CHANNELS EEGDSP_NCTU16_BOARD_CHANNELS
#define LOG2_RATE 7 /* the packet says 128 Hz, though the board runs at 125 */

eegdsp_status eegdsp_nctu16_board_init(eegdsp_nctu16_board *board, const eegdsp_hal *hal) {
    if (!board || !eegdsp_hal_is_complete(hal)) {
        return EEGDSP_ERROR_NULL;
    }
    board->hal = hal;
    return eegdsp_average_u16_init(&board->average, EEGDSP_NCTU16_BOARD_WINDOW, board->history,
                                   board->sums, CHANNELS);
}

void eegdsp_nctu16_board_poll(eegdsp_nctu16_board *board) {
    const eegdsp_hal *const hal = board->hal;
    uint16_t codes[CHANNELS];
    int32_t counts[CHANNELS];
    uint8_t packet[EEGDSP_NCTU16_SIZE(CHANNELS)];

    if (hal->read_sample(hal->context, codes, sizeof codes) == 0) {
        return;
    }
    eegdsp_average_u16_step(&board->average, codes, codes);
    for (size_t channel = 0; channel < CHANNELS; channel++) {
        counts[channel] = codes[channel];
    }
    eegdsp_hal_write(hal, packet, eegdsp_nctu16_encode(packet, counts, CHANNELS, LOG2_RATE));
}
