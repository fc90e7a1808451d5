#include "eegdsp_bench.h"
#include "eegdsp_ads1299.h"
#include "eegdsp_bytes_impl.h"
#include "eegdsp_integer_impl.h"

#define NO_SWITCH_PRESSED 0x0F
/* The ADS1299's test signal is a square wave of 1/2400 of full scale, 256 samples long. */
#define ADS1299_TEST_DIVISOR 2400
#define ADS1299_TEST_HALF_PERIOD 128u
/* The modulator has room beyond the 24-bit rails, so that calibrated samples can reach them. */
#define MODULATOR_LIMIT (EEGDSP_INT24_MAX + EEGDSP_INT24_MAX / 4)

static unsigned read_sample(void *context, void *sample, size_t size) {
    eegdsp_bench *const bench = context;
    const uint8_t *const ready = bench->sample;
    if (!ready) {
        return 0;
    }
    for (size_t i = 0; i < size; i++) {
        ((uint8_t *)sample)[i] = ready[i];
    }
    return 1;
}

static bool read_byte(void *context, uint8_t *byte) {
    eegdsp_bench *const bench = context;
    if (!bench->received) {
        return false;
    }
    *byte = *bench->received;
    bench->received = NULL;
    return true;
}

static void write_byte(void *context, uint8_t byte) {
    const eegdsp_bench *const bench = context;
    bench->on_byte(bench->listener, byte);
}

static void control(void *context, eegdsp_control what, uint16_t value) {
    eegdsp_bench *const bench = context;
    if (what == EEGDSP_CONTROL_GAIN) {
        bench->gain = value;
    } else if (what == EEGDSP_CONTROL_CALIBRATION_PIN) {
        bench->pin = value != 0;
    } else {
        const uint16_t others = (uint16_t)~value;
        bench->shorted = (uint16_t)(what == EEGDSP_CONTROL_SHORT_INPUT ? bench->shorted | value
                                                                       : bench->shorted & others);
        bench->testing = (uint16_t)(what == EEGDSP_CONTROL_TEST_INPUT ? bench->testing | value
                                                                      : bench->testing & others);
    }
}

static void connect(eegdsp_bench *bench, void *board, void (*poll)(eegdsp_bench *),
                    void (*convert)(eegdsp_bench *, const int32_t *)) {
    const eegdsp_hal hal = {bench, read_sample, read_byte, write_byte, control};
    bench->hal = hal;
    bench->board = board;
    bench->poll = poll;
    bench->convert = convert;
}

static void poll_with(eegdsp_bench *bench, const void *sample) {
    bench->sample = sample;
    if (bench->mark) {
        bench->mark();
    }
    bench->poll(bench);
    if (bench->mark) {
        bench->mark();
    }
    bench->sample = NULL;
}

void eegdsp_bench_finish(eegdsp_bench *bench) {
    while (bench->sending) {
        bench->poll(bench);
    }
}

void eegdsp_bench_send(eegdsp_bench *bench, uint8_t byte) {
    eegdsp_bench_finish(bench);
    bench->received = &byte;
    poll_with(bench, NULL);
    bench->received = NULL;
    eegdsp_bench_finish(bench);
}

void eegdsp_bench_sample(eegdsp_bench *bench, const int32_t *counts) {
    bench->convert(bench, counts);
    bench->clock++;
}

static int64_t selected_input(const eegdsp_bench *bench, size_t channel, int64_t electrode,
                              int32_t test) {
    return bench->shorted >> channel & 1 ? 0 : bench->testing >> channel & 1 ? test : electrode;
}

static int32_t measure(const eegdsp_bench *bench, int64_t x, int32_t low, int32_t high) {
    const eegdsp_bench_settings *const settings = &bench->settings;
    x += (x * settings->gain_error >> EEGDSP_BENCH_GAIN_ERROR_SHIFT) + settings->offset;
    return (int32_t)eegdsp_clamp(x, low, high);
}

static void poll_veerg(eegdsp_bench *bench) {
    eegdsp_veerg_board *const board = bench->board;
    eegdsp_veerg_board_poll(board);
    bench->streaming = board->streaming;
}

static void convert_veerg(eegdsp_bench *bench, const int32_t *counts) {
    const eegdsp_ads1299_status status = {0, 0, 0};
    const int32_t level = EEGDSP_INT24_MAX * bench->gain / ADS1299_TEST_DIVISOR;
    const int32_t test = bench->clock & ADS1299_TEST_HALF_PERIOD ? -level : level;
    int32_t codes[EEGDSP_VEERG_CHANNELS];
    uint8_t frame[EEGDSP_ADS1299_SIZE(EEGDSP_VEERG_CHANNELS)];
    for (size_t channel = 0; channel < EEGDSP_VEERG_CHANNELS; channel++) {
        codes[channel] = measure(bench, selected_input(bench, channel, counts[channel], test),
                                 EEGDSP_INT24_MIN, EEGDSP_INT24_MAX);
    }
    eegdsp_ads1299_encode(frame, codes, EEGDSP_VEERG_CHANNELS, &status);
    poll_with(bench, frame);
}

