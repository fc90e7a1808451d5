#include "eegdsp_modulareeg_board.h"
#include "eegdsp_p2.h"
#include "eegdsp_p3.h"

#define MAX_CHANNELS EEGDSP_P2_MAX_CHANNELS
#define WAVE_HERTZ 14u

eegdsp_status eegdsp_modulareeg_board_init(eegdsp_modulareeg_board *board, const eegdsp_hal *hal,
                                           unsigned format, unsigned channels) {
    if (!board || !eegdsp_hal_is_complete(hal)) {
        return EEGDSP_ERROR_NULL;
    }
    if (channels == 0 || channels > MAX_CHANNELS ||
        !(format == 2 || (format == 3 && channels % 2 == 0))) {
        return EEGDSP_ERROR_RANGE;
    }
    board->hal = hal;
    board->format = (uint8_t)format;
    board->channels = (uint8_t)channels;
    board->counter = format == 2; /* the P2 firmware counts before it sends */
    board->id_position = board->wave_phase = 0;
    hal->control(hal->context, EEGDSP_CONTROL_CALIBRATION_PIN, 0);
    return EEGDSP_OK;
}

static uint8_t next_aux(eegdsp_modulareeg_board *board, uint8_t switches) {
    if (board->counter % 8 == 0) {
        const char letter = EEGDSP_MODULAREEG_ID[board->id_position];
        board->id_position = (uint8_t)(letter ? board->id_position + 1 : 0);
        return (uint8_t)letter;
    }
    return board->counter % 8 == 4 ? switches : 0;
}

void eegdsp_modulareeg_board_poll(eegdsp_modulareeg_board *board) {
    const eegdsp_hal *const hal = board->hal;
    const uint8_t channels = board->channels;
    uint16_t codes[MAX_CHANNELS + 1];
    int32_t counts[MAX_CHANNELS];
    uint8_t packet[EEGDSP_P2_SIZE(MAX_CHANNELS)];

    const unsigned conversions =
        hal->read_sample(hal->context, codes, (channels + 1u) * sizeof *codes);
    if (conversions == 0) {
        return;
    }
    board->wave_phase = (uint8_t)(board->wave_phase + WAVE_HERTZ * conversions);
    hal->control(hal->context, EEGDSP_CONTROL_CALIBRATION_PIN, board->wave_phase >= 128);

    for (size_t channel = 0; channel < channels; channel++) {
        counts[channel] = codes[channel];
    }
    const uint8_t switches = codes[channels] & 0x0F;
    board->counter = (uint8_t)(board->counter + conversions - 1);
    const size_t size =
        board->format == 2
            ? eegdsp_p2_encode(packet, counts, channels, board->counter, switches)
            : eegdsp_p3_encode(packet, counts, channels, board->counter, next_aux(board, switches));
    eegdsp_hal_write(hal, packet, size);
    board->counter++;
}
