/* Samples the analog inputs, filters them, and sends them over the serial port. See README.md.
 *
 * eegdsp wrote this folder from a chain. To change the filter, the rate or the channels, export it
 * again, so that device.json changes with them.
 */
#include "src/eegdsp_link.h"
#include "sampler.h"

static bool streaming;
static uint16_t counts[CHAIN_CHANNELS];
static chain_input in[CHAIN_CHANNELS];
static chain_output out[CHAIN_OUTPUT_CHANNELS];

void link_write(const uint8_t *bytes, size_t size) {
    Serial.write(bytes, size);
}

uint32_t link_micros() {
    return micros();
}

static void scale_counts() {
    for (uint8_t channel = 0; channel < CHAIN_CHANNELS; channel++) {
        in[channel] = chain_from_count(counts[channel]);
    }
}

static void filter_and_send() {
    if (chain_step(in, out)) {
        /* `out` holds a filtered sample of each channel. Code of your own can use it here. */
        link_send(out, counts);
    }
}

/* Priming puts the filter in the steady state of the first frame, so that an offset causes no
 * ringing. It may take several sample periods, so the sampler pauses for it.
 */
static void start_streaming() {
    sampler_start();
    while (!sampler_read(counts)) {
        sampler_wait();
    }
    sampler_stop();
    scale_counts();
    chain_reset();
    chain_prime(in);
    link_restart();
    sampler_start();
    filter_and_send();
    streaming = true;
}

void setup() {
    Serial.begin(LINK_BAUD);
    while (chain_init() != EEGDSP_OK || link_init() != EEGDSP_OK) {
        Serial.println(F("The files in src were changed: export the sketch again."));
        delay(1000);
    }
}

void loop() {
    while (Serial.available() > 0) {
        if (link_receive((uint8_t)Serial.read())) { /* eegdsp verify has taken over the filter */
            sampler_stop();
            streaming = false;
        }
    }
    if (!streaming && !link_is_checking()) {
        start_streaming();
    }
    const uint16_t periods = streaming ? sampler_read(counts) : 0;
    if (periods == 0) {
        sampler_wait();
        return;
    }
    link_missed((uint16_t)(periods - 1));
    scale_counts();
    filter_and_send();
}
