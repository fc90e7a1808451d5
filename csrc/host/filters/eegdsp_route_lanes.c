/* Cuts an array into pieces of one vector of channels by a cache-sized stretch of time. */
#include "eegdsp_cycle_cache.h"
#include "eegdsp_routes.h"

#define TILE_FRAMES 128

/* The kernels that need no tile take a while to fill and drain. */
#define MIN_DIRECT_FRAMES 48

/* When frames lie one after another, each vector of channels revisits the same stretch of memory,
 * which must stay in the L2 cache meanwhile.
 */
#define STRETCH_BYTES (64 * 1024)
#define MIN_STRETCH_FRAMES 32

/* More sections keep the CPU busy with one vector, which is quicker until frames are so wide that
 * stretches get short.
 */
#define MAX_SECTIONS_ALWAYS_SWEPT 2
#define MIN_SWEPT_FRAME_BYTES 1024

typedef struct {
    const eegdsp_task *task;
    size_t sample_bytes, full_lanes, vectors;
    size_t share_of_frame; /* bytes, for each vector */
    size_t stretch;        /* frames */
    size_t swept;          /* vectors */
    eegdsp_lane_kernel *sweep;
    bool has_traces;
    char *tile;
} plan;

/* Each piece prefetches a run of adjacent memory, which the CPU's own prefetcher then follows. */
static eegdsp_prefetch plan_prefetch(const plan *p, eegdsp_view view, size_t vector, size_t frame) {
    const size_t lanes = p->full_lanes, stretch = p->stretch;
    const uintptr_t channel_stride = (uintptr_t)view.channel_stride;
    const uintptr_t frame_stride = (uintptr_t)view.frame_stride;
    eegdsp_prefetch next = {(uintptr_t)eegdsp_at(view, p->task->first_channel, 0), 0};
    if (p->task->frames <= stretch) {
        return next;
    }
    if (!eegdsp_frames_are_rows(view)) {
        /* The pieces take turns at the rows, and prefetch as much of one as a round will need. */
        const size_t round = lanes * stretch, ahead = (frame / round + 1) * round;
        const size_t row = vector * lanes + frame / stretch % lanes;
        next.address += ahead < p->task->frames ? row * channel_stride + ahead * frame_stride
                                                : (row + lanes) * channel_stride;
        next.step = lanes * frame_stride;
    } else if (frame_stride == p->task->channels * p->sample_bytes) {
        next.step = p->share_of_frame;
        next.address += (frame + stretch) * frame_stride + vector * stretch * next.step;
    } else {
        next.step = frame_stride;
        next.address += (frame + stretch) * frame_stride + vector * lanes * channel_stride;
    }
    return next;
}

static const eegdsp_kernels *narrowest_for(const plan *p, size_t lanes) {
    const eegdsp_kernels *kernels = p->task->kernels;
    while (kernels->narrower && lanes * p->sample_bytes <= kernels->narrower->vector_bytes) {
        kernels = kernels->narrower;
    }
    return kernels;
}

/* A kernel that takes these channels as they lie, if there is one. */
static eegdsp_lane_kernel *direct_kernel(const plan *p, size_t lanes, size_t frames) {
    const eegdsp_task *const task = p->task;
    const eegdsp_route route = task->filter->kind->route;
    const ptrdiff_t adjacent = (ptrdiff_t)p->sample_bytes;
    eegdsp_lane_kernel *kernel = NULL;
    if (frames < MIN_DIRECT_FRAMES) {
        return NULL;
    }
    if (lanes <= EEGDSP_WAVEFRONT_CHANNELS) {
        for (const eegdsp_kernels *set = task->kernels; set && !kernel; set = set->narrower) {
            kernel = eegdsp_sized(set, p->sample_bytes)->wavefront[route];
        }
    }
    if (!kernel && task->in.frame_stride == adjacent && task->out.frame_stride == adjacent) {
        kernel = eegdsp_sized(narrowest_for(p, lanes), p->sample_bytes)->rows[route];
    }
    return kernel;
}

/* Runs the lane kernel, through the tile on each side that is not whole vectors already. */
static void run_tiled(const plan *p, eegdsp_lane_job *job) {
    const eegdsp_kernels *const kernels = narrowest_for(p, job->lanes);
    const eegdsp_sized_kernels *const sized = eegdsp_sized(kernels, p->sample_bytes);
    const eegdsp_view in = job->in, out = job->out;
    const eegdsp_view tile = {p->tile, (ptrdiff_t)p->sample_bytes,
                              (ptrdiff_t)kernels->vector_bytes};
    const bool partial = job->lanes * p->sample_bytes < kernels->vector_bytes;
    const bool scatters = partial || out.channel_stride != tile.channel_stride;
    if (partial || in.channel_stride != tile.channel_stride) {
        sized->gather(in, p->tile, job->lanes, job->frames);
        job->in = tile;
    }
    job->out = scatters ? tile : out;
    sized->lanes[p->task->filter->kind->route](job);
    if (scatters) {
        sized->scatter(out, p->tile, job->lanes, job->frames);
    }
}

