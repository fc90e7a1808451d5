/* What a board program needs from its hardware. Write these four functions for your chip, then:
 *
 *     static eegdsp_veerg_board board;
 *     eegdsp_veerg_board_init(&board, &hal, 24);
 *     for (;;) {
 *         eegdsp_veerg_board_poll(&board);
 *     }
 *
 * A board keeps pointers to the HAL and into itself, so neither may move after _init. _poll acts
 * on the bytes received, then on at most one sample. Do not write to a board's fields.
 *
 * This folder is example firmware, to be copied. Unlike core/ and protocols/, its C names may
 * change in a later release.
 */
#ifndef EEGDSP_HAL_H
#define EEGDSP_HAL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "eegdsp_status.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
    /* The value is a mask of the channels to switch. */
    EEGDSP_CONTROL_NORMAL_INPUT,
    EEGDSP_CONTROL_SHORT_INPUT,
    EEGDSP_CONTROL_TEST_INPUT,
    /* The value is the amplifier's gain. */
    EEGDSP_CONTROL_GAIN,
    /* The value is the level of the calibration output, 0 or 1. */
    EEGDSP_CONTROL_CALIBRATION_PIN
} eegdsp_control;

typedef struct {
    void *context; /* passed to each function */
    /* Returns the number of conversions since the last call. Unless that is 0, it copies the
     * newest one to `sample`, in the layout that the board's header gives.
     */
    unsigned (*read_sample)(void *context, void *sample, size_t size);
    /* Returns false if no byte is waiting. */
    bool (*read_byte)(void *context, uint8_t *byte);
    void (*write_byte)(void *context, uint8_t byte);
    void (*control)(void *context, eegdsp_control control, uint16_t value);
} eegdsp_hal;

static inline bool eegdsp_hal_is_complete(const eegdsp_hal *hal) {
    return hal && hal->read_sample && hal->read_byte && hal->write_byte && hal->control;
}

static inline void eegdsp_hal_write(const eegdsp_hal *hal, const uint8_t *bytes, size_t size) {
    for (size_t i = 0; i < size; i++) {
        hal->write_byte(hal->context, bytes[i]);
    }
}

#ifdef __cplusplus
}
#endif

#endif
