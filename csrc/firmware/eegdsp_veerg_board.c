#include "eegdsp_float64_impl.h"

#include "eegdsp_ads1299.h"
#include "eegdsp_bytes_impl.h"
#include "eegdsp_veerg_board.h"

#define CHANNELS EEGDSP_VEERG_CHANNELS
#define ALL_CHANNELS 0xFFu
#define MAX_GAIN 24
#define REFERENCE_MICROVOLTS 4.5e6

/* In the order of the filter bits, which is also that of the commands: elliptic high-passes (1 dB,
 * 80 dB) at 1 Hz and 0.1 Hz, and a Butterworth low-pass at 45 Hz.
 */
static const double sections[EEGDSP_VEERG_BOARD_BIQUADS][EEGDSP_BIQUAD_COEFFICIENTS] = {
    {-0x1.f9878994410dep+0, 0x1.f3593c19aeeb9p-1, -0x1.fffffeebe419cp+0, 0x1.ffffffffffffep-1,
     0x1.c29e3ea8db819p-1},
    {-0x1.ff5bd9e6ec8e7p+0, 0x1.feb873cba32dap-1, -0x1.fffffffd3d3c1p+0, 0x1p+0,
     0x1.c7bfe98c181a6p-1},
    {-0x1.09e222eea5da5p-1, 0x1.c1d9f2aac3700p-3, 0x1p+1, 0x1p+0, 0x1.669459bc0b01bp-3},
};

/* Notches 1 Hz wide. */
static const double notch_gain = 0x1.f066667f62ccfp-1, notch_feedback = 0x1.e0ccccfec599ep-1;

static void control(const eegdsp_veerg_board *board, eegdsp_control what, uint16_t value) {
    board->hal->control(board->hal->context, what, value);
}

static void reset(eegdsp_veerg_board *board) {
    board->status.counter = 0;
    board->status.filters = 0;
    board->enabled_channels = ALL_CHANNELS;
    board->streaming = board->report_due = false;
    for (size_t channel = 0; channel < CHANNELS; channel++) {
        board->counts[channel] = 0;
    }
    control(board, EEGDSP_CONTROL_NORMAL_INPUT, ALL_CHANNELS);
}

eegdsp_status eegdsp_veerg_board_init(eegdsp_veerg_board *board, const eegdsp_hal *hal,
                                      unsigned gain) {
    if (!board || !eegdsp_hal_is_complete(hal)) {
        return EEGDSP_ERROR_NULL;
    }
    if (gain == 0 || gain > MAX_GAIN) {
        return EEGDSP_ERROR_RANGE;
    }
    board->hal = hal;
    board->microvolts_a_count = REFERENCE_MICROVOLTS / gain / EEGDSP_INT24_MAX;
    for (size_t i = 0; i < EEGDSP_VEERG_BOARD_BIQUADS; i++) {
        eegdsp_df2_f64_init(&board->biquads[i], sections[i], 1, board->biquad_state[i], CHANNELS);
    }
    eegdsp_comb_f64_init(&board->notch, notch_gain, notch_feedback, EEGDSP_VEERG_BOARD_MAINS_PERIOD,
                         board->notch_state, CHANNELS);
    control(board, EEGDSP_CONTROL_GAIN, (uint16_t)gain);
    reset(board);
    return eegdsp_command_decoder_init(&board->commands, eegdsp_veerg_commands);
}

/* A filter that is switched on starts from zero state. */
static void switch_filter(eegdsp_veerg_board *board, unsigned filter, bool on) {
    const unsigned bit = 1u << filter, filters = board->status.filters;
    if (on && !(filters & bit)) {
        if (bit == EEGDSP_VEERG_FILTER_NOTCH) {
            eegdsp_comb_f64_reset(&board->notch);
        } else {
            eegdsp_df2_f64_reset(&board->biquads[filter]);
        }
    }
    board->status.filters = (uint8_t)(on ? filters | bit : filters & ~bit);
}

