/* Lays each channel's ring and new samples out in one line, for the FIR kernel. */
#include "eegdsp_routes.h"

#define STRETCH_FRAMES 2048
#define OVERRUN_BYTES (EEGDSP_FIR_VECTORS * EEGDSP_MAX_VECTOR_BYTES)

size_t eegdsp_fir_scratch_bytes(const eegdsp_spec *spec) {
    return (spec->size + 2 * STRETCH_FRAMES) * sizeof(double) + 2 * OVERRUN_BYTES +
           EEGDSP_MAX_VECTOR_BYTES;
}

static void run_stretch(const eegdsp_task *task, size_t channel, size_t frame) {
    const eegdsp_spec *const spec = &task->filter->spec;
    const size_t bytes = eegdsp_type_bytes(spec->in_type), length = spec->size;
    const size_t frames = eegdsp_min(STRETCH_FRAMES, task->frames - frame);
    const ptrdiff_t step = (ptrdiff_t)bytes, row = (ptrdiff_t)(spec->channels * bytes);
    const eegdsp_view ring = {(char *)spec->state[0] + channel * bytes, step, row};
    char *const result = eegdsp_align(task->scratch);
    char *const line = result + STRETCH_FRAMES * bytes + OVERRUN_BYTES;

    size_t oldest = (*task->filter->position + frame) % length;
    eegdsp_copy_strided(line, step, eegdsp_at(ring, 0, oldest), row, length - oldest, bytes);
    eegdsp_copy_strided(line + (length - oldest) * bytes, step, ring.data, row, oldest, bytes);
    eegdsp_copy_strided(line + length * bytes, step, eegdsp_at(task->in, channel, frame),
                        task->in.frame_stride, frames, bytes);
    memset(line + (length + frames) * bytes, 0, OVERRUN_BYTES);

    eegdsp_sized(task->kernels, bytes)
        ->fir(spec->coefficients[0], length, line + bytes, result, frames);
    eegdsp_copy_strided(eegdsp_at(task->out, channel, frame), task->out.frame_stride, result, step,
                        frames, bytes);

    const char *const kept = line + frames * bytes;
    oldest = (oldest + frames) % length;
    eegdsp_copy_strided(eegdsp_at(ring, 0, oldest), row, kept, step, length - oldest, bytes);
    eegdsp_copy_strided(ring.data, row, kept + (length - oldest) * bytes, step, oldest, bytes);
}

void eegdsp_run_fir(const eegdsp_task *task) {
    for (size_t frame = 0; frame < task->frames; frame += STRETCH_FRAMES) {
        for (size_t i = 0; i < task->channels; i++) {
            run_stretch(task, task->first_channel + i, frame);
        }
    }
}
