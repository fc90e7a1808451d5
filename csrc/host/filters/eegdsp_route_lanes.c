/* Cuts an array into pieces of one vector of channels by a cache-sized stretch of time. */
#include <stdlib.h>

#include "eegdsp_routes.h"

#define TILE_FRAMES 128

/* When frames lie one after another, each vector of channels revisits the same stretch of memory,
 * which must stay in the second-level cache meanwhile.
 */
#define STRETCH_BYTES (64 * 1024)
#define MIN_STRETCH_FRAMES 32

typedef struct {
    const eegdsp_task *task;
    size_t sample_bytes, full_lanes, vectors;
    size_t stretch; /* frames */
    char *tile;
} plan;

static bool frames_are_rows(eegdsp_view view) {
    return llabs(view.channel_stride) < llabs(view.frame_stride);
}

/* The part of the next stretch that this vector of channels fetches. */
static eegdsp_lookahead look_ahead(const plan *p, eegdsp_view view, size_t vector, size_t lanes,
                                   size_t frame) {
    const uintptr_t channel_stride = (uintptr_t)view.channel_stride;
    const uintptr_t frame_stride = (uintptr_t)view.frame_stride;
    eegdsp_lookahead next = {0, 0, 0, 1, 1};
    next.address = (uintptr_t)eegdsp_at(view, p->task->first_channel, frame);
    if (frame + p->stretch >= p->task->frames) {
        return next;
    }
    next.address += p->stretch * frame_stride;
    if (frames_are_rows(view)) {
        /* In memory order, which the CPU's own prefetcher then follows. */
        const size_t fetched = vector * p->stretch;
        next.period = p->vectors;
        next.step = p->full_lanes * channel_stride;
        next.wrap = frame_stride - (p->vectors - 1) * next.step;
        next.address += fetched / p->vectors * frame_stride + fetched % p->vectors * next.step;
        next.left = p->vectors - fetched % p->vectors;
    } else {
        next.period = next.left = lanes;
        next.step = channel_stride;
        next.wrap = lanes * frame_stride - (lanes - 1) * next.step;
        next.address += vector * p->full_lanes * channel_stride;
    }
    return next;
}

static void run_piece(const plan *p, size_t vector, size_t frame) {
    const eegdsp_task *const task = p->task;
    const eegdsp_host_filter *const filter = task->filter;
    eegdsp_lane_job job;
    job.spec = &filter->spec;
    job.channel = task->first_channel + vector * p->full_lanes;
    job.lanes = eegdsp_min(p->full_lanes, task->channels - vector * p->full_lanes);
    job.frames = eegdsp_min(p->stretch, task->frames - frame);
    job.position = filter->position ? (*filter->position + frame) % filter->period : 0;
    job.next_in = look_ahead(p, task->in, vector, job.lanes, frame);
    job.next_out = look_ahead(p, task->out, vector, job.lanes, frame);

    const size_t used_bytes = job.lanes * p->sample_bytes;
    const eegdsp_kernels *kernels = task->kernels;
    while (kernels->narrower && used_bytes <= kernels->narrower->vector_bytes) {
        kernels = kernels->narrower;
    }
    const eegdsp_sized_kernels *const sized = eegdsp_sized(kernels, p->sample_bytes);
    const eegdsp_view in = eegdsp_from(task->in, job.channel, frame);
    const eegdsp_view out = eegdsp_from(task->out, job.channel, frame);
    const eegdsp_view tile = {p->tile, (ptrdiff_t)p->sample_bytes,
                              (ptrdiff_t)kernels->vector_bytes};
    const bool partial = used_bytes < kernels->vector_bytes;
    const bool gathers = partial || in.channel_stride != tile.channel_stride;
    const bool scatters = partial || out.channel_stride != tile.channel_stride;
    job.in = gathers ? tile : in;
    job.out = scatters ? tile : out;

    if (gathers) {
        sized->gather(in, p->tile, job.lanes, job.frames);
    }
    sized->lanes[filter->kind->route](&job);
    if (scatters) {
        sized->scatter(out, p->tile, job.lanes, job.frames);
    }
}

void eegdsp_run_lanes(const eegdsp_task *task) {
    uint64_t tile[(TILE_FRAMES + 1) * EEGDSP_MAX_VECTOR_BYTES / sizeof(uint64_t)];
    plan p;
    p.task = task;
    p.sample_bytes = eegdsp_type_bytes(task->filter->spec.in_type);
    p.full_lanes = task->kernels->vector_bytes / p.sample_bytes;
    p.vectors = (task->channels + p.full_lanes - 1) / p.full_lanes;
    p.stretch = TILE_FRAMES;
    p.tile = eegdsp_align((char *)tile);

    if (frames_are_rows(task->in) || frames_are_rows(task->out)) {
        while (p.stretch > MIN_STRETCH_FRAMES &&
               p.stretch * task->channels * p.sample_bytes > STRETCH_BYTES) {
            p.stretch /= 2;
        }
        for (size_t frame = 0; frame < task->frames; frame += p.stretch) {
            for (size_t vector = 0; vector < p.vectors; vector++) {
                run_piece(&p, vector, frame);
            }
        }
    } else {
        for (size_t vector = 0; vector < p.vectors; vector++) {
            for (size_t frame = 0; frame < task->frames; frame += p.stretch) {
                run_piece(&p, vector, frame);
            }
        }
    }
}
