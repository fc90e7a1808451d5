#include "eegdsp_cycle_cache.h"

#include <float.h>
#include <stdlib.h>

#include "eegdsp_routes.h"

/* An EEG filter's cycle has up to hundreds of frames at 250 samples/s, and thousands at 1000. */
#define MAX_TRACE_FRAMES 16384
#define MIN_TRACE_FRAMES (2 * EEGDSP_MAX_STRETCH)
#define MAX_BYTES_OF_TRACES ((size_t)64 << 20)

/* A channel whose trace ran out goes back to its lane, each time for twice as many frames. */
#define MAX_PAUSE ((size_t)1 << 20)

#define SEARCH_EVERY 256
/* A short cycle is taken several times over, so that each copy is long. */
#define MIN_CYCLE 128
/* A state can recur by chance before the input does, so this much input must agree too. */
#define LEAD_IN 32

/* One channel, run by the core until it repeats itself, and from then on by copying. Frame n took
 * states[n] and inputs[n] to outputs[n] and states[n + 1].
 */
typedef struct {
    eegdsp_host_filter channel;
    size_t sample_bytes, state_bytes;
    char *inputs, *outputs, *states;
    size_t length, now;
    size_t cycle;    /* the frame that follows the last, or 0 while recording */
    size_t computed; /* frames, over all restarts */
    char *state;     /* the caller's to set before run_trace, and to read after */
    char *samples;   /* likewise, up to EEGDSP_MAX_STRETCH of input, which become the output */
} channel_trace;

typedef struct {
    channel_trace *trace;
    size_t pause;
    uint64_t paused_until;
} channel_record;

struct eegdsp_cycle_cache {
    const eegdsp_host_filter *filter;
    size_t sample_bytes, state_words, trace_frames;
    char *is_traced; /* a byte for each channel, which is quick to search */
    channel_record channels[];
};

/* With room to compute `frames`, or null. It is freed with free(). */
static channel_trace *new_trace(const eegdsp_host_filter *filter, size_t frames) {
    const size_t bytes = eegdsp_type_bytes(filter->spec.in_type);
    const size_t state_bytes = eegdsp_state_words(filter) * bytes;
    channel_trace *const trace = malloc(sizeof *trace + (2 * frames + EEGDSP_MAX_STRETCH) * bytes +
                                        (frames + 2) * state_bytes);
    if (!trace) {
        return NULL;
    }
    *trace = (channel_trace){.sample_bytes = bytes, .state_bytes = state_bytes};
    trace->samples = (char *)(trace + 1);
    trace->inputs = trace->samples + EEGDSP_MAX_STRETCH * bytes;
    trace->outputs = trace->inputs + frames * bytes;
    trace->state = trace->outputs + frames * bytes;
    trace->states = trace->state + state_bytes;
    memset(trace->states, 0, state_bytes);

    trace->channel.kind = filter->kind;
    trace->channel.spec = filter->spec;
    trace->channel.spec.channels = 1;
    trace->channel.spec.state[0] = trace->state;
    eegdsp_host_reset(&trace->channel);
    return trace;
}

static char *state_at(const channel_trace *trace, size_t frame) {
    return trace->states + frame * trace->state_bytes;
}

static void restart(channel_trace *trace) {
    trace->length = trace->now = trace->cycle = 0;
    memcpy(trace->states, trace->state, trace->state_bytes);
}

/* The latest frame at which things stood as they do now, or 0. */
static size_t find_cycle(const channel_trace *trace) {
    const size_t bytes = trace->sample_bytes, last = trace->state_bytes - sizeof(uint64_t);
    const char *const lead_in = trace->inputs + (trace->length - LEAD_IN) * bytes;
    for (size_t frame = trace->length - MIN_CYCLE; frame >= LEAD_IN; frame--) {
        /* The first test is one instruction, and nearly always enough. */
        if (memcmp(state_at(trace, frame) + last, trace->state + last, sizeof(uint64_t)) == 0 &&
            memcmp(state_at(trace, frame), trace->state, trace->state_bytes) == 0 &&
            memcmp(trace->inputs + (frame - LEAD_IN) * bytes, lead_in, LEAD_IN * bytes) == 0) {
            return frame;
        }
    }
    return 0;
}

/* Both of these filter some of `frames` in place, and return how many. */
static size_t record(channel_trace *trace, char *samples, size_t frames) {
    const size_t bytes = trace->sample_bytes, first = trace->length;
    const size_t count = eegdsp_min(frames, SEARCH_EVERY - first % SEARCH_EVERY);
    memcpy(trace->inputs + first * bytes, samples, count * bytes);
    for (size_t i = 0; i < count; i++) {
        eegdsp_kind_step(&trace->channel, samples + i * bytes, samples + i * bytes);
        memcpy(state_at(trace, first + i + 1), trace->state, trace->state_bytes);
    }
    memcpy(trace->outputs + first * bytes, samples, count * bytes);
    trace->computed += count;
    trace->length += count;
    trace->cycle = trace->length % SEARCH_EVERY == 0 ? find_cycle(trace) : 0;
    trace->now = trace->cycle ? trace->cycle : trace->length;
    return count;
}

static size_t play_back(channel_trace *trace, char *samples, size_t frames) {
    const size_t bytes = trace->sample_bytes,
                 count = eegdsp_min(frames, trace->length - trace->now);
    if (memcmp(samples, trace->inputs + trace->now * bytes, count * bytes) != 0) {
        restart(trace);
        return 0;
    }
    memcpy(samples, trace->outputs + trace->now * bytes, count * bytes);
    trace->now = trace->now + count == trace->length ? trace->cycle : trace->now + count;
    memcpy(trace->state, state_at(trace, trace->now), trace->state_bytes);
    return count;
}

