/* The ways through an array: lanes, the FIR kernel, memory order, or the core frame by frame. */
#ifndef EEGDSP_ROUTES_H
#define EEGDSP_ROUTES_H

#include <stdlib.h>
#include <string.h>

#include "eegdsp_kernels.h"

/* Steps the filter, and counts what overflowed. False if memory ran out. */
typedef bool eegdsp_checked_step(eegdsp_host_filter *filter, const void *in, void *out,
                                 eegdsp_overflows *overflows);

/* A row of the table in eegdsp_kinds.c. */
struct eegdsp_kind {
    const char *name;
    eegdsp_route route;
    eegdsp_status (*init)(eegdsp_host_filter *filter);
    void (*step)(eegdsp_host_filter *filter, const void *in, void *out);
    eegdsp_status (*prime)(eegdsp_host_filter *filter, const void *in, void *out);
    eegdsp_checked_step *checked_step; /* for integer output */
};

eegdsp_checked_step eegdsp_check_nothing, eegdsp_check_df1, eegdsp_check_fir_q15, eegdsp_check_cic,
    eegdsp_check_convert_f64, eegdsp_check_convert_f32, eegdsp_check_convert_fixed,
    eegdsp_check_mix, eegdsp_check_abs;

eegdsp_status eegdsp_kind_init(eegdsp_host_filter *filter, const char *name,
                               const eegdsp_spec *spec);

static inline void eegdsp_kind_step(eegdsp_host_filter *filter, const void *in, void *out) {
    filter->kind->step(filter, in, out);
}

void eegdsp_count_non_finite(const eegdsp_spec *spec, eegdsp_view out, size_t frames,
                             eegdsp_overflows *overflows);

/* Some of a filter's channels over a whole array. Tasks leave the filter's position alone, so
 * several can run at once.
 */
typedef struct {
    const eegdsp_host_filter *filter;
    const eegdsp_kernels *kernels;
    eegdsp_view in, out;
    size_t first_channel, channels, frames;
    char *scratch;
} eegdsp_task;

typedef void eegdsp_task_function(const eegdsp_task *task);

void eegdsp_run_lanes(const eegdsp_task *task);
void eegdsp_run_fir(const eegdsp_task *task);
size_t eegdsp_fir_scratch_bytes(const eegdsp_spec *spec);

/* For all of the channels. False if memory ran out. */
bool eegdsp_run_memoryless(const eegdsp_task *task);

/* Runs each task on a thread of its own, or on this one if none can be started. */
void eegdsp_run_together(eegdsp_task_function *run, const eegdsp_task *tasks, size_t count);

static inline size_t eegdsp_type_bytes(eegdsp_type type) {
    return type == EEGDSP_FLOAT64 ? 8 : type == EEGDSP_INT16 || type == EEGDSP_UINT16 ? 2 : 4;
}

static inline bool eegdsp_is_integer(eegdsp_type type) {
    return type != EEGDSP_FLOAT32 && type != EEGDSP_FLOAT64;
}

/* Of one channel of a floating-point cascade. */
static inline size_t eegdsp_state_words(const eegdsp_host_filter *filter) {
    return eegdsp_state_rows(filter->kind->route) * filter->spec.size;
}

static inline bool eegdsp_frames_are_rows(eegdsp_view view) {
    return llabs(view.channel_stride) < llabs(view.frame_stride);
}

static inline char *eegdsp_align(char *address) {
    return address + (0 - (uintptr_t)address) % EEGDSP_MAX_VECTOR_BYTES;
}

static inline void eegdsp_copy_each(char *to, ptrdiff_t to_stride, const char *from,
                                    ptrdiff_t from_stride, size_t count, size_t bytes) {
    for (ptrdiff_t i = 0; i < (ptrdiff_t)count; i++) {
        memcpy(to + i * to_stride, from + i * from_stride, bytes);
    }
}

/* The constant sizes turn each memcpy into one move. */
static inline void eegdsp_copy_strided(char *to, ptrdiff_t to_stride, const char *from,
                                       ptrdiff_t from_stride, size_t count, size_t bytes) {
    if (to_stride == (ptrdiff_t)bytes && from_stride == to_stride) {
        memcpy(to, from, count * bytes);
    } else if (bytes == 8) {
        eegdsp_copy_each(to, to_stride, from, from_stride, count, 8);
    } else if (bytes == 4) {
        eegdsp_copy_each(to, to_stride, from, from_stride, count, 4);
    } else {
        eegdsp_copy_each(to, to_stride, from, from_stride, count, 2);
    }
}

#endif
