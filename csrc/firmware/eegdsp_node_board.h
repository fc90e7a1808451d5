/* Smart electrodes: sigma-delta codes in, compressed 24-bit samples out, in integers alone. See
 * eegdsp_hal.h for the functions. The list of features is published; all the rest is eegdsp's own.
 *
 *     codes at 64 kHz - CIC, order 4 - calibration - high-pass - low-pass - every nth - packet
 *
 * A sample is int8_t[32][channels]: half a millisecond of modulator codes, each worth 2^17 counts.
 * Each poll does a small part of the compression of the last packets, while the next ones fill, so
 * that none is long. Until they are out, which takes at most 59 polls, commands are left unread:
 * read_byte should buffer them.
 *
 * Channel n is sent as node n. The board starts stopped, with no high-pass and the widest low-pass.
 * It takes start, stop and the commands below, framed as in eegdsp_command.h with the value in
 * place of the mask. It ignores a value that is out of range.
 */
#ifndef EEGDSP_NODE_BOARD_H
#define EEGDSP_NODE_BOARD_H

#include "eegdsp_cic.h"
#include "eegdsp_command.h"
#include "eegdsp_convert.h"
#include "eegdsp_df1.h"
#include "eegdsp_hal.h"
#include "eegdsp_node_steps_impl.h"

#ifdef __cplusplus
extern "C" {
#endif

/* RAM goes mostly by this, so define it as 1 for a single electrode. At most 16. */
#ifndef EEGDSP_NODE_BOARD_CHANNELS
#define EEGDSP_NODE_BOARD_CHANNELS 16
#endif

#define EEGDSP_NODE_BOARD_RATIO 32
#define EEGDSP_NODE_BOARD_CIC_ORDER 4
#define EEGDSP_NODE_BOARD_CODE_SHIFT 17
/* The counts that the test input should read, at every gain. */
#define EEGDSP_NODE_BOARD_REFERENCE INT32_C(4194304)

enum {
    EEGDSP_NODE_COMMAND_GAIN = 0x40,      /* 1, 2, 4, 6, 8, 12 or 24; drops the calibration */
    EEGDSP_NODE_COMMAND_RATE = 0x41,      /* n from 0 to 4: 2000 / 2^n Hz */
    EEGDSP_NODE_COMMAND_HIGHPASS = 0x42,  /* 0 to 3: none, 0.1, 0.5, 1 Hz */
    EEGDSP_NODE_COMMAND_LOWPASS = 0x43,   /* 0 to 5: 800, 400, 200, 100, 50, 30 Hz; <= 0.4 rate */
    EEGDSP_NODE_COMMAND_SELF_TEST = 0x44, /* no value */
    EEGDSP_NODE_COMMAND_CALIBRATE = 0x45  /* no value; a self-test whose result is applied */
};

/* A packet's status byte has the gain's place in the list above in bits 0-2, and one of these in
 * bits 3-4.
 */
enum { EEGDSP_NODE_UNTESTED, EEGDSP_NODE_PASSED, EEGDSP_NODE_CALIBRATED, EEGDSP_NODE_FAILED };

/* What a self-test saw of one input. */
typedef struct {
    int64_t sum;
    int32_t low, high;
} eegdsp_node_reading;

typedef struct {
    eegdsp_node_reading shorted, reference;
    int32_t samples[2][EEGDSP_NODE_MAX_SAMPLES]; /* one packet fills while the other is sent */
    uint8_t health;
    uint8_t outgoing_status;
} eegdsp_node_electrode;

typedef struct {
    const eegdsp_hal *hal;
    eegdsp_command_decoder commands;
    eegdsp_node_header header;   /* of the packets being filled */
    eegdsp_node_header outgoing; /* of the packet being compressed */
    eegdsp_node_job job;
    uint8_t packet[EEGDSP_NODE_BUFFER_SIZE];
    uint8_t filling; /* 0 or 1 */
    bool sending;
    uint8_t channels;
    uint8_t gain_choice, rate_choice, highpass_choice, lowpass_choice;
    uint8_t phase;      /* frames at 2000 Hz since the last sample */
    uint8_t settling;   /* frames to drop while the CIC still holds the last input */
    uint8_t test_stage; /* 0 outside a self-test */
    uint8_t test_frames;
    bool calibrating;
    bool primed;
    bool streaming;
    eegdsp_cic cic;
    uint32_t cic_state[EEGDSP_CIC_STATE(EEGDSP_NODE_BOARD_CIC_ORDER, EEGDSP_NODE_BOARD_CHANNELS)];
    eegdsp_convert_fixed calibration;
    int32_t scales[EEGDSP_NODE_BOARD_CHANNELS];
    int64_t offsets[EEGDSP_NODE_BOARD_CHANNELS];
    eegdsp_df1_q31_ef highpass, lowpass;
    int32_t highpass_state[EEGDSP_DF1_EF_STATE(1, EEGDSP_NODE_BOARD_CHANNELS)];
    int32_t lowpass_state[EEGDSP_DF1_EF_STATE(2, EEGDSP_NODE_BOARD_CHANNELS)];
    eegdsp_node_electrode electrodes[EEGDSP_NODE_BOARD_CHANNELS];
} eegdsp_node_board;

/* `gain` and `rate` take the values of their commands. */
eegdsp_status eegdsp_node_board_init(eegdsp_node_board *board, const eegdsp_hal *hal,
                                     unsigned channels, unsigned gain, unsigned rate);
void eegdsp_node_board_poll(eegdsp_node_board *board);

#ifdef __cplusplus
}
#endif

#endif
