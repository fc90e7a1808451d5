/* Floating-point cascades, up to four sections a pass with their state in registers.
 *
 * Section k runs k frames behind the first. The sections of one turn of the loop then do not wait
 * for each other, and each still sees its samples in order. Needs V, SAMPLE, LANES, QUAD and
 * eegdsp_tile_impl.h.
 */

#define PASS_SECTIONS 4

/* The coefficients and state of any form, in the order of eegdsp_biquad.h. */
typedef struct {
    V(vector) c[EEGDSP_BIQUAD_COEFFICIENTS], state[EEGDSP_MAX_STATE_ROWS];
} V(section);

/* Section k of a cascade, with no state yet. */
INLINE V(section) V(load_section)(const SAMPLE *coefficients, size_t k) {
    V(section) section = {0};
    UNROLL for (size_t i = 0; i < EEGDSP_BIQUAD_COEFFICIENTS; i++) {
        section.c[i] = V(broadcast)(coefficients[k * EEGDSP_BIQUAD_COEFFICIENTS + i]);
    }
    return section;
}

INLINE V(vector) V(run_section)(eegdsp_route form, V(section) *s, V(vector) x) {
    if (form == EEGDSP_LANES_DF2T) {
        enum { b0, b1, b2, a1, a2 };
        V(vector) *const z0 = &s->state[0], *const z1 = &s->state[1];
        const V(vector) y = V(add)(V(mul)(s->c[b0], x), *z0);
        *z0 = V(add)(V(sub)(V(mul)(s->c[b1], x), V(mul)(s->c[a1], y)), *z1);
        *z1 = V(sub)(V(mul)(s->c[b2], x), V(mul)(s->c[a2], y));
        return y;
    }
    if (form == EEGDSP_LANES_DF2T_CMSIS) {
        enum { b0, b1, b2, A1, A2 };
        V(vector) *const d1 = &s->state[0], *const d2 = &s->state[1];
        const V(vector) y = V(add)(V(mul)(s->c[b0], x), *d1);
        *d1 = V(add)(V(add)(V(mul)(s->c[b1], x), *d2), V(mul)(s->c[A1], y));
        *d2 = V(add)(V(mul)(s->c[b2], x), V(mul)(s->c[A2], y));
        return y;
    }
    if (form == EEGDSP_LANES_DF1) {
        enum { b0, b1, b2, A1, A2 };
        enum { x1, x2, y1, y2 };
        V(vector) y = V(add)(V(mul)(s->c[b0], x), V(mul)(s->c[b1], s->state[x1]));
        y = V(add)(y, V(mul)(s->c[b2], s->state[x2]));
        y = V(add)(y, V(mul)(s->c[A1], s->state[y1]));
        y = V(add)(y, V(mul)(s->c[A2], s->state[y2]));
        s->state[x2] = s->state[x1];
        s->state[x1] = x;
        s->state[y2] = s->state[y1];
        s->state[y1] = y;
        return y;
    }
    enum { a1, a2, b1, b2, g };
    V(vector) *const d1 = &s->state[0], *const d2 = &s->state[1];
    const V(vector) w = V(sub)(V(sub)(x, V(mul)(s->c[a1], *d1)), V(mul)(s->c[a2], *d2));
    const V(vector) sum = V(add)(V(add)(w, V(mul)(s->c[b1], *d1)), V(mul)(s->c[b2], *d2));
    *d2 = *d1;
    *d1 = w;
    return V(mul)(sum, s->c[g]);
}

/* What a pass keeps in registers. */
typedef struct {
    V(section) sections[PASS_SECTIONS];
    V(vector) waiting[PASS_SECTIONS + 1];
} V(pipeline);

/* Takes frame `turn` in, and gives frame turn - (count - 1) out. In the first and last turns,
 * `at_edge`, some sections have no frame to work on.
 */
INLINE V(vector) V(turn)(eegdsp_route form, size_t count, bool at_edge, V(pipeline) *pipe,
                         V(vector) x, size_t turn, size_t frames) {
    pipe->waiting[0] = x;
    UNROLL for (size_t i = 0; i < count; i++) {
        const size_t k = count - 1 - i;
        if (!at_edge || turn - k < frames) {
            pipe->waiting[k + 1] = V(run_section)(form, &pipe->sections[k], pipe->waiting[k]);
        }
    }
    return pipe->waiting[count];
}