static void obey(eegdsp_veerg_board *board, eegdsp_command order) {
    switch (order.command) {
    case EEGDSP_COMMAND_CHECK_SPI:
        board->report_due = true;
        break;
    case EEGDSP_COMMAND_START:
    case EEGDSP_COMMAND_STOP:
        board->streaming = order.command == EEGDSP_COMMAND_START;
        break;
    case EEGDSP_COMMAND_RESET:
        reset(board);
        break;
    case EEGDSP_COMMAND_ENABLE_CHANNELS:
        board->enabled_channels = order.mask;
        break;
    case EEGDSP_COMMAND_SHORT_INPUTS:
        control(board, EEGDSP_CONTROL_SHORT_INPUT, order.mask);
        break;
    case EEGDSP_COMMAND_TEST_SIGNAL:
        control(board, EEGDSP_CONTROL_TEST_INPUT, order.mask);
        break;
    case EEGDSP_COMMAND_NORMAL_INPUT:
        control(board, EEGDSP_CONTROL_NORMAL_INPUT, order.mask);
        break;
    default: /* the on and off pairs */
        switch_filter(board, (unsigned)(order.command - EEGDSP_COMMAND_HIGHPASS_1HZ_ON) / 2,
                      order.command % 2 == 0);
    }
}

/* A frame with a bad status word leaves the last good counts in place. */
static void read_frame(eegdsp_veerg_board *board, const uint8_t *frame) {
    eegdsp_ads1299_status status;
    if (eegdsp_ads1299_read_status(frame, &status)) {
        eegdsp_ads1299_unpack(frame, CHANNELS, board->counts);
    } else {
        board->status.errors |= EEGDSP_VEERG_ERROR_SPI;
        status.lead_off_p = status.lead_off_n = 0;
    }
    board->status.lead_off_p = status.lead_off_p;
    board->status.lead_off_n = status.lead_off_n;
}

static bool is_enabled(const eegdsp_veerg_board *board, size_t channel) {
    return board->enabled_channels >> channel & 1;
}

static void filter(eegdsp_veerg_board *board, float *microvolts) {
    double x[CHANNELS];
    for (size_t channel = 0; channel < CHANNELS; channel++) {
        const int32_t count = is_enabled(board, channel) ? board->counts[channel] : 0;
        if (count == EEGDSP_INT24_MAX || count == EEGDSP_INT24_MIN) {
            board->status.errors |= EEGDSP_VEERG_ERROR_CLIPPED;
        }
        x[channel] = count * board->microvolts_a_count;
    }
    for (size_t i = 0; i < EEGDSP_VEERG_BOARD_BIQUADS; i++) {
        if (board->status.filters >> i & 1) {
            eegdsp_df2_f64_step(&board->biquads[i], x, x);
        }
    }
    if (board->status.filters & EEGDSP_VEERG_FILTER_NOTCH) {
        eegdsp_comb_f64_step(&board->notch, x, x);
    }
    for (size_t channel = 0; channel < CHANNELS; channel++) {
        microvolts[channel] = is_enabled(board, channel) ? (float)x[channel] : 0;
    }
}

void eegdsp_veerg_board_poll(eegdsp_veerg_board *board) {
    const eegdsp_hal *const hal = board->hal;
    uint8_t byte, frame[EEGDSP_ADS1299_SIZE(CHANNELS)], packet[EEGDSP_VEERG_SIZE];
    eegdsp_command order;
    float microvolts[CHANNELS];

    while (hal->read_byte(hal->context, &byte)) {
        if (eegdsp_command_decoder_put(&board->commands, byte, &order)) {
            obey(board, order);
        }
    }
    const unsigned conversions = hal->read_sample(hal->context, frame, sizeof frame);
    if (conversions == 0 || !(board->streaming || board->report_due)) {
        return;
    }
    board->report_due = false;
    board->status.errors = conversions > 1 ? EEGDSP_VEERG_ERROR_OVERRUN : 0;
    board->status.counter = (uint16_t)(board->status.counter + conversions - 1);
    read_frame(board, frame);
    filter(board, microvolts);
    eegdsp_hal_write(hal, packet, eegdsp_veerg_encode(packet, microvolts, &board->status));
    board->status.counter++;
}
