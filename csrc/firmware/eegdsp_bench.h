/* A test bench: simulated hardware behind eegdsp_hal.h, around one of the board programs.
 *
 * It models the input switches, the gain, and the converter with its errors and rails. The virtual
 * boards and the emulated CPUs both run it. Real firmware does not need it.
 */
#ifndef EEGDSP_BENCH_H
#define EEGDSP_BENCH_H

#include "eegdsp_hal.h"
#include "eegdsp_modulareeg_board.h"
#include "eegdsp_nctu16_board.h"
#include "eegdsp_node_board.h"
#include "eegdsp_veerg_board.h"

#ifdef __cplusplus
extern "C" {
#endif

#define EEGDSP_BENCH_MAX_CHANNELS 16
#define EEGDSP_BENCH_GAIN_ERROR_SHIFT 24

/* Every field has 32 bits, so that the layout is the same on every CPU. */
typedef struct {
    int32_t channels;
    int32_t gain;             /* veerg, node: at power-on */
    int32_t rate;             /* node: as in its command */
    int32_t format;           /* modulareeg: 2 or 3 */
    int32_t calibration_wave; /* modulareeg: the counts that the pin adds to or takes off inputs */
    int32_t offset;           /* counts */
    int32_t gain_error;       /* a fraction, times 2^EEGDSP_BENCH_GAIN_ERROR_SHIFT */
} eegdsp_bench_settings;

typedef struct eegdsp_bench eegdsp_bench;

/* Zero it, fill the first four fields, and call a _start function. */
struct eegdsp_bench {
    eegdsp_bench_settings settings;
    void *listener;
    void (*on_byte)(void *listener, uint8_t byte); /* gets what the board sends */
    void (*mark)(void);                            /* null, or called around each poll with input */

    bool streaming; /* to read */
    uint8_t rate;   /* to read: the board samples at its fastest rate / 2^rate */

    eegdsp_hal hal;
    void *board;
    void (*poll)(eegdsp_bench *bench);
    void (*convert)(eegdsp_bench *bench, const int32_t *counts);
    const void *sample;
    const uint8_t *received;
    uint16_t shorted, testing, gain, clock;
    bool pin;
    bool sending; /* the board has packets to finish */
    int32_t modulator_errors[EEGDSP_BENCH_MAX_CHANNELS][3];
};

eegdsp_status eegdsp_bench_start_veerg(eegdsp_bench *bench, void *board);
eegdsp_status eegdsp_bench_start_nctu16(eegdsp_bench *bench, void *board);
eegdsp_status eegdsp_bench_start_modulareeg(eegdsp_bench *bench, void *board);
eegdsp_status eegdsp_bench_start_node(eegdsp_bench *bench, void *board);

typedef struct {
    const char *name;
    size_t size; /* of the eegdsp_NAME_board that `start` takes */
    eegdsp_status (*start)(eegdsp_bench *bench, void *board);
} eegdsp_bench_program;

/* Ends with a null name. */
extern const eegdsp_bench_program eegdsp_bench_programs[];

/* The board polls with no input until it has sent every packet that it has begun. */
void eegdsp_bench_finish(eegdsp_bench *bench);

/* The board receives a byte, with the time to finish before and after. */
void eegdsp_bench_send(eegdsp_bench *bench, uint8_t byte);

/* One sample period passes. `counts` are what an ideal converter would read at the power-on gain.
 */
void eegdsp_bench_sample(eegdsp_bench *bench, const int32_t *counts);

#ifdef __cplusplus
}
#endif

#endif
