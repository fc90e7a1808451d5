#include "eegdsp_node_board.h"
#include "eegdsp_bytes_impl.h"
#include "eegdsp_integer_impl.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define MAX_CHANNELS EEGDSP_NODE_BOARD_CHANNELS
#define ALL_CHANNELS 0xFFFFu
#define SLOWEST_RATE 4
#define RATE_CODE_OF_2000_HZ 3
#define FEWEST_PACKET_SAMPLES 16
/* No packet fills in fewer polls, at any rate. By then the one before must be compressed and sent.
 */
#define FEWEST_POLLS 60
#define STEPS_A_POLL ((EEGDSP_NODE_MOST_STEPS + FEWEST_POLLS) / FEWEST_POLLS)

/* The CIC gives 8 units a count. The filters get 64, which leaves them two bits of headroom. */
#define CIC_UNITS 8
#define FILTER_SHIFT 6
#define SCALE_SHIFT 24
#define UNIT_SCALE ((INT32_C(1) << (FILTER_SHIFT + SCALE_SHIFT)) / CIC_UNITS)

/* A self-test, with its limits in counts. */
enum { NOT_TESTING, READING_SHORTED, READING_REFERENCE };
#define TEST_FRAMES 64
#define MAX_OFFSET INT32_C(65536)
#define MAX_REFERENCE_ERROR (EEGDSP_NODE_BOARD_REFERENCE / 16)
#define MAX_NOISE_PEAK_TO_PEAK 256

static const uint8_t gains[] = {1, 2, 4, 6, 8, 12, 24};

/* Butterworth at 2000 Hz, for the frequencies that the commands list. */
#define HIGHPASS_POST_SHIFT 1
static const int32_t highpasses[][EEGDSP_DF1_EF_COEFFICIENTS] = {
    {1073503325, -2147006650, 1073503325, 2147006597, -1073264879, 2, -1},
    {1072549859, -2145099718, 1072549859, 2145098395, -1071359217, 2, -1},
    {1071359217, -2142718434, 1071359217, 2142713147, -1068981897, 2, -1},
};
static const struct {
    unsigned post_shift;
    int32_t sections[2 * EEGDSP_DF1_EF_COEFFICIENTS];
} lowpasses[] = {
    {1,
     {629411333, 1258822668, 629411333, -1125925222, -317978288, -1, 0, 792864982, 1585729963,
      792864982, -1418319997, -679398106, -1, 0}},
    {0,
     {394928673, 789857347, 394928673, 706469888, -138700933, 0, 0, 543960856, 1087921713,
      543960856, 973066761, -1001426538, 0, 0}},
    {1,
     {66448722, 132897446, 66448722, 1125925222, -317978288, 1, 0, 83704983, 167409967, 83704983,
      1418319997, -679398106, 1, 0}},
    {1,
     {20440642, 40881285, 20440642, 1588788093, -596808838, 2, -1, 23497607, 46995215, 23497607,
      1826396544, -846645149, 2, -1}},
    {1,
     {5775114, 11550228, 5775114, 1853206872, -802565504, 2, -1, 6236429, 12472857, 6236429,
      2001240540, -952444431, 2, -1}},
    {1,
     {2192064, 4384127, 2192064, 1966938108, -901964539, 2, -1, 2299827, 4599653, 2299827,
      2063633961, -999091444, 2, -1}},
};

static eegdsp_command_kind node_commands(uint8_t command) {
    if (command >= EEGDSP_NODE_COMMAND_GAIN && command <= EEGDSP_NODE_COMMAND_LOWPASS) {
        return EEGDSP_COMMAND_MASKED;
    }
    return command == EEGDSP_COMMAND_START || command == EEGDSP_COMMAND_STOP ||
                   command == EEGDSP_NODE_COMMAND_SELF_TEST ||
                   command == EEGDSP_NODE_COMMAND_CALIBRATE
               ? EEGDSP_COMMAND_PLAIN
               : EEGDSP_COMMAND_UNKNOWN;
}

