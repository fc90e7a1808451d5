#include <stdlib.h>

#include "eegdsp_float_mode.h"
#include "eegdsp_cycle_cache.h"
#include "eegdsp_routes.h"

/* Below these sizes, setting a kernel or a thread up costs more than it saves. */
#define MIN_LANE_SAMPLES 24
#define MIN_FIR_FRAMES 4
#define MIN_INTEGER_AVERAGE_FRAMES 8
#define MIN_Q15_CHANNELS 2
#define MIN_UINT16_CHANNELS 3
#define MIN_WORKER_SAMPLES 65536

eegdsp_status eegdsp_host_init(eegdsp_host_filter *filter, const char *name,
                               const eegdsp_spec *spec) {
    const eegdsp_status status = eegdsp_kind_init(filter, name, spec);
    filter->cycle_cache = status == EEGDSP_OK ? eegdsp_cycle_cache_new(filter) : NULL;
    return status;
}

void eegdsp_host_free(eegdsp_host_filter *filter) {
    eegdsp_cycle_cache_free(filter->cycle_cache);
    filter->cycle_cache = NULL;
}

/* A core filter's _init zeroes its state, so running it again is the reset. */
eegdsp_status eegdsp_host_reset(eegdsp_host_filter *filter) {
    return filter->kind->init(filter);
}

eegdsp_status eegdsp_host_prime(eegdsp_host_filter *filter, const void *in, void *out) {
    const uint64_t mode = eegdsp_enter_ieee_mode();
    const eegdsp_status status = filter->kind->prime(filter, in, out);
    eegdsp_leave_ieee_mode(mode);
    return status;
}

size_t eegdsp_host_output_frames(const eegdsp_host_filter *filter, size_t frames) {
    const size_t decimation = filter->spec.decimation;
    return decimation == 1 ? frames : (*filter->position + frames) / decimation;
}

static bool core_is_better(const eegdsp_spec *spec, eegdsp_route route, size_t frames) {
    if (route == EEGDSP_ROUTE_FIR) {
        return frames < MIN_FIR_FRAMES;
    }
    if (route == EEGDSP_ROUTE_MIX || route == EEGDSP_ROUTE_DOWNSAMPLE) {
        return frames < 2;
    }
    if (route == EEGDSP_ROUTE_POINTWISE || route == EEGDSP_LANES_STANDARDIZE) {
        return frames == 0; /* The core's square root is slow. */
    }
    return frames * spec->channels < MIN_LANE_SAMPLES ||
           (route == EEGDSP_LANES_Q15 && spec->channels < MIN_Q15_CHANNELS) ||
           (spec->in_type == EEGDSP_UINT16 && spec->channels < MIN_UINT16_CHANNELS) ||
           (route == EEGDSP_LANES_AVERAGE && spec->size == 1) ||
           (route == EEGDSP_LANES_INTEGER_AVERAGE &&
            (frames < MIN_INTEGER_AVERAGE_FRAMES || spec->size > EEGDSP_MAX_LANES_WINDOW));
}

static eegdsp_route choose_route(const eegdsp_host_filter *filter, const eegdsp_kernels *kernels,
                                 size_t frames) {
    const eegdsp_route route = filter->kind->route;
    const bool by_core = kernels->vector_bytes == 0 || core_is_better(&filter->spec, route, frames);
    return by_core ? EEGDSP_ROUTE_CORE : route;
}

static bool run_core(eegdsp_host_filter *filter, eegdsp_view in, eegdsp_view out, size_t frames,
                     eegdsp_overflows *overflows) {
    const size_t channels = filter->spec.channels, outputs = filter->spec.outputs;
    const size_t in_bytes = eegdsp_type_bytes(filter->spec.in_type);
    const size_t out_bytes = eegdsp_type_bytes(filter->spec.out_type);
    const bool gathers = channels > 1 && in.channel_stride != (ptrdiff_t)in_bytes;
    const bool scatters = outputs > 1 && out.channel_stride != (ptrdiff_t)out_bytes;
    char *const scratch =
        gathers || scatters ? malloc((channels + outputs) * sizeof(double)) : NULL;
    if ((gathers || scatters) && !scratch) {
        return false;
    }
    const bool decimates = filter->spec.decimation > 1;
    size_t written = 0;
    bool done = true;
    for (size_t frame = 0; done && frame < frames; frame++) {
        char *const x = gathers ? scratch : eegdsp_at(in, 0, frame);
        char *const y = scatters ? scratch + channels * sizeof(double) : eegdsp_at(out, 0, written);
        if (gathers) {
            eegdsp_copy_strided(x, (ptrdiff_t)in_bytes, eegdsp_at(in, 0, frame), in.channel_stride,
                                channels, in_bytes);
        }
        if (overflows) {
            done = filter->kind->checked_step(filter, x, y, overflows);
        } else {
            eegdsp_kind_step(filter, x, y);
        }
        if (decimates && *filter->position != 0) {
            continue;
        }
        if (scatters) {
            eegdsp_copy_strided(eegdsp_at(out, 0, written), out.channel_stride, y,
                                (ptrdiff_t)out_bytes, outputs, out_bytes);
        }
        written++;
    }
    free(scratch);
    return done;
}

