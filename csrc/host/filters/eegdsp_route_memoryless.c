/* The stages that remember no samples, and so can take an array in the order that it lies in. */
#include "eegdsp_routes.h"

#define BUFFER_SAMPLES 256
#define MIX_STACK_BYTES 9000 /* enough for eight channels in and out */

/* Turns the views so that a "channel" of `out` lies in one line, and joins lines that meet. */
static eegdsp_task as_lines(eegdsp_task task) {
    if (task.frames == 1 || (task.channels > 1 && eegdsp_frames_are_rows(task.out))) {
        const size_t frames = task.frames;
        task.in = eegdsp_transposed(task.in), task.out = eegdsp_transposed(task.out);
        task.frames = task.channels, task.channels = frames;
    }
    if (task.in.channel_stride == task.in.frame_stride * (ptrdiff_t)task.frames &&
        task.out.channel_stride == task.out.frame_stride * (ptrdiff_t)task.frames) {
        task.frames *= task.channels, task.channels = 1;
    }
    return task;
}

static void pointwise(const eegdsp_task task, size_t bytes) {
    eegdsp_pointwise_kernel *const kernel = task.filter->spec.in_type == EEGDSP_INT32
                                                ? task.kernels->abs_i32
                                                : eegdsp_sized(task.kernels, bytes)->pointwise;
    const size_t function = task.filter->spec.size;
    const ptrdiff_t step = (ptrdiff_t)bytes;
    const bool is_adjacent = task.in.frame_stride == step && task.out.frame_stride == step;
    char space[BUFFER_SAMPLES * sizeof(double) + EEGDSP_MAX_VECTOR_BYTES];
    char *const buffer = eegdsp_align(space);
    for (size_t line = 0; line < task.channels; line++) {
        if (is_adjacent) {
            kernel(function, eegdsp_at(task.in, line, 0), eegdsp_at(task.out, line, 0),
                   task.frames);
        }
        for (size_t at = 0; !is_adjacent && at < task.frames; at += BUFFER_SAMPLES) {
            const size_t count = eegdsp_min(BUFFER_SAMPLES, task.frames - at);
            eegdsp_copy_strided(buffer, step, eegdsp_at(task.in, line, at), task.in.frame_stride,
                                count, bytes);
            kernel(function, buffer, buffer, count);
            eegdsp_copy_strided(eegdsp_at(task.out, line, at), task.out.frame_stride, buffer, step,
                                count, bytes);
        }
    }
}

static void downsample(eegdsp_task task, size_t bytes) {
    const size_t ratio = task.filter->spec.decimation;
    task.frames = eegdsp_host_output_frames(task.filter, task.frames);
    if (task.frames == 0 || (ratio == 1 && task.in.data == task.out.data)) {
        return;
    }
    task.in = eegdsp_from(task.in, 0, ratio - 1 - *task.filter->position);
    task.in.frame_stride *= (ptrdiff_t)ratio;
    task = as_lines(task);
    for (size_t line = 0; line < task.channels; line++) {
        eegdsp_copy_strided(eegdsp_at(task.out, line, 0), task.out.frame_stride,
                            eegdsp_at(task.in, line, 0), task.in.frame_stride, task.frames, bytes);
    }
}

static bool mix(const eegdsp_task *task, size_t bytes) {
    const eegdsp_spec *const spec = &task->filter->spec;
    const size_t size =
        (EEGDSP_MIX_TILES * eegdsp_mix_tile_vectors(spec) + 1) * EEGDSP_MAX_VECTOR_BYTES;
    char space[MIX_STACK_BYTES];
    char *const scratch = size <= sizeof space ? space : malloc(size);
    if (!scratch) {
        return false;
    }
    eegdsp_sized(task->kernels, bytes)
        ->mix(spec, task->in, task->out, task->frames, eegdsp_align(scratch));
    if (scratch != space) {
        free(scratch);
    }
    return true;
}

bool eegdsp_run_memoryless(const eegdsp_task *task) {
    const size_t bytes = eegdsp_type_bytes(task->filter->spec.in_type);
    if (task->filter->kind->route == EEGDSP_ROUTE_POINTWISE) {
        pointwise(as_lines(*task), bytes);
    } else if (task->filter->kind->route == EEGDSP_ROUTE_DOWNSAMPLE) {
        downsample(*task, bytes);
    } else {
        return mix(task, bytes);
    }
    return true;
}
