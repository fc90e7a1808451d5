/* A stream's filters in series, from doubles to doubles, with a count of what overflows. */
#ifndef EEGDSP_CHAIN_H
#define EEGDSP_CHAIN_H

#include "eegdsp_host.h"

typedef struct {
    eegdsp_host_filter *filter;
    bool is_watched;            /* its overflows count */
    eegdsp_overflows overflows; /* the chain provides its counts */
} eegdsp_stage;

typedef struct {
    const eegdsp_kernels *kernels;
    size_t decimation;
    size_t chunk;     /* the frames that each scratch array has room for */
    char *scratch[2]; /* what passes between the stages */
    size_t count;
    eegdsp_stage stages[];
} eegdsp_chain;

/* The filters are borrowed, and each must be able to prime. Null if memory ran out. */
eegdsp_chain *eegdsp_chain_new(const eegdsp_stage *stages, size_t count,
                               const eegdsp_kernels *kernels);
void eegdsp_chain_free(eegdsp_chain *chain);

/* Primes with the first frame of `in`, which is frame `position` of the stream, so that the outputs
 * of a chain that decimates keep their places in time. False if memory ran out.
 */
bool eegdsp_chain_prime(eegdsp_chain *chain, eegdsp_view in, uint64_t position);

/* Writes to `out` from frame *outputs on, and adds to that; with null, the output is dropped.
 * False if memory ran out.
 */
bool eegdsp_chain_run(eegdsp_chain *chain, eegdsp_view in, size_t frames, const eegdsp_view *out,
                      size_t *outputs);

#endif
