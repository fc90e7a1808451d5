/* The ModularEEG's digital board: an ATmega8 with a crystal of 7.3728 MHz.
 *
 * The pins and the baud rate are those of the published firmware. Define FORMAT, 2 or 3, and
 * CHANNELS.
 */
#include "eegdsp_modulareeg_board.h"

#define F_CPU 7372800UL
#define BAUD 57600UL

#define SAMPLER_CHANNELS CHANNELS
#define SAMPLER_RATE 256
#define SAMPLER_REFERENCE 0 /* The board drives AREF, so the chip must not. */
#include "avr_sampler.h"

static unsigned read_sample(void *context, void *sample, size_t size) {
    uint16_t *const codes = sample;
    (void)context, (void)size;
    codes[CHANNELS] = PIND >> PD2 & 0x0F; /* the switches */
    return sampler_read(codes);
}

static bool read_byte(void *context, uint8_t *byte) {
    (void)context, (void)byte;
    return false; /* It takes no commands. */
}

static void write_byte(void *context, uint8_t byte) {
    (void)context;
    loop_until_bit_is_set(UCSRA, UDRE);
    UDR = byte;
}

static void control(void *context, eegdsp_control which, uint16_t value) {
    (void)context;
    if (which == EEGDSP_CONTROL_CALIBRATION_PIN) {
        PORTB = (uint8_t)(value ? PORTB | _BV(PB1) : PORTB & ~_BV(PB1));
    }
}

int main(void) {
    static const eegdsp_hal hal = {NULL, read_sample, read_byte, write_byte, control};
    static eegdsp_modulareeg_board board;

    /* Outputs start high, and inputs are pulled up. */
    PORTB = PORTD = 0xFF;
    DDRB = _BV(PB0) | _BV(PB1) | _BV(PB2);
    DDRD = _BV(PD1) | _BV(PD6) | _BV(PD7);

    UBRRH = 0;
    UBRRL = F_CPU / 16 / BAUD - 1;
    UCSRC = _BV(URSEL) | _BV(UCSZ1) | _BV(UCSZ0); /* 8 bits, no parity, 1 stop bit */
    UCSRB = _BV(TXEN);

    if (eegdsp_modulareeg_board_init(&board, &hal, FORMAT, CHANNELS) != EEGDSP_OK) {
        return 1;
    }
    sampler_start();
    for (;;) {
        eegdsp_modulareeg_board_poll(&board);
        sampler_wait();
    }
}
