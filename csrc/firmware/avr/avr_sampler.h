/* Samples the first analog inputs of an ATmega328P or ATmega8, paced by Timer1.
 *
 * Interrupts run the conversions, one channel after another, while the program works on earlier
 * frames. Include this once, after defining:
 *
 *     SAMPLER_CHANNELS   how many inputs, from the first
 *     SAMPLER_RATE       frames a second
 *     SAMPLER_REFERENCE  the REFS bits of ADMUX
 */
#ifndef SAMPLER_H
#define SAMPLER_H

#if !defined(__AVR_ATmega328P__) && !defined(__AVR_ATmega8__)
#error "This is for an ATmega328P, as in an Uno R3. For another board, export --board arduino."
#endif

#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>
#include <stdint.h>

#ifndef TIMSK1 /* The ATmega8's timers share their registers. */
#define TIMSK1 TIMSK
#define TIFR1 TIFR
#endif

/* The finest prescaler at which a period fits Timer1's 16 bits. */
#define SAMPLER_CYCLES ((double)F_CPU / SAMPLER_RATE)
#define SAMPLER_FITS(prescaler) (SAMPLER_CYCLES < 65536.0 * (prescaler))
#define SAMPLER_CHOOSE(by_1, by_8, by_64, by_256)                                                  \
    (SAMPLER_FITS(1) ? (by_1) : SAMPLER_FITS(8) ? (by_8) : SAMPLER_FITS(64) ? (by_64) : (by_256))

/* The converter gives all ten bits with a clock of up to 200 kHz: 1/128 or 1/64 of the CPU's. */
#define SAMPLER_CONVERTER (_BV(ADEN) | _BV(ADIE) | (F_CPU > 12800000 ? 7 : 6))

#define SAMPLER_QUEUE 4u /* a power of two */

static volatile struct {
    uint16_t counts[SAMPLER_CHANNELS];
    uint16_t periods;
} sampler_frames[SAMPLER_QUEUE];
static volatile uint8_t sampler_written, sampler_taken;
static volatile uint8_t sampler_channel = SAMPLER_CHANNELS; /* being converted, if less than that */
static volatile uint16_t sampler_periods;

static inline void sampler_convert(uint8_t channel) {
    sampler_channel = channel;
    ADMUX = (uint8_t)(SAMPLER_REFERENCE | channel);
    ADCSRA = SAMPLER_CONVERTER | _BV(ADSC);
}

ISR(TIMER1_COMPA_vect) {
    const uint8_t waiting = (uint8_t)(sampler_written - sampler_taken);
    sampler_periods++;
    if (sampler_channel == SAMPLER_CHANNELS && waiting < SAMPLER_QUEUE) {
        sampler_frames[sampler_written % SAMPLER_QUEUE].periods = sampler_periods;
        sampler_periods = 0;
        sampler_convert(0);
    }
}

ISR(ADC_vect) {
    const uint8_t channel = sampler_channel;
    if (channel == SAMPLER_CHANNELS) { /* Other code began this conversion. */
        return;
    }
    sampler_frames[sampler_written % SAMPLER_QUEUE].counts[channel] = ADCW;
    if (channel + 1 < SAMPLER_CHANNELS) {
        sampler_convert((uint8_t)(channel + 1));
    } else {
        sampler_channel = SAMPLER_CHANNELS;
        sampler_written++;
    }
}

/* The first frame is taken one period from now, which lets the reference settle. */
static inline void sampler_start(void) {
    sampler_written = sampler_taken = 0;
    sampler_periods = 0;
    ADMUX = SAMPLER_REFERENCE;
    ADCSRA = SAMPLER_CONVERTER | _BV(ADIF);
    TCCR1B = 0;
    TCCR1A = 0;
    TCCR1B = _BV(WGM12) | SAMPLER_CHOOSE(1, 2, 3, 4);
    OCR1A = (uint16_t)(SAMPLER_CYCLES / SAMPLER_CHOOSE(1, 8, 64, 256) - 0.5);
    TCNT1 = 0;
    TIFR1 = _BV(OCF1A);
    TIMSK1 |= _BV(OCIE1A);
    sei();
}

static inline void sampler_stop(void) {
    TIMSK1 &= (uint8_t)~_BV(OCIE1A);
    while (sampler_channel != SAMPLER_CHANNELS) {
    }
    sampler_taken = sampler_written;
}

/* Copies the oldest waiting frame, and returns how many periods after the one before it was taken:
 * 1, or more after an overrun. Returns 0 if none is waiting.
 */
static inline uint16_t sampler_read(uint16_t *counts) {
    if (sampler_taken == sampler_written) {
        return 0;
    }
    const uint8_t slot = sampler_taken % SAMPLER_QUEUE;
    const uint16_t periods = sampler_frames[slot].periods;
    for (uint8_t channel = 0; channel < SAMPLER_CHANNELS; channel++) {
        counts[channel] = sampler_frames[slot].counts[channel];
    }
    sampler_taken++;
    return periods;
}

/* Marks the time until the next interrupt as spare, unless a frame is waiting.
 *
 * Do not enable sleep: a real chip starts a conversion of its own as it falls asleep. So there the
 * instruction does nothing. simavr sleeps all the same, which is how export measures the load.
 */
static inline void sampler_wait(void) {
    cli();
    if (sampler_taken == sampler_written) {
        sei(); /* takes effect after the next instruction, so no interrupt slips in between */
        sleep_cpu();
    }
    sei();
}

#endif
