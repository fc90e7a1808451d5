/* CMSIS-DSP on BLOCK samples a call. Each channel's samples arrive side by side, as it wants. */
#include "port.h"
#include "settings.h"

#include "dsp/filtering_functions.h"

static INSTANCE filters[CHANNELS];
static sample state[CHANNELS][4 * SECTIONS] __attribute__((aligned(4)));
static sample in[CHANNELS][BLOCK] __attribute__((aligned(4))),
    out[CHANNELS][BLOCK] __attribute__((aligned(4)));

int main(void) {
    for (int channel = 0; channel < CHANNELS; channel++) {
        filters[channel].numStages = SECTIONS;
        filters[channel].pState = state[channel];
        filters[channel].pCoeffs = coefficients;
#ifndef DF2T_F32
        filters[channel].postShift = POST_SHIFT;
#endif
    }
    while (port_read(in, sizeof in)) {
        port_mark();
        for (int channel = 0; channel < CHANNELS; channel++) {
            FUNCTION(&filters[channel], in[channel], out[channel], BLOCK);
        }
        port_mark();
        port_write(out, sizeof out);
    }
    return 0;
}
