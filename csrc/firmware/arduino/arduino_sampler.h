/* Samples the analog inputs with the Arduino API alone.
 *
 * That API has no timer interrupt, so loop() polls micros(). Each frame is due at a fixed time, and
 * a late one does not delay the next.
 */
#ifndef SAMPLER_H
#define SAMPLER_H

#include <Arduino.h>

/* One pin for each channel. Change them to suit your board. */
#ifdef CONFIG_IDF_TARGET_ESP32
/* The original ESP32 has no A1 or A2. These pins are those of its first converter. */
static const uint8_t sampler_pins[] = {36, 39, 34, 35, 32, 33};
#else
static const uint8_t sampler_pins[] = {SAMPLER_PINS};
#endif
static_assert(sizeof sampler_pins >= SAMPLER_CHANNELS, "list a pin for each channel");

/* In 65536ths of a microsecond. */
static const uint64_t sampler_period = SAMPLER_PERIOD;
static uint64_t sampler_due;

static inline void sampler_start() {
#if !defined(__AVR__) || SAMPLER_BITS != 10 /* An AVR has ten bits, and not this function. */
    analogReadResolution(SAMPLER_BITS);
#endif
    sampler_due = ((uint64_t)micros() << 16) + sampler_period;
}

static inline void sampler_stop() {
}

/* Takes a frame if one is due, and returns how many periods have passed since the one before: 1, or
 * more after an overrun. Returns 0 if none is due.
 */
static inline uint16_t sampler_read(uint16_t *counts) {
    const uint32_t now = micros();
    uint16_t periods = 0;
    while ((int32_t)(now - (uint32_t)(sampler_due >> 16)) >= 0) {
        sampler_due += sampler_period;
        periods++;
    }
    for (uint8_t channel = 0; periods && channel < SAMPLER_CHANNELS; channel++) {
        counts[channel] = (uint16_t)analogRead(sampler_pins[channel]);
    }
    return periods;
}

static inline void sampler_wait() {
}

#endif
