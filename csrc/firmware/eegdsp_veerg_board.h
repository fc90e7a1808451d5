/* VeeRg: ADS1299 frames in at 250 Hz, filtered microvolts out. See eegdsp_hal.h for the functions.
 *
 * A sample is the converter's 27-byte frame. The commands are those of eegdsp_command.h. The board
 * starts stopped, with all channels on and all filters off.
 *
 * The biquad routine, the command machine and the kinds of filter are published. The coefficients,
 * the order of the filters and what each command does are eegdsp's own.
 */
#ifndef EEGDSP_VEERG_BOARD_H
#define EEGDSP_VEERG_BOARD_H

#include "eegdsp_biquad.h"
#include "eegdsp_comb.h"
#include "eegdsp_command.h"
#include "eegdsp_hal.h"
#include "eegdsp_veerg.h"

#ifdef __cplusplus
extern "C" {
#endif

#define EEGDSP_VEERG_BOARD_BIQUADS 3
#define EEGDSP_VEERG_BOARD_MAINS_PERIOD 5

typedef struct {
    const eegdsp_hal *hal;
    eegdsp_command_decoder commands;
    eegdsp_veerg_status status;
    uint8_t enabled_channels;
    bool streaming;
    bool report_due; /* "check SPI" asks for one packet */
    int32_t counts[EEGDSP_VEERG_CHANNELS];
    double microvolts_a_count;
    eegdsp_df2_f64 biquads[EEGDSP_VEERG_BOARD_BIQUADS];
    double biquad_state[EEGDSP_VEERG_BOARD_BIQUADS][EEGDSP_BIQUAD_STATE(1, EEGDSP_VEERG_CHANNELS)];
    eegdsp_comb_f64 notch;
    double notch_state[EEGDSP_COMB_STATE(EEGDSP_VEERG_BOARD_MAINS_PERIOD, EEGDSP_VEERG_CHANNELS)];
} eegdsp_veerg_board;

/* `gain` is the ADS1299's, from 1 to 24. */
eegdsp_status eegdsp_veerg_board_init(eegdsp_veerg_board *board, const eegdsp_hal *hal,
                                      unsigned gain);
void eegdsp_veerg_board_poll(eegdsp_veerg_board *board);

#ifdef __cplusplus
}
#endif

#endif