/* Deals the channels out in runs of whole `unit`s. Returns the number of tasks. */
static size_t divide(const eegdsp_task *whole, size_t unit, size_t workers, eegdsp_task *tasks) {
    const size_t units = (whole->channels + unit - 1) / unit;
    const size_t worthwhile = 1 + whole->channels * whole->frames / MIN_WORKER_SAMPLES;
    const size_t count =
        eegdsp_min(eegdsp_min(workers, EEGDSP_MAX_WORKERS), eegdsp_min(units, worthwhile));
    for (size_t i = 0; i < count; i++) {
        const size_t end = eegdsp_min(units * (i + 1) / count * unit, whole->channels);
        tasks[i] = *whole;
        tasks[i].first_channel = units * i / count * unit;
        tasks[i].channels = end - tasks[i].first_channel;
    }
    return count;
}

static bool run_kernels(const eegdsp_task *whole, bool is_fir, size_t workers) {
    const eegdsp_spec *const spec = &whole->filter->spec;
    if (!is_fir && workers == 1) {
        eegdsp_run_lanes(whole);
        return true;
    }
    eegdsp_task tasks[EEGDSP_MAX_WORKERS];
    const size_t lanes = whole->kernels->vector_bytes / eegdsp_type_bytes(spec->in_type);
    const size_t count = divide(whole, is_fir ? 1 : lanes, workers, tasks);
    char *scratch = NULL;
    if (is_fir) {
        const size_t bytes = eegdsp_fir_scratch_bytes(spec);
        scratch = malloc(count * bytes);
        if (!scratch) {
            return false;
        }
        for (size_t i = 0; i < count; i++) {
            tasks[i].scratch = scratch + i * bytes;
        }
    }
    eegdsp_run_together(is_fir ? eegdsp_run_fir : eegdsp_run_lanes, tasks, count);
    free(scratch);
    return true;
}

bool eegdsp_host_process(eegdsp_host_filter *filter, const eegdsp_kernels *kernels, eegdsp_view in,
                         eegdsp_view out, size_t frames, size_t workers) {
    const eegdsp_route route = choose_route(filter, kernels, frames);
    const uint64_t mode = eegdsp_enter_ieee_mode();
    bool done;
    if (route == EEGDSP_ROUTE_CORE) {
        done = run_core(filter, in, out, frames, NULL);
    } else {
        const eegdsp_task whole = {filter, kernels, in, out, 0, filter->spec.channels,
                                   frames, NULL};
        done = route >= EEGDSP_ROUTE_MEMORYLESS
                   ? eegdsp_run_memoryless(&whole)
                   : run_kernels(&whole, route == EEGDSP_ROUTE_FIR, workers);
        filter->time += frames;
        if (done && filter->position) {
            *filter->position = (*filter->position + frames) % filter->period;
        }
    }
    eegdsp_leave_ieee_mode(mode);
    return done;
}

bool eegdsp_host_process_counting(eegdsp_host_filter *filter, const eegdsp_kernels *kernels,
                                  eegdsp_view in, eegdsp_view out, size_t frames,
                                  eegdsp_overflows *overflows) {
    if (eegdsp_is_integer(filter->spec.out_type)) {
        const uint64_t mode = eegdsp_enter_ieee_mode();
        const bool done = run_core(filter, in, out, frames, overflows);
        eegdsp_leave_ieee_mode(mode);
        return done;
    }
    const size_t outputs = eegdsp_host_output_frames(filter, frames);
    if (!eegdsp_host_process(filter, kernels, in, out, frames, 1)) {
        return false;
    }
    eegdsp_count_non_finite(&filter->spec, out, outputs, overflows);
    return true;
}

bool eegdsp_host_step(eegdsp_host_filter *filter, const eegdsp_kernels *kernels, void *in,
                      void *out) {
    if (choose_route(filter, kernels, 1) != EEGDSP_ROUTE_CORE) {
        const ptrdiff_t bytes = (ptrdiff_t)eegdsp_type_bytes(filter->spec.in_type);
        const eegdsp_view x = {in, bytes, 0}, y = {out, bytes, 0};
        return eegdsp_host_process(filter, kernels, x, y, 1, 1); /* it needs no scratch memory */
    }
    const uint64_t mode = eegdsp_enter_ieee_mode();
    eegdsp_kind_step(filter, in, out);
    eegdsp_leave_ieee_mode(mode);
    return filter->spec.decimation == 1 || *filter->position == 0;
}