/* Both of these begin once the pipeline is full, and return the turn that they stopped at. */
INLINE size_t V(run_frames)(eegdsp_route form, size_t count, V(pipeline) *pipe,
                            const eegdsp_lane_job *job, eegdsp_view source) {
    eegdsp_view in = eegdsp_from(source, 0, count - 1), out = job->out;
    eegdsp_prefetch next_in = job->next_in, next_out = job->next_out;
    UNROLL_TWICE for (size_t left = job->frames - (count - 1); left > 0; left--) {
        prefetch_next(&next_in);
        prefetch_next(&next_out);
        prefetch_frame(in);
        prefetch_frame(out);
        const V(vector) x = V(load)(next_frame(&in));
        V(store)(next_frame(&out), V(turn)(form, count, false, pipe, x, 0, 0));
    }
    return job->frames;
}

INLINE size_t V(run_rows)(eegdsp_route form, size_t count, V(pipeline) *pipe,
                          const eegdsp_lane_job *job, eegdsp_view source) {
    const size_t frames = job->frames - (count - 1);
    SAMPLE spare[EEGDSP_MAX_STRETCH];
    char *in[LANES], *out[LANES];
    V(find_rows)(in, eegdsp_from(source, 0, count - 1), job->lanes, source.data);
    V(find_rows)(out, job->out, job->lanes, spare);
    size_t frame = 0;
    for (; frame + QUAD <= frames; frame += QUAD) {
        V(vector) quads[QUAD];
        V(load_frames)(quads, in, frame);
        UNROLL for (size_t i = 0; i < QUAD; i++) {
            V(prefetch_rows)(in, out, frame, i);
            quads[i] = V(turn)(form, count, false, pipe, quads[i], 0, 0);
        }
        V(store_frames)(quads, out, frame);
    }
    return frame + count - 1;
}

INLINE void V(pass)(eegdsp_route form, bool by_rows, size_t count, const eegdsp_lane_job *job,
                    size_t first) {
    const size_t stride = job->spec->channels, frames = job->frames, lanes = job->lanes;
    const SAMPLE *const coefficients =
        (const SAMPLE *)job->spec->coefficients[0] + first * EEGDSP_BIQUAD_COEFFICIENTS;
    const size_t rows = eegdsp_state_rows(form);
    SAMPLE *const state = (SAMPLE *)job->spec->state[0] + rows * first * stride + job->channel;
    const eegdsp_view in = first == 0 ? job->in : job->out;
    const size_t delay = count - 1;
    V(pipeline) pipe;

    UNROLL for (size_t k = 0; k < count; k++) {
        pipe.sections[k] = V(load_section)(coefficients, k);
        UNROLL for (size_t i = 0; i < rows; i++) {
            pipe.sections[k].state[i] = V(load_lanes)(state + (rows * k + i) * stride, lanes);
        }
        pipe.waiting[k + 1] = V(broadcast)(0);
    }
    for (size_t turn = 0; turn < frames + delay; turn++) {
        if (turn == delay && turn < frames) {
            turn = by_rows ? V(run_rows)(form, count, &pipe, job, in)
                           : V(run_frames)(form, count, &pipe, job, in);
            if (turn == frames + delay) {
                break;
            }
        }
        const V(vector) x =
            V(load_frame)(by_rows, eegdsp_from(in, 0, eegdsp_min(turn, frames - 1)), lanes);
        const V(vector) y = V(turn)(form, count, true, &pipe, x, turn, frames);
        if (turn >= delay) {
            V(store_frame)(by_rows, eegdsp_from(job->out, 0, turn - delay), lanes, y);
        }
    }
    UNROLL for (size_t k = 0; k < count; k++) {
        UNROLL for (size_t i = 0; i < rows; i++) {
            V(store_lanes)(state + (rows * k + i) * stride, lanes, pipe.sections[k].state[i]);
        }
    }
}

INLINE void V(cascade)(eegdsp_route form, bool by_rows, const eegdsp_lane_job *job) {
    for (size_t first = 0, count; first < job->spec->size; first += count) {
        /* A lone section only waits for itself, so five go as three and two. */
        const size_t left = job->spec->size - first;
        count = left == PASS_SECTIONS + 1 ? 3 : eegdsp_min(left, PASS_SECTIONS);
        if (count == 1) {
            V(pass)(form, by_rows, 1, job, first);
        } else if (count == 2) {
            V(pass)(form, by_rows, 2, job, first);
        } else if (count == 3) {
            V(pass)(form, by_rows, 3, job, first);
        } else {
            V(pass)(form, by_rows, 4, job, first);
        }
    }
}
