#include "eegdsp_command.h"

enum { SOH = 0x01, STX = 0x02, ETX = 0x03 };
enum { AWAIT_SOH, AWAIT_STX, AWAIT_COMMAND, AWAIT_MASK, AWAIT_ETX };

eegdsp_command_kind eegdsp_veerg_commands(uint8_t command) {
    if ((command >= EEGDSP_COMMAND_CHECK_SPI && command <= EEGDSP_COMMAND_RESET) ||
        (command >= EEGDSP_COMMAND_HIGHPASS_1HZ_ON && command <= EEGDSP_COMMAND_NOTCH_OFF)) {
        return EEGDSP_COMMAND_PLAIN;
    }
    if (command >= EEGDSP_COMMAND_ENABLE_CHANNELS && command <= EEGDSP_COMMAND_NORMAL_INPUT) {
        return EEGDSP_COMMAND_MASKED;
    }
    return EEGDSP_COMMAND_UNKNOWN;
}

eegdsp_status eegdsp_command_decoder_init(eegdsp_command_decoder *decoder,
                                          eegdsp_command_set commands) {
    if (!decoder || !commands) {
        return EEGDSP_ERROR_NULL;
    }
    decoder->commands = commands;
    decoder->pending.command = decoder->pending.mask = 0;
    decoder->state = AWAIT_SOH;
    return EEGDSP_OK;
}

static uint8_t take_command(eegdsp_command_decoder *decoder, uint8_t byte) {
    const eegdsp_command_kind kind = decoder->commands(byte);
    if (kind == EEGDSP_COMMAND_UNKNOWN) {
        decoder->pending.mask = 0;
        return AWAIT_SOH;
    }
    decoder->pending.command = byte;
    return kind == EEGDSP_COMMAND_MASKED ? AWAIT_MASK : AWAIT_ETX;
}

bool eegdsp_command_decoder_put(eegdsp_command_decoder *decoder, uint8_t byte,
                                eegdsp_command *out) {
    switch (decoder->state) {
    case AWAIT_SOH:
        decoder->state = byte == SOH ? AWAIT_STX : AWAIT_SOH;
        return false;
    case AWAIT_STX:
        decoder->state = byte == STX ? AWAIT_COMMAND : AWAIT_SOH;
        return false;
    case AWAIT_COMMAND:
        decoder->state = take_command(decoder, byte);
        return false;
    case AWAIT_MASK:
        decoder->pending.mask = byte;
        decoder->state = AWAIT_ETX;
        return false;
    default:
        decoder->state = AWAIT_SOH;
        if (byte != ETX) {
            return false;
        }
        out->command = decoder->pending.command;
        out->mask = decoder->pending.mask;
        decoder->pending.mask = 0;
        return true;
    }
}

size_t eegdsp_command_encode(uint8_t *packet, eegdsp_command_set commands, uint8_t command,
                             uint8_t mask) {
    const eegdsp_command_kind kind = commands(command);
    size_t size = 0;
    if (kind == EEGDSP_COMMAND_UNKNOWN) {
        return 0;
    }
    packet[size++] = SOH;
    packet[size++] = STX;
    packet[size++] = command;
    if (kind == EEGDSP_COMMAND_MASKED) {
        packet[size++] = mask;
    }
    packet[size++] = ETX;
    return size;
}