static uint8_t find_gain(unsigned gain) {
    uint8_t choice = 0;
    while (choice < COUNT(gains) && gains[choice] != gain) {
        choice++;
    }
    return choice;
}

static void switch_front_end(eegdsp_node_board *board, eegdsp_control control, uint16_t value) {
    board->hal->control(board->hal->context, control, value);
    board->settling = EEGDSP_NODE_BOARD_CIC_ORDER;
    board->primed = false;
}

static void start_test_stage(eegdsp_node_board *board, uint8_t stage) {
    static const eegdsp_control inputs[] = {EEGDSP_CONTROL_NORMAL_INPUT, EEGDSP_CONTROL_SHORT_INPUT,
                                            EEGDSP_CONTROL_TEST_INPUT};
    board->test_stage = stage;
    board->test_frames = 0;
    switch_front_end(board, inputs[stage], ALL_CHANNELS);
}

static void drop_calibration(eegdsp_node_board *board, size_t channel, uint8_t health) {
    board->scales[channel] = UNIT_SCALE;
    board->offsets[channel] = 0;
    board->electrodes[channel].health = health;
}

static void set_gain(eegdsp_node_board *board, uint8_t choice) {
    board->gain_choice = choice;
    for (size_t channel = 0; channel < board->channels; channel++) {
        drop_calibration(board, channel, EEGDSP_NODE_UNTESTED);
    }
    switch_front_end(board, EEGDSP_CONTROL_GAIN, gains[choice]);
    start_test_stage(board, NOT_TESTING);
}

/* The low-pass also guards against aliasing, so a slow rate overrules a wide one. */
static void set_band(eegdsp_node_board *board) {
    const uint8_t lowpass =
        board->lowpass_choice > board->rate_choice ? board->lowpass_choice : board->rate_choice;
    if (board->highpass_choice > 0) {
        eegdsp_df1_q31_ef_init(&board->highpass, highpasses[board->highpass_choice - 1], 1,
                               HIGHPASS_POST_SHIFT, board->highpass_state, board->channels);
    }
    eegdsp_df1_q31_ef_init(&board->lowpass, lowpasses[lowpass].sections, 2,
                           lowpasses[lowpass].post_shift, board->lowpass_state, board->channels);
    board->primed = false;
}

eegdsp_status eegdsp_node_board_init(eegdsp_node_board *board, const eegdsp_hal *hal,
                                     unsigned channels, unsigned gain, unsigned rate) {
    if (!board || !eegdsp_hal_is_complete(hal)) {
        return EEGDSP_ERROR_NULL;
    }
    if (channels == 0 || channels > MAX_CHANNELS || find_gain(gain) == COUNT(gains) ||
        rate > SLOWEST_RATE) {
        return EEGDSP_ERROR_RANGE;
    }
    board->hal = hal;
    board->channels = (uint8_t)channels;
    board->rate_choice = (uint8_t)rate;
    board->highpass_choice = board->lowpass_choice = board->phase = board->header.count = 0;
    board->header.index = 0;
    board->filling = 0;
    board->streaming = board->sending = false;
    set_gain(board, find_gain(gain));
    set_band(board);
    eegdsp_cic_init(&board->cic, EEGDSP_NODE_BOARD_RATIO, EEGDSP_NODE_BOARD_CIC_ORDER,
                    board->cic_state, channels);
    eegdsp_convert_fixed_init(&board->calibration, board->scales, board->offsets, SCALE_SHIFT,
                              EEGDSP_INT32, EEGDSP_INT32, channels);
    return eegdsp_command_decoder_init(&board->commands, node_commands);
}

static void start_packet(eegdsp_node_board *board, uint8_t channel) {
    board->sending = channel < board->channels;
    if (board->sending) {
        const eegdsp_node_electrode *const electrode = &board->electrodes[channel];
        board->outgoing.id = channel;
        board->outgoing.status = electrode->outgoing_status;
        eegdsp_node_job_start(&board->job, board->packet, electrode->samples[!board->filling],
                              &board->outgoing);
    }
}