eegdsp_status eegdsp_bench_start_veerg(eegdsp_bench *bench, void *board) {
    connect(bench, board, poll_veerg, convert_veerg);
    return bench->settings.channels == EEGDSP_VEERG_CHANNELS
               ? eegdsp_veerg_board_init(board, &bench->hal, (unsigned)bench->settings.gain)
               : EEGDSP_ERROR_RANGE;
}

static void poll_nctu16(eegdsp_bench *bench) {
    eegdsp_nctu16_board_poll(bench->board);
}

static void convert_nctu16(eegdsp_bench *bench, const int32_t *counts) {
    uint16_t codes[EEGDSP_NCTU16_BOARD_CHANNELS];
    for (size_t channel = 0; channel < EEGDSP_NCTU16_BOARD_CHANNELS; channel++) {
        codes[channel] = (uint16_t)measure(bench, counts[channel], 0, 4095);
    }
    poll_with(bench, codes);
}

eegdsp_status eegdsp_bench_start_nctu16(eegdsp_bench *bench, void *board) {
    connect(bench, board, poll_nctu16, convert_nctu16);
    bench->streaming = true;
    return bench->settings.channels == EEGDSP_NCTU16_BOARD_CHANNELS
               ? eegdsp_nctu16_board_init(board, &bench->hal)
               : EEGDSP_ERROR_RANGE;
}

static void poll_modulareeg(eegdsp_bench *bench) {
    eegdsp_modulareeg_board_poll(bench->board);
}

static void convert_modulareeg(eegdsp_bench *bench, const int32_t *counts) {
    const size_t channels = (size_t)bench->settings.channels;
    const int64_t wave = bench->settings.calibration_wave;
    uint16_t codes[EEGDSP_BENCH_MAX_CHANNELS];
    for (size_t channel = 0; channel < channels; channel++) {
        const int64_t x = counts[channel] + (bench->pin ? wave : -wave);
        codes[channel] = (uint16_t)measure(bench, x, 0, 1023);
    }
    codes[channels] = NO_SWITCH_PRESSED;
    poll_with(bench, codes);
}

eegdsp_status eegdsp_bench_start_modulareeg(eegdsp_bench *bench, void *board) {
    connect(bench, board, poll_modulareeg, convert_modulareeg);
    bench->streaming = true;
    return eegdsp_modulareeg_board_init(board, &bench->hal, (unsigned)bench->settings.format,
                                        (unsigned)bench->settings.channels);
}

static void poll_node(eegdsp_bench *bench) {
    eegdsp_node_board *const board = bench->board;
    eegdsp_node_board_poll(board);
    bench->streaming = board->streaming;
    bench->sending = board->sending;
    bench->rate = board->rate_choice;
}

/* A third-order modulator: its rounding error reaches the codes through (1 - 1/z)^3. */
static int8_t modulate(int32_t *errors, int32_t x) {
    const int32_t step = INT32_C(1) << EEGDSP_NODE_BOARD_CODE_SHIFT;
    const int32_t wanted = x + 3 * (errors[0] - errors[1]) + errors[2];
    const int32_t code = (wanted + step / 2) >> EEGDSP_NODE_BOARD_CODE_SHIFT;
    errors[2] = errors[1];
    errors[1] = errors[0];
    errors[0] = wanted - code * step;
    return (int8_t)code;
}

static void convert_node(eegdsp_bench *bench, const int32_t *counts) {
    const size_t channels = (size_t)bench->settings.channels;
    int8_t codes[EEGDSP_NODE_BOARD_RATIO * EEGDSP_BENCH_MAX_CHANNELS];
    for (unsigned left = 1u << bench->rate; left > 0; left--) {
        for (size_t channel = 0; channel < channels; channel++) {
            const int64_t amplified = (int64_t)counts[channel] * bench->gain / bench->settings.gain;
            const int32_t x = measure(
                bench, selected_input(bench, channel, amplified, EEGDSP_NODE_BOARD_REFERENCE),
                -MODULATOR_LIMIT, MODULATOR_LIMIT);
            for (size_t step = 0; step < EEGDSP_NODE_BOARD_RATIO; step++) {
                codes[step * channels + channel] = modulate(bench->modulator_errors[channel], x);
            }
        }
        poll_with(bench, codes);
    }
}

eegdsp_status eegdsp_bench_start_node(eegdsp_bench *bench, void *board) {
    const eegdsp_bench_settings *const settings = &bench->settings;
    connect(bench, board, poll_node, convert_node);
    bench->rate = (uint8_t)settings->rate;
    return eegdsp_node_board_init(board, &bench->hal, (unsigned)settings->channels,
                                  (unsigned)settings->gain, (unsigned)settings->rate);
}

const eegdsp_bench_program eegdsp_bench_programs[] = {
    {"veerg", sizeof(eegdsp_veerg_board), eegdsp_bench_start_veerg},
    {"nctu16", sizeof(eegdsp_nctu16_board), eegdsp_bench_start_nctu16},
    {"modulareeg", sizeof(eegdsp_modulareeg_board), eegdsp_bench_start_modulareeg},
    {"node", sizeof(eegdsp_node_board), eegdsp_bench_start_node},
    {NULL, 0, NULL},
};
