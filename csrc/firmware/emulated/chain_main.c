/* Runs an exported chain. Each request is a letter, then FRAMES frames unless it is R. */
#include "chain.h"
#include "port.h"

#ifndef FRAMES
#define FRAMES 1
#endif

static chain_input in[FRAMES * CHAIN_CHANNELS];
static chain_output out[FRAMES * CHAIN_OUTPUT_CHANNELS];

int main(void) {
    uint8_t request;
    if (chain_init() != EEGDSP_OK) {
        return 1;
    }
    while (port_get(&request)) {
        if (request == 'R') {
            chain_reset();
        } else if (!port_read(in, sizeof in)) {
            return 2;
        } else if (request == 'P') {
            if (chain_prime(in) != EEGDSP_OK) {
                return 3;
            }
        } else if (FRAMES > 1) {
            port_write(out, chain_step_block(in, out, FRAMES) * (sizeof out / FRAMES));
        } else {
            port_mark();
            const bool has_output = chain_step(in, out);
            port_mark();
            if (has_output) {
                port_write(out, sizeof out);
            }
        }
    }
    return 0;
}
