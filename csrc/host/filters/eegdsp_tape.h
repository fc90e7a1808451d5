/* One channel of a cascade, run by the core until it repeats itself, and from then on by copying.
 */
#ifndef EEGDSP_TAPE_H
#define EEGDSP_TAPE_H

#include "eegdsp_kernels.h"

/* Frame n took states[n] and inputs[n] to outputs[n] and states[n + 1]. */
typedef struct {
    eegdsp_host_filter channel;
    size_t sample_bytes, state_bytes;
    char *inputs, *outputs, *states;
    size_t length, now;
    size_t loop;     /* the frame that follows the last, or 0 while recording */
    size_t computed; /* frames, over all restarts */
    char *state;     /* the caller's to set before playing, and to read after */
    char *samples;   /* likewise, up to EEGDSP_MAX_STRETCH of input, which become the output */
} eegdsp_tape;

/* With room to compute `frames`, or null. It is freed with free(). */
eegdsp_tape *eegdsp_tape_new(const eegdsp_host_filter *filter, size_t frames);

void eegdsp_tape_play(eegdsp_tape *tape, size_t frames);

#endif