/* Hands the samples so far to continue_sending, which must be done with those before. */
static void close_packets(eegdsp_node_board *board) {
    if (board->header.count == 0) {
        return;
    }
    for (size_t channel = 0; channel < board->channels; channel++) {
        eegdsp_node_electrode *const electrode = &board->electrodes[channel];
        electrode->outgoing_status = (uint8_t)(board->gain_choice | electrode->health << 3);
    }
    board->outgoing.index = board->header.index;
    board->outgoing.count = board->header.count;
    board->outgoing.rate_code = (uint8_t)(RATE_CODE_OF_2000_HZ + board->rate_choice);
    board->header.index += board->header.count;
    board->header.count = 0;
    board->filling = !board->filling;
    start_packet(board, 0);
}

static void continue_sending(eegdsp_node_board *board) {
    for (int steps = STEPS_A_POLL * board->channels; steps > 0 && board->sending; steps--) {
        if (board->job.step) {
            board->job.step(&board->job);
        } else {
            eegdsp_hal_write(board->hal, board->packet, board->job.size);
            start_packet(board, (uint8_t)(board->outgoing.id + 1));
        }
    }
}

static void obey(eegdsp_node_board *board, uint8_t command, uint8_t value) {
    close_packets(board); /* so that a packet's status holds for all its samples */
    if (command == EEGDSP_COMMAND_START || command == EEGDSP_COMMAND_STOP) {
        board->streaming = command == EEGDSP_COMMAND_START;
    } else if (command == EEGDSP_NODE_COMMAND_GAIN && find_gain(value) < COUNT(gains)) {
        set_gain(board, find_gain(value));
    } else if (command == EEGDSP_NODE_COMMAND_RATE && value <= SLOWEST_RATE) {
        board->rate_choice = value;
        board->phase = 0;
        set_band(board);
    } else if (command == EEGDSP_NODE_COMMAND_HIGHPASS && value <= COUNT(highpasses)) {
        board->highpass_choice = value;
        set_band(board);
    } else if (command == EEGDSP_NODE_COMMAND_LOWPASS && value < COUNT(lowpasses)) {
        board->lowpass_choice = value;
        set_band(board);
    } else if (command == EEGDSP_NODE_COMMAND_SELF_TEST ||
               command == EEGDSP_NODE_COMMAND_CALIBRATE) {
        board->calibrating = command == EEGDSP_NODE_COMMAND_CALIBRATE;
        start_test_stage(board, READING_SHORTED);
    }
}

static bool is_quiet(const eegdsp_node_reading *reading) {
    return (int64_t)reading->high - reading->low <= MAX_NOISE_PEAK_TO_PEAK * CIC_UNITS;
}

static void judge(eegdsp_node_board *board, size_t channel) {
    eegdsp_node_electrode *const electrode = &board->electrodes[channel];
    const int64_t a_count = TEST_FRAMES * CIC_UNITS;
    const int64_t ideal_span = EEGDSP_NODE_BOARD_REFERENCE * a_count;
    const int64_t zero = electrode->shorted.sum, span = electrode->reference.sum - zero;
    if (!is_quiet(&electrode->shorted) || !is_quiet(&electrode->reference) ||
        eegdsp_magnitude(zero) > (uint64_t)(MAX_OFFSET * a_count) ||
        eegdsp_magnitude(span - ideal_span) > (uint64_t)(MAX_REFERENCE_ERROR * a_count)) {
        drop_calibration(board, channel, EEGDSP_NODE_FAILED);
    } else if (board->calibrating) {
        board->scales[channel] = (int32_t)(UNIT_SCALE * ideal_span / span);
        board->offsets[channel] = -zero * board->scales[channel] / TEST_FRAMES;
        electrode->health = EEGDSP_NODE_CALIBRATED;
    } else if (electrode->health != EEGDSP_NODE_CALIBRATED) {
        electrode->health = EEGDSP_NODE_PASSED;
    }
}

