/* The cycle cache: a guard against slow denormal (subnormal) arithmetic in floating-point cascades.
 *
 * When a channel is switched off or railed, its state decays into a denormal limit cycle. Intel
 * CPUs were 30 times slower on such input without this cache. It gains nothing on AMD CPUs, which
 * compute with denormals at full speed. Flushing them to zero would be simpler, but changes bits.
 *
 * Such a channel leaves its lane, and the core runs it while a trace records each input, output and
 * state. Once a state recurs, the trace holds a cycle, and gives the outputs for as long as the
 * input matches it. That input may be constant, or the cycle of an earlier filter. A trace is
 * checked against the filter's state and input at every use, so it cannot be stale.
 *
 * The vector path looks for a denormal state every 1024 frames, and a trace carries over from call
 * to call. Denormals are still computed before the cycle begins, and in a cycle too long to record:
 * about 16,000 frames, or fewer with many channels. They are also computed in filters other than
 * cascades, and in calls of fewer than 24 samples.
 */
#ifndef EEGDSP_CYCLE_CACHE_H
#define EEGDSP_CYCLE_CACHE_H

#include "eegdsp_kernels.h"

/* Null if the filter is of another kind, or too large for traces; it then runs without. */
eegdsp_cycle_cache *eegdsp_cycle_cache_new(const eegdsp_host_filter *filter);
void eegdsp_cycle_cache_free(eegdsp_cycle_cache *cache);

/* A state takes about this long to decay through the denormals to its cycle, or longer, so
 * looking for it more often would gain nothing.
 */
#define EEGDSP_LOOK_EVERY 1024

static inline bool eegdsp_cycle_cache_looks_during(const eegdsp_lane_job *job) {
    return job->time % EEGDSP_LOOK_EVERY + job->frames >= EEGDSP_LOOK_EVERY;
}

bool eegdsp_cycle_cache_has_traces(const eegdsp_cycle_cache *cache, size_t channel,
                                   size_t channels);

/* These go before and after a job's kernel. The first works the flat channels out and idles their
 * lanes, and returns how many there are; if any, the second must put their results in place. A job
 * with neither a trace nor a look can do without.
 */
size_t eegdsp_cycle_cache_take_lanes(eegdsp_cycle_cache *cache, const eegdsp_lane_job *job);
void eegdsp_cycle_cache_return_lanes(eegdsp_cycle_cache *cache, const eegdsp_lane_job *job);

#endif
