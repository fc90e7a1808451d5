/* The exported chain on BLOCK frames a call, as DMA delivers them. */
#include "chain.h"
#include "port.h"

static chain_input in[BLOCK][CHAIN_CHANNELS];
static chain_output out[BLOCK][CHAIN_CHANNELS];

int main(void) {
    chain_init();
    while (port_read(in, sizeof in)) {
        port_mark();
        chain_step_block(in[0], out[0], BLOCK);
        port_mark();
        port_write(out, sizeof out);
    }
    return 0;
}
