/* Any filter of csrc/core behind one handle, with whole arrays on the vector path.
 *
 * This is the interface to the Python binding, not a public one. The state is the core's own, so
 * frames and arrays can be mixed freely, and every result equals the core's in bits.
 */
#ifndef EEGDSP_HOST_H
#define EEGDSP_HOST_H

#include "eegdsp_biquad.h"
#include "eegdsp_convert.h"
#include "eegdsp_df1.h"

#define EEGDSP_MAX_WORKERS 64

typedef struct eegdsp_kind eegdsp_kind;
typedef struct eegdsp_kernels eegdsp_kernels;
typedef struct eegdsp_cycle_cache eegdsp_cycle_cache;

/* The arguments of a core filter's _init; each kind takes those it has. */
typedef struct {
    const void *coefficients[2];
    void *state[2];
    size_t size; /* sections, window, taps, period, order or function */
    size_t decimation;
    size_t channels;
    unsigned shift;
    eegdsp_type in_type, out_type;
    size_t outputs; /* the channels that it gives */
} eegdsp_spec;

/* Room for the struct of any core filter. */
typedef union {
    void *pointer;
    double real;
    unsigned char bytes[80];
} eegdsp_core;

typedef struct {
    eegdsp_spec spec;
    const eegdsp_kind *kind;
    size_t *position; /* the core's, if it has one; it stays below `period` */
    size_t period;
    eegdsp_cycle_cache *cycle_cache; /* may be null */
    uint64_t time;                   /* frames that kernels have done */
    eegdsp_core core;
} eegdsp_host_filter;

/* An array of aligned samples. Strides are in bytes, of any sign. */
typedef struct {
    char *data;
    ptrdiff_t channel_stride, frame_stride;
} eegdsp_view;

/* "avx512", "avx2", "sse2", "neon" or "scalar"; null if this CPU cannot run that set. */
const eegdsp_kernels *eegdsp_kernels_named(const char *name);

/* `name` is a row of eegdsp_kinds.c. The filter must not be moved afterwards, and must be freed. */
eegdsp_status eegdsp_host_init(eegdsp_host_filter *filter, const char *name,
                               const eegdsp_spec *spec);
void eegdsp_host_free(eegdsp_host_filter *filter);
eegdsp_status eegdsp_host_prime(eegdsp_host_filter *filter, const void *in, void *out);
eegdsp_status eegdsp_host_reset(eegdsp_host_filter *filter);

/* False if a decimator had no output for this frame. */
bool eegdsp_host_step(eegdsp_host_filter *filter, const eegdsp_kernels *kernels, void *in,
                      void *out);

size_t eegdsp_host_output_frames(const eegdsp_host_filter *filter, size_t frames);

/* `out` is the same view as `in`, or does not overlap it. False, with nothing changed, if scratch
 * memory ran out.
 */
bool eegdsp_host_process(eegdsp_host_filter *filter, const eegdsp_kernels *kernels, eegdsp_view in,
                         eegdsp_view out, size_t frames, size_t workers);

/* Counts the results of one filter that do not fit their type, which the core does not. Zero it
 * before use, and call eegdsp_overflows_forget when the filter is primed or freed.
 */
typedef struct {
    uint64_t *counts; /* one for each output channel, added to */
    bool found;
    size_t section; /* of a cascade's first overflow, from 1 */
    void *memory;   /* the check's own */
} eegdsp_overflows;

void eegdsp_overflows_forget(eegdsp_overflows *overflows);

/* eegdsp_host_process on one thread, with the same bits. Infinity and NaN count as overflows. */
bool eegdsp_host_process_counting(eegdsp_host_filter *filter, const eegdsp_kernels *kernels,
                                  eegdsp_view in, eegdsp_view out, size_t frames,
                                  eegdsp_overflows *overflows);

#endif