static void run_kernel(const plan *p, eegdsp_lane_job *job, size_t vector, size_t frame) {
    const eegdsp_task *const task = p->task;
    eegdsp_lane_kernel *const direct =
        vector < p->swept ? p->sweep : direct_kernel(p, job->lanes, job->frames);
    if (direct) {
        direct(job);
        return;
    }
    job->next_in = plan_prefetch(p, task->in, vector, frame);
    job->next_out = plan_prefetch(p, task->out, vector, frame);
    run_tiled(p, job);
}

/* Returns the number of vectors done. */
static size_t run_piece(plan *p, size_t vector, size_t frame) {
    const eegdsp_task *const task = p->task;
    const eegdsp_host_filter *const filter = task->filter;
    const size_t vectors = vector < p->swept ? p->swept : 1;
    eegdsp_lane_job job = {0};
    job.spec = &filter->spec;
    job.channel = task->first_channel + vector * p->full_lanes;
    job.lanes = eegdsp_min(vectors * p->full_lanes, task->channels - vector * p->full_lanes);
    job.frames = eegdsp_min(p->stretch, task->frames - frame);
    job.position = filter->position ? (*filter->position + frame) % filter->period : 0;
    job.time = filter->time + frame;
    job.in = eegdsp_from(task->in, job.channel, frame);
    job.out = eegdsp_from(task->out, job.channel, frame);
    if (!filter->cycle_cache || !(p->has_traces || eegdsp_cycle_cache_looks_during(&job))) {
        run_kernel(p, &job, vector, frame);
        return vectors;
    }
    const size_t flat = eegdsp_cycle_cache_take_lanes(filter->cycle_cache, &job);
    if (flat < job.lanes) {
        eegdsp_lane_job changed = job;
        run_kernel(p, &changed, vector, frame);
    }
    if (flat > 0) {
        eegdsp_cycle_cache_return_lanes(filter->cycle_cache, &job);
        p->has_traces = true;
    }
    return vectors;
}

/* How many of the first vectors are better swept together than run one by one. */
static size_t vectors_to_sweep(const plan *p) {
    const eegdsp_task *const task = p->task;
    const ptrdiff_t adjacent = (ptrdiff_t)p->sample_bytes;
    const bool gains = task->filter->spec.size <= MAX_SECTIONS_ALWAYS_SWEPT ||
                       task->channels * p->sample_bytes >= MIN_SWEPT_FRAME_BYTES ||
                       task->frames < MIN_DIRECT_FRAMES;
    if (!p->sweep || !gains || task->in.channel_stride != adjacent ||
        task->out.channel_stride != adjacent) {
        return 0;
    }
    return task->channels / p->full_lanes / EEGDSP_SWEEP_VECTORS * EEGDSP_SWEEP_VECTORS;
}

void eegdsp_run_lanes(const eegdsp_task *task) {
    uint64_t tile[(TILE_FRAMES + 1) * EEGDSP_MAX_VECTOR_BYTES / sizeof(uint64_t)];
    plan p;
    p.task = task;
    p.sample_bytes = eegdsp_type_bytes(task->filter->spec.in_type);
    p.full_lanes = task->kernels->vector_bytes / p.sample_bytes;
    p.vectors = (task->channels + p.full_lanes - 1) / p.full_lanes;
    p.share_of_frame = task->channels * p.sample_bytes / p.vectors;
    p.tile = eegdsp_align((char *)tile);
    p.has_traces = task->filter->cycle_cache &&
                   eegdsp_cycle_cache_has_traces(task->filter->cycle_cache, task->first_channel,
                                                 task->channels);
    p.sweep = eegdsp_sized(task->kernels, p.sample_bytes)->sweep[task->filter->kind->route];
    p.swept = vectors_to_sweep(&p);
    /* If the widest vector has a direct kernel, so has the last one. */
    const size_t widest = eegdsp_min(task->channels, p.full_lanes);
    p.stretch = p.swept == p.vectors || direct_kernel(&p, widest, task->frames) ? EEGDSP_MAX_STRETCH
                                                                                : TILE_FRAMES;

    if (p.swept > 0 || eegdsp_frames_are_rows(task->in) || eegdsp_frames_are_rows(task->out)) {
        while (p.stretch > MIN_STRETCH_FRAMES &&
               p.stretch * task->channels * p.sample_bytes > STRETCH_BYTES) {
            p.stretch /= 2;
        }
        for (size_t frame = 0; frame < task->frames; frame += p.stretch) {
            for (size_t vector = 0; vector < p.vectors;) {
                vector += run_piece(&p, vector, frame);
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
