/* Floating-point cascades on frames that are several vectors wide.
 *
 * A few frames at a time are swept from the first channel to the last, two vectors side by side,
 * with the state in memory. The array is then read in the order it lies in, and even a lone section
 * has other work to do while it waits for itself. Needs V, SAMPLE, LANES, VECTOR_BYTES and
 * eegdsp_lanes_biquad_impl.h.
 */

#define SWEEP_SECTIONS 2
#define SWEEP_DEPTH 2 /* frames */
#define CACHE_LINE 64
#define PREFETCH_BYTES 2048

/* Runs `frames` of two vectors through one section. */
INLINE void V(sweep_section)(eegdsp_route form, size_t frames, V(section) section, SAMPLE *state,
                             size_t stride, V(vector) block[][EEGDSP_SWEEP_VECTORS]) {
    V(section) sides[EEGDSP_SWEEP_VECTORS];
    UNROLL for (size_t side = 0; side < EEGDSP_SWEEP_VECTORS; side++) {
        sides[side] = section;
        UNROLL for (size_t i = 0; i < eegdsp_state_rows(form); i++) {
            sides[side].state[i] = V(load)(state + i * stride + side * LANES);
        }
    }
    UNROLL for (size_t frame = 0; frame < frames; frame++) {
        UNROLL for (size_t side = 0; side < EEGDSP_SWEEP_VECTORS; side++) {
            block[frame][side] = V(run_section)(form, &sides[side], block[frame][side]);
        }
    }
    UNROLL for (size_t side = 0; side < EEGDSP_SWEEP_VECTORS; side++) {
        UNROLL for (size_t i = 0; i < eegdsp_state_rows(form); i++) {
            V(store)(state + i * stride + side * LANES, sides[side].state[i]);
        }
    }
}

/* Runs a job through `count` sections from `first`, `depth` frames at a time. */
INLINE void V(sweep_pass)(eegdsp_route form, size_t count, size_t depth, const eegdsp_lane_job *job,
                          size_t first, size_t ahead) {
    const size_t stride = job->spec->channels, lanes = job->lanes, frames = job->frames;
    const size_t rows = eegdsp_state_rows(form), step = depth * EEGDSP_SWEEP_VECTORS * VECTOR_BYTES;
    SAMPLE *const state = (SAMPLE *)job->spec->state[0] + first * rows * stride + job->channel;
    const eegdsp_view in = first == 0 ? job->in : job->out, out = job->out;
    /* The first pass prefetches the input and a later one the output, so that memory is kept busy.
     */
    const eegdsp_view also = first + count < job->spec->size ? in : out;
    V(section) sections[SWEEP_SECTIONS];
    UNROLL for (size_t k = 0; k < count; k++) {
        sections[k] = V(load_section)(job->spec->coefficients[0], first + k);
    }
    for (size_t frame = 0; frame < frames; frame += depth) {
        uintptr_t next = (uintptr_t)in.data + (frame + ahead) * (uintptr_t)in.frame_stride;
        uintptr_t next_too = (uintptr_t)also.data + (frame + ahead) * (uintptr_t)also.frame_stride;
        for (size_t lane = 0; lane < lanes; lane += EEGDSP_SWEEP_VECTORS * LANES) {
            V(vector) block[SWEEP_DEPTH][EEGDSP_SWEEP_VECTORS];
            UNROLL for (size_t line = 0; line < step; line += CACHE_LINE) {
                PREFETCH(next + line, 1);
                PREFETCH(next_too + line, 1);
            }
            next += step, next_too += step;
            UNROLL for (size_t i = 0; i < depth; i++) {
                const SAMPLE *const from = (const void *)eegdsp_at(in, 0, frame + i);
                UNROLL for (size_t side = 0; side < EEGDSP_SWEEP_VECTORS; side++) {
                    block[i][side] = V(load)(from + lane + side * LANES);
                }
            }
            UNROLL for (size_t k = 0; k < count; k++) {
                V(sweep_section)(form, depth, sections[k], state + k * rows * stride + lane, stride,
                                 block);
            }
            UNROLL for (size_t i = 0; i < depth; i++) {
                SAMPLE *const to = (void *)eegdsp_at(out, 0, frame + i);
                UNROLL for (size_t side = 0; side < EEGDSP_SWEEP_VECTORS; side++) {
                    V(store)(to + lane + side * LANES, block[i][side]);
                }
            }
        }
    }
}

INLINE void V(sweep)(eegdsp_route form, const eegdsp_lane_job *job) {
    const size_t sections = job->spec->size;
    const size_t ahead =
        SWEEP_DEPTH * (1 + PREFETCH_BYTES / SWEEP_DEPTH / (job->lanes * sizeof(SAMPLE)));
    /* A later pass must find its frames in the L1 cache. */
    const size_t most = sections <= SWEEP_SECTIONS ? job->frames : ahead;
    eegdsp_lane_job part = *job;
    for (size_t frame = 0; frame < job->frames; frame += part.frames) {
        const size_t frames = eegdsp_min(most, job->frames - frame);
        part.frames = frames < SWEEP_DEPTH ? frames : frames - frames % SWEEP_DEPTH;
        part.in = eegdsp_from(job->in, 0, frame);
        part.out = eegdsp_from(job->out, 0, frame);
        for (size_t first = 0; first < sections;) {
            if (frames < SWEEP_DEPTH) {
                V(sweep_pass)(form, 1, 1, &part, first++, ahead);
            } else if (sections - first < SWEEP_SECTIONS) {
                V(sweep_pass)(form, 1, SWEEP_DEPTH, &part, first++, ahead);
            } else {
                V(sweep_pass)(form, SWEEP_SECTIONS, SWEEP_DEPTH, &part, first, ahead);
                first += SWEEP_SECTIONS;
            }
        }
    }
}
