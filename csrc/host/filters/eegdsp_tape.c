#include "eegdsp_tape.h"

#include <stdlib.h>

#include "eegdsp_routes.h"

#define SEARCH_EVERY 256
/* A short loop is taken several times over, so that each copy is long. */
#define MIN_LOOP 128
/* A state can come round by chance before the input does, so this much input must agree too. */
#define LEAD_IN 32

eegdsp_tape *eegdsp_tape_new(const eegdsp_host_filter *filter, size_t frames) {
    const size_t bytes = eegdsp_type_bytes(filter->spec.in_type);
    const size_t state_bytes = eegdsp_state_words(filter) * bytes;
    eegdsp_tape *const tape = malloc(sizeof *tape + (2 * frames + EEGDSP_MAX_STRETCH) * bytes +
                                     (frames + 2) * state_bytes);
    if (!tape) {
        return NULL;
    }
    *tape = (eegdsp_tape){.sample_bytes = bytes, .state_bytes = state_bytes};
    tape->samples = (char *)(tape + 1);
    tape->inputs = tape->samples + EEGDSP_MAX_STRETCH * bytes;
    tape->outputs = tape->inputs + frames * bytes;
    tape->state = tape->outputs + frames * bytes;
    tape->states = tape->state + state_bytes;
    memset(tape->states, 0, state_bytes);

    tape->channel.kind = filter->kind;
    tape->channel.spec = filter->spec;
    tape->channel.spec.channels = 1;
    tape->channel.spec.state[0] = tape->state;
    eegdsp_host_reset(&tape->channel);
    return tape;
}

static char *state_at(const eegdsp_tape *tape, size_t frame) {
    return tape->states + frame * tape->state_bytes;
}

static void restart(eegdsp_tape *tape) {
    tape->length = tape->now = tape->loop = 0;
    memcpy(tape->states, tape->state, tape->state_bytes);
}

/* The latest frame at which things stood as they do now, or 0. */
static size_t find_loop(const eegdsp_tape *tape) {
    const size_t bytes = tape->sample_bytes, last = tape->state_bytes - sizeof(uint64_t);
    const char *const lead_in = tape->inputs + (tape->length - LEAD_IN) * bytes;
    for (size_t frame = tape->length - MIN_LOOP; frame >= LEAD_IN; frame--) {
        /* The first test is one instruction, and nearly always enough. */
        if (memcmp(state_at(tape, frame) + last, tape->state + last, sizeof(uint64_t)) == 0 &&
            memcmp(state_at(tape, frame), tape->state, tape->state_bytes) == 0 &&
            memcmp(tape->inputs + (frame - LEAD_IN) * bytes, lead_in, LEAD_IN * bytes) == 0) {
            return frame;
        }
    }
    return 0;
}

/* Both of these filter some of `frames` in place, and return how many. */
static size_t record(eegdsp_tape *tape, char *samples, size_t frames) {
    const size_t bytes = tape->sample_bytes, first = tape->length;
    const size_t count = eegdsp_min(frames, SEARCH_EVERY - first % SEARCH_EVERY);
    memcpy(tape->inputs + first * bytes, samples, count * bytes);
    for (size_t i = 0; i < count; i++) {
        eegdsp_kind_step(&tape->channel, samples + i * bytes, samples + i * bytes);
        memcpy(state_at(tape, first + i + 1), tape->state, tape->state_bytes);
    }
    memcpy(tape->outputs + first * bytes, samples, count * bytes);
    tape->computed += count;
    tape->length += count;
    tape->loop = tape->length % SEARCH_EVERY == 0 ? find_loop(tape) : 0;
    tape->now = tape->loop ? tape->loop : tape->length;
    return count;
}

static size_t replay(eegdsp_tape *tape, char *samples, size_t frames) {
    const size_t bytes = tape->sample_bytes, count = eegdsp_min(frames, tape->length - tape->now);
    if (memcmp(samples, tape->inputs + tape->now * bytes, count * bytes) != 0) {
        restart(tape);
        return 0;
    }
    memcpy(samples, tape->outputs + tape->now * bytes, count * bytes);
    tape->now = tape->now + count == tape->length ? tape->loop : tape->now + count;
    memcpy(tape->state, state_at(tape, tape->now), tape->state_bytes);
    return count;
}

void eegdsp_tape_play(eegdsp_tape *tape, size_t frames) {
    if (memcmp(tape->state, state_at(tape, tape->now), tape->state_bytes) != 0) {
        restart(tape);
    }
    for (size_t done = 0; done < frames;) {
        char *const samples = tape->samples + done * tape->sample_bytes;
        done += (tape->loop ? replay : record)(tape, samples, frames - done);
    }
}
