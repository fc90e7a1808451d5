#include "eegdsp_replay.h"

#include <float.h>
#include <stdlib.h>

#include "eegdsp_routes.h"
#include "eegdsp_tape.h"

/* The loops of EEG filters have up to hundreds of frames at 250 samples/s, and thousands at 1000.
 */
#define MAX_TAPE_FRAMES 16384
#define MIN_TAPE_FRAMES (2 * EEGDSP_MAX_STRETCH)
#define MAX_BYTES_OF_TAPES ((size_t)64 << 20)

/* A channel whose tape ran out goes back to its lane, each time for twice as many frames. */
#define MAX_PAUSE ((size_t)1 << 20)

typedef struct {
    eegdsp_tape *tape;
    size_t pause;
    uint64_t paused_until;
} channel_record;

struct eegdsp_replay {
    const eegdsp_host_filter *filter;
    size_t sample_bytes, state_words, tape_frames;
    char *is_taped; /* a byte for each channel, which is quick to search */
    channel_record channels[];
};

eegdsp_replay *eegdsp_replay_new(const eegdsp_host_filter *filter) {
    if (filter->kind->route >= EEGDSP_FLOAT_CASCADES) {
        return NULL;
    }
    const size_t channels = filter->spec.channels, words = eegdsp_state_words(filter);
    const size_t bytes = eegdsp_type_bytes(filter->spec.in_type);
    const size_t frames = MAX_BYTES_OF_TAPES / channels / ((words + 2) * bytes);
    if (frames < MIN_TAPE_FRAMES) {
        return NULL;
    }
    eegdsp_replay *const replay =
        calloc(1, sizeof *replay + channels * (sizeof(channel_record) + 1));
    if (replay) {
        replay->filter = filter;
        replay->sample_bytes = bytes;
        replay->state_words = words;
        replay->tape_frames = eegdsp_min(frames, MAX_TAPE_FRAMES);
        replay->is_taped = (char *)(replay->channels + channels);
    }
    return replay;
}

static void set_tape(eegdsp_replay *replay, size_t channel, eegdsp_tape *tape) {
    free(replay->channels[channel].tape);
    replay->channels[channel].tape = tape;
    replay->is_taped[channel] = tape != NULL;
}

void eegdsp_replay_free(eegdsp_replay *replay) {
    for (size_t channel = 0; replay && channel < replay->filter->spec.channels; channel++) {
        free(replay->channels[channel].tape);
    }
    free(replay);
}

bool eegdsp_replay_has_tapes(const eegdsp_replay *replay, size_t channel, size_t channels) {
    return memchr(replay->is_taped + channel, true, channels) != NULL;
}

/* A channel's words of state, as if they were its frames. */
static eegdsp_view state_of(const eegdsp_replay *replay, size_t channel) {
    const eegdsp_spec *const spec = &replay->filter->spec;
    const eegdsp_view state = {spec->state[0], (ptrdiff_t)replay->sample_bytes,
                               (ptrdiff_t)(spec->channels * replay->sample_bytes)};
    return eegdsp_from(state, channel, 0);
}

/* Tests the bits, since even comparing a subnormal number can be slow. Doubling drops the sign, and
 * taking 1 away then makes zero the largest.
 */
static bool any_subnormal(const char *values, size_t count, size_t bytes) {
    bool found = false;
    for (size_t i = 0; i < count; i++) {
        if (bytes == sizeof(uint64_t)) {
            uint64_t bits;
            memcpy(&bits, values + i * sizeof bits, sizeof bits);
            found |= 2 * bits - 1 < (UINT64_C(1) << DBL_MANT_DIG) - 1;
        } else {
            uint32_t bits;
            memcpy(&bits, values + i * sizeof bits, sizeof bits);
            found |= 2 * bits - 1 < (UINT32_C(1) << FLT_MANT_DIG) - 1;
        }
    }
    return found;
}

