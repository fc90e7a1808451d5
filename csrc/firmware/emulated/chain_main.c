/* Runs an exported chain. Each request is a letter, then a frame unless the letter is R. */
#include "chain.h"
#include "port.h"

static chain_input in[CHAIN_CHANNELS];
static chain_output out[CHAIN_OUTPUT_CHANNELS];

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
