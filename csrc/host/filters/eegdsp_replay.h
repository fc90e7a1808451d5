/* Flat channels in floating-point cascades.
 *
 * When a channel is switched off or railed, its state decays into subnormal numbers and circles
 * there for ever. Many CPUs then take tens of times longer over the whole vector. So such a channel
 * leaves its lane, and the core runs it while a tape records each input, output and state. Once a
 * state comes round again, the tape is a loop, and gives the outputs for as long as the input
 * matches it. That input may be constant, or the loop of an earlier filter.
 *
 * A tape is checked against the filter's state and input at every use, so it cannot be stale.
 *
 * The vector path looks for a subnormal state every 1024 frames, and a tape carries over from call
 * to call. Subnormal numbers are still computed before the cycle begins, and in a cycle too long to
 * record: about 16,000 frames, or fewer with many channels. They are also computed in filters other
 * than cascades, and in calls of fewer than 24 samples.
 */
#ifndef EEGDSP_REPLAY_H
#define EEGDSP_REPLAY_H

#include "eegdsp_kernels.h"

/* Null if the filter is of another kind, or too large for tapes; it then runs without. */
eegdsp_replay *eegdsp_replay_new(const eegdsp_host_filter *filter);
void eegdsp_replay_free(eegdsp_replay *replay);

/* A state takes about this long to sink through the subnormal numbers to its loop, or longer, so
 * looking for it more often would gain nothing.
 */
#define EEGDSP_LOOK_EVERY 1024

static inline bool eegdsp_replay_looks_during(const eegdsp_lane_job *job) {
    return job->time % EEGDSP_LOOK_EVERY + job->frames >= EEGDSP_LOOK_EVERY;
}

bool eegdsp_replay_has_tapes(const eegdsp_replay *replay, size_t channel, size_t channels);

/* These go before and after a job's kernel. The first works the flat channels out and idles their
 * lanes, and returns how many there are; if any, the second must put their results in place. A job
 * with neither a tape nor a look can do without.
 */
size_t eegdsp_replay_take_lanes(eegdsp_replay *replay, const eegdsp_lane_job *job);
void eegdsp_replay_return_lanes(eegdsp_replay *replay, const eegdsp_lane_job *job);

#endif