static void continue_test(eegdsp_node_board *board, const int32_t *frame) {
    const bool shorted = board->test_stage == READING_SHORTED, first = board->test_frames == 0;
    const bool last = ++board->test_frames == TEST_FRAMES;
    for (size_t channel = 0; channel < board->channels; channel++) {
        eegdsp_node_electrode *const electrode = &board->electrodes[channel];
        eegdsp_node_reading *const reading = shorted ? &electrode->shorted : &electrode->reference;
        const int32_t x = frame[channel];
        reading->sum = first ? x : reading->sum + x;
        reading->low = first || x < reading->low ? x : reading->low;
        reading->high = first || x > reading->high ? x : reading->high;
        if (last && !shorted) {
            judge(board, channel);
        }
    }
    if (last) {
        start_test_stage(board, shorted ? READING_REFERENCE : NOT_TESTING);
    }
}

static void apply(eegdsp_node_board *board, eegdsp_df1_q31_ef *filter, int32_t *frame) {
    if (board->primed) {
        eegdsp_df1_q31_ef_step(filter, frame, frame);
    } else {
        eegdsp_df1_q31_ef_prime(filter, frame, frame);
    }
}

/* Returns whether the frame is of the electrodes, rather than of a test or a transient. */
static bool filter(eegdsp_node_board *board, int32_t *frame) {
    if (board->settling > 0) {
        board->settling--;
        return false;
    }
    if (board->test_stage != NOT_TESTING) {
        continue_test(board, frame);
        return false;
    }
    eegdsp_convert_fixed_step(&board->calibration, frame, frame);
    if (board->highpass_choice > 0) {
        apply(board, &board->highpass, frame);
    }
    apply(board, &board->lowpass, frame);
    board->primed = true;
    return true;
}

static void store(eegdsp_node_board *board, const int32_t *frame) {
    for (size_t channel = 0; channel < board->channels; channel++) {
        const int32_t rounded = ((frame[channel] >> (FILTER_SHIFT - 1)) + 1) >> 1;
        board->electrodes[channel].samples[board->filling][board->header.count] =
            (int32_t)eegdsp_clamp(rounded, EEGDSP_INT24_MIN, EEGDSP_INT24_MAX);
    }
    /* Slow rates send shorter packets, to keep the delay down. */
    if (++board->header.count >= FEWEST_PACKET_SAMPLES &&
        board->header.count >= EEGDSP_NODE_MAX_SAMPLES >> board->rate_choice) {
        close_packets(board);
    }
}

void eegdsp_node_board_poll(eegdsp_node_board *board) {
    const eegdsp_hal *const hal = board->hal;
    const size_t channels = board->channels;
    uint8_t byte;
    eegdsp_command order;
    int8_t codes[EEGDSP_NODE_BOARD_RATIO * MAX_CHANNELS];
    int32_t frame[MAX_CHANNELS];

    continue_sending(board);
    /* A command closes the packets being filled, so it waits while there is no room for them. */
    while (!(board->sending && board->header.count > 0) && hal->read_byte(hal->context, &byte)) {
        if (eegdsp_command_decoder_put(&board->commands, byte, &order)) {
            obey(board, order.command, order.mask);
        }
    }
    if (hal->read_sample(hal->context, codes, EEGDSP_NODE_BOARD_RATIO * channels) == 0) {
        return;
    }
    for (size_t step = 0; step < EEGDSP_NODE_BOARD_RATIO; step++) {
        for (size_t channel = 0; channel < channels; channel++) {
            frame[channel] = codes[step * channels + channel];
        }
        eegdsp_cic_step(&board->cic, frame, frame);
    }
    const bool is_signal = filter(board, frame);
    if (++board->phase >> board->rate_choice) {
        board->phase = 0;
        if (board->streaming && is_signal) {
            store(board, frame);
        } else if (board->streaming) {
            board->header.index++; /* the host sees a gap */
        }
    }
}