static bool has_subnormal_state(const eegdsp_replay *replay, size_t channel, size_t channels) {
    const eegdsp_view state = state_of(replay, channel);
    for (size_t i = 0; i < replay->state_words; i++) {
        if (any_subnormal(eegdsp_at(state, 0, i), channels, replay->sample_bytes)) {
            return true;
        }
    }
    return false;
}

static void start_tapes(eegdsp_replay *replay, const eegdsp_lane_job *job) {
    for (size_t channel = job->channel; channel < job->channel + job->lanes; channel++) {
        const channel_record *const record = &replay->channels[channel];
        if (!record->tape && job->time >= record->paused_until &&
            has_subnormal_state(replay, channel, 1)) {
            set_tape(replay, channel, eegdsp_tape_new(replay->filter, replay->tape_frames));
        }
    }
}

static void read_channel(char *to, eegdsp_view view, size_t count, size_t bytes) {
    eegdsp_copy_strided(to, (ptrdiff_t)bytes, view.data, view.frame_stride, count, bytes);
}

static void write_channel(eegdsp_view view, const char *from, size_t count, size_t bytes) {
    eegdsp_copy_strided(view.data, view.frame_stride, from, (ptrdiff_t)bytes, count, bytes);
}

static void fill_with_nan(eegdsp_view view, size_t count, size_t bytes) {
    const uint64_t nan_of_either_size = UINT64_MAX;
    eegdsp_copy_strided(view.data, view.frame_stride, (const char *)&nan_of_either_size, 0, count,
                        bytes);
}

size_t eegdsp_replay_take_lanes(eegdsp_replay *replay, const eegdsp_lane_job *job) {
    if (eegdsp_replay_looks_during(job) && has_subnormal_state(replay, job->channel, job->lanes)) {
        start_tapes(replay, job);
    }
    const size_t bytes = replay->sample_bytes;
    size_t taken = 0;
    for (size_t lane = 0; lane < job->lanes; lane++) {
        eegdsp_tape *const tape = replay->channels[job->channel + lane].tape;
        if (!tape) {
            continue;
        }
        const eegdsp_view state = state_of(replay, job->channel + lane);
        read_channel(tape->state, state, replay->state_words, bytes);
        read_channel(tape->samples, eegdsp_from(job->in, lane, 0), job->frames, bytes);
        eegdsp_tape_play(tape, job->frames);
        /* NaN is as quick as any number, and unlike zero it lasts whatever comes in. Input from an
         * earlier stage of a chain is itself subnormal, but is ours to overwrite.
         */
        fill_with_nan(state, replay->state_words, bytes);
        if (job->in.data == job->out.data) {
            fill_with_nan(eegdsp_from(job->out, lane, 0), job->frames, bytes);
        }
        taken++;
    }
    return taken;
}

void eegdsp_replay_return_lanes(eegdsp_replay *replay, const eegdsp_lane_job *job) {
    const size_t bytes = replay->sample_bytes;
    for (size_t lane = 0; lane < job->lanes; lane++) {
        const size_t channel = job->channel + lane;
        channel_record *const record = &replay->channels[channel];
        const eegdsp_tape *const tape = record->tape;
        if (!tape) {
            continue;
        }
        write_channel(state_of(replay, channel), tape->state, replay->state_words, bytes);
        write_channel(eegdsp_from(job->out, lane, 0), tape->samples, job->frames, bytes);
        /* Even a loop needs room for a job, since its input may change at any time. */
        if (tape->computed + EEGDSP_MAX_STRETCH > replay->tape_frames) {
            record->pause = eegdsp_min(2 * record->pause + EEGDSP_LOOK_EVERY, MAX_PAUSE);
            record->paused_until = job->time + record->pause;
            set_tape(replay, channel, NULL);
        } else if (tape->loop) {
            record->pause = 0;
        } else if (!has_subnormal_state(replay, channel, 1)) {
            set_tape(replay, channel, NULL);
        }
    }
}
