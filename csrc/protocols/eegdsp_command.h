/* The VeeRg command machine: SOH, STX, a command, a channel mask for some commands, ETX.
 *
 * The state machine is the published one, quirks included:
 * - A wrong byte is used up, even if it is SOH: 01 01 02 11 03 gives nothing.
 * - A wrong byte in place of ETX keeps the mask, and the next command without one reports it.
 *
 * The command values are eegdsp's own.
 */
#ifndef EEGDSP_COMMAND_H
#define EEGDSP_COMMAND_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "eegdsp_status.h"

#ifdef __cplusplus
extern "C" {
#endif

#define EEGDSP_COMMAND_MAX_SIZE 5

enum {
    EEGDSP_COMMAND_CHECK_SPI = 0x10,
    EEGDSP_COMMAND_START = 0x11,
    EEGDSP_COMMAND_STOP = 0x12,
    EEGDSP_COMMAND_RESET = 0x13,
    EEGDSP_COMMAND_HIGHPASS_1HZ_ON = 0x20,
    EEGDSP_COMMAND_HIGHPASS_1HZ_OFF = 0x21,
    EEGDSP_COMMAND_HIGHPASS_01HZ_ON = 0x22,
    EEGDSP_COMMAND_HIGHPASS_01HZ_OFF = 0x23,
    EEGDSP_COMMAND_LOWPASS_ON = 0x24,
    EEGDSP_COMMAND_LOWPASS_OFF = 0x25,
    EEGDSP_COMMAND_NOTCH_ON = 0x26,
    EEGDSP_COMMAND_NOTCH_OFF = 0x27,
    /* These take a mask. */
    EEGDSP_COMMAND_ENABLE_CHANNELS = 0x30,
    EEGDSP_COMMAND_SHORT_INPUTS = 0x31,
    EEGDSP_COMMAND_TEST_SIGNAL = 0x32,
    EEGDSP_COMMAND_NORMAL_INPUT = 0x33
};

typedef enum {
    EEGDSP_COMMAND_UNKNOWN,
    EEGDSP_COMMAND_PLAIN,
    EEGDSP_COMMAND_MASKED
} eegdsp_command_kind;

/* Tells the machine which commands a board has. */
typedef eegdsp_command_kind (*eegdsp_command_set)(uint8_t command);

/* The commands above. */
eegdsp_command_kind eegdsp_veerg_commands(uint8_t command);

typedef struct {
    uint8_t command;
    uint8_t mask;
} eegdsp_command;

typedef struct {
    eegdsp_command_set commands;
    eegdsp_command pending;
    uint8_t state;
} eegdsp_command_decoder;

eegdsp_status eegdsp_command_decoder_init(eegdsp_command_decoder *decoder,
                                          eegdsp_command_set commands);

/* Takes one byte. Returns true and fills `out` if it completes a command. */
bool eegdsp_command_decoder_put(eegdsp_command_decoder *decoder, uint8_t byte, eegdsp_command *out);

/* Returns the bytes written: 4, 5, or 0 for an unknown command. */
size_t eegdsp_command_encode(uint8_t *packet, eegdsp_command_set commands, uint8_t command,
                             uint8_t mask);

#ifdef __cplusplus
}
#endif

#endif