static void run_trace(channel_trace *trace, size_t frames) {
    if (memcmp(trace->state, state_at(trace, trace->now), trace->state_bytes) != 0) {
        restart(trace);
    }
    for (size_t done = 0; done < frames;) {
        char *const samples = trace->samples + done * trace->sample_bytes;
        done += (trace->cycle ? play_back : record)(trace, samples, frames - done);
    }
}

eegdsp_cycle_cache *eegdsp_cycle_cache_new(const eegdsp_host_filter *filter) {
    if (filter->kind->route >= EEGDSP_FLOAT_CASCADES) {
        return NULL;
    }
    const size_t channels = filter->spec.channels, words = eegdsp_state_words(filter);
    const size_t bytes = eegdsp_type_bytes(filter->spec.in_type);
    const size_t frames = MAX_BYTES_OF_TRACES / channels / ((words + 2) * bytes);
    if (frames < MIN_TRACE_FRAMES) {
        return NULL;
    }
    eegdsp_cycle_cache *const cache =
        calloc(1, sizeof *cache + channels * (sizeof(channel_record) + 1));
    if (cache) {
        cache->filter = filter;
        cache->sample_bytes = bytes;
        cache->state_words = words;
        cache->trace_frames = eegdsp_min(frames, MAX_TRACE_FRAMES);
        cache->is_traced = (char *)(cache->channels + channels);
    }
    return cache;
}

static void set_trace(eegdsp_cycle_cache *cache, size_t channel, channel_trace *trace) {
    free(cache->channels[channel].trace);
    cache->channels[channel].trace = trace;
    cache->is_traced[channel] = trace != NULL;
}

void eegdsp_cycle_cache_free(eegdsp_cycle_cache *cache) {
    for (size_t channel = 0; cache && channel < cache->filter->spec.channels; channel++) {
        free(cache->channels[channel].trace);
    }
    free(cache);
}

bool eegdsp_cycle_cache_has_traces(const eegdsp_cycle_cache *cache, size_t channel,
                                   size_t channels) {
    return memchr(cache->is_traced + channel, true, channels) != NULL;
}

/* A channel's words of state, as if they were its frames. */
static eegdsp_view state_of(const eegdsp_cycle_cache *cache, size_t channel) {
    const eegdsp_spec *const spec = &cache->filter->spec;
    const eegdsp_view state = {spec->state[0], (ptrdiff_t)cache->sample_bytes,
                               (ptrdiff_t)(spec->channels * cache->sample_bytes)};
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

static bool has_subnormal_state(const eegdsp_cycle_cache *cache, size_t channel, size_t channels) {
    const eegdsp_view state = state_of(cache, channel);
    for (size_t i = 0; i < cache->state_words; i++) {
        if (any_subnormal(eegdsp_at(state, 0, i), channels, cache->sample_bytes)) {
            return true;
        }
    }
    return false;
}

static void start_traces(eegdsp_cycle_cache *cache, const eegdsp_lane_job *job) {
    for (size_t channel = job->channel; channel < job->channel + job->lanes; channel++) {
        const channel_record *const record = &cache->channels[channel];
        if (!record->trace && job->time >= record->paused_until &&
            has_subnormal_state(cache, channel, 1)) {
            set_trace(cache, channel, new_trace(cache->filter, cache->trace_frames));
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

size_t eegdsp_cycle_cache_take_lanes(eegdsp_cycle_cache *cache, const eegdsp_lane_job *job) {
    if (eegdsp_cycle_cache_looks_during(job) &&
        has_subnormal_state(cache, job->channel, job->lanes)) {
        start_traces(cache, job);
    }
    const size_t bytes = cache->sample_bytes;
    size_t taken = 0;
    for (size_t lane = 0; lane < job->lanes; lane++) {
        channel_trace *const trace = cache->channels[job->channel + lane].trace;
        if (!trace) {
            continue;
        }
        const eegdsp_view state = state_of(cache, job->channel + lane);
        read_channel(trace->state, state, cache->state_words, bytes);
        read_channel(trace->samples, eegdsp_from(job->in, lane, 0), job->frames, bytes);
        run_trace(trace, job->frames);
        /* NaN is as quick as any number, and unlike zero it lasts whatever comes in. Input from an
         * earlier stage of a chain is itself subnormal, but is ours to overwrite.
         */
        fill_with_nan(state, cache->state_words, bytes);
        if (job->in.data == job->out.data) {
            fill_with_nan(eegdsp_from(job->out, lane, 0), job->frames, bytes);
        }
        taken++;
    }
    return taken;
}

void eegdsp_cycle_cache_return_lanes(eegdsp_cycle_cache *cache, const eegdsp_lane_job *job) {
    const size_t bytes = cache->sample_bytes;
    for (size_t lane = 0; lane < job->lanes; lane++) {
        const size_t channel = job->channel + lane;
        channel_record *const record = &cache->channels[channel];
        const channel_trace *const trace = record->trace;
        if (!trace) {
            continue;
        }
        write_channel(state_of(cache, channel), trace->state, cache->state_words, bytes);
        write_channel(eegdsp_from(job->out, lane, 0), trace->samples, job->frames, bytes);
        /* Even a cycle needs room for a job, since its input may change at any time. */
        if (trace->computed + EEGDSP_MAX_STRETCH > cache->trace_frames) {
            record->pause = eegdsp_min(2 * record->pause + EEGDSP_LOOK_EVERY, MAX_PAUSE);
            record->paused_until = job->time + record->pause;
            set_trace(cache, channel, NULL);
        } else if (trace->cycle) {
            record->pause = 0;
        } else if (!has_subnormal_state(cache, channel, 1)) {
            set_trace(cache, channel, NULL);
        }
    }
}
