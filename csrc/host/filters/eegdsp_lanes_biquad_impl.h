/* Floating-point cascades, up to four sections a pass with their state in registers.
 *
 * Section k runs k frames behind the first. The sections of one turn of the loop then do not wait
 * for each other, and each still sees its samples in order.
 */

#define PASS_SECTIONS 4

typedef struct {
    V(vector) c[EEGDSP_BIQUAD_COEFFICIENTS], s0, s1;
} V(section);

INLINE V(vector) V(run_section)(bool transposed, V(section) *s, V(vector) x) {
    if (transposed) {
        const V(vector) y = V(add)(V(mul)(s->c[0], x), s->s0);
        s->s0 = V(add)(V(sub)(V(mul)(s->c[1], x), V(mul)(s->c[3], y)), s->s1);
        s->s1 = V(sub)(V(mul)(s->c[2], x), V(mul)(s->c[4], y));
        return y;
    }
    const V(vector) w = V(sub)(V(sub)(x, V(mul)(s->c[0], s->s0)), V(mul)(s->c[1], s->s1));
    const V(vector) sum = V(add)(V(add)(w, V(mul)(s->c[2], s->s0)), V(mul)(s->c[3], s->s1));
    s->s1 = s->s0;
    s->s0 = w;
    return V(mul)(sum, s->c[4]);
}

/* In the first and last turns, `at_edge`, some sections have no frame to work on. */
INLINE void V(turn)(bool transposed, size_t count, bool at_edge, V(section) *sections,
                    V(vector) *waiting, eegdsp_view *in, eegdsp_view *out, size_t turn,
                    size_t frames) {
    UNROLL for (size_t i = 0; i < count; i++) {
        const size_t k = count - 1 - i;
        if (at_edge && turn - k >= frames) {
            continue;
        }
        const V(vector) x = k == 0 ? V(load)(next_frame(in)) : waiting[k];
        const V(vector) y = V(run_section)(transposed, &sections[k], x);
        if (i == 0) {
            V(store)(next_frame(out), y);
        } else {
            waiting[k + 1] = y;
        }
    }
}

INLINE void V(pass)(bool transposed, size_t count, const eegdsp_lane_job *job, size_t first) {
    const size_t stride = job->spec->channels, frames = job->frames, lanes = job->lanes;
    const SAMPLE *const coefficients =
        (const SAMPLE *)job->spec->coefficients[0] + first * EEGDSP_BIQUAD_COEFFICIENTS;
    SAMPLE *const state = (SAMPLE *)job->spec->state[0] + 2 * first * stride + job->channel;
    eegdsp_view in = first == 0 ? job->in : job->out, out = job->out;
    eegdsp_lookahead next_in = job->next_in, next_out = job->next_out;
    V(section) sections[PASS_SECTIONS];
    V(vector) waiting[PASS_SECTIONS + 1];

    UNROLL for (size_t k = 0; k < count; k++) {
        UNROLL for (size_t i = 0; i < EEGDSP_BIQUAD_COEFFICIENTS; i++) {
            sections[k].c[i] = V(broadcast)(coefficients[k * EEGDSP_BIQUAD_COEFFICIENTS + i]);
        }
        sections[k].s0 = V(load_lanes)(state + 2 * k * stride, lanes);
        sections[k].s1 = V(load_lanes)(state + (2 * k + 1) * stride, lanes);
        waiting[k] = V(broadcast)(0);
    }
    size_t turn = 0;
    UNROLL for (; turn < count - 1; turn++) {
        fetch_next(&next_in);
        fetch_next(&next_out);
        V(turn)(transposed, count, true, sections, waiting, &in, &out, turn, frames);
    }
    UNROLL_TWICE for (; turn < frames; turn++) {
        fetch_next(&next_in);
        fetch_next(&next_out);
        V(turn)(transposed, count, false, sections, waiting, &in, &out, turn, frames);
    }
    for (; turn < frames + count - 1; turn++) {
        V(turn)(transposed, count, true, sections, waiting, &in, &out, turn, frames);
    }
    UNROLL for (size_t k = 0; k < count; k++) {
        V(store_lanes)(state + 2 * k * stride, lanes, sections[k].s0);
        V(store_lanes)(state + (2 * k + 1) * stride, lanes, sections[k].s1);
    }
}

INLINE void V(cascade)(bool transposed, const eegdsp_lane_job *job) {
    for (size_t first = 0, count; first < job->spec->size; first += count) {
        /* A lone section only waits for itself, so five go as three and two. */
        const size_t left = job->spec->size - first;
        count = left == PASS_SECTIONS + 1 ? 3 : eegdsp_min(left, PASS_SECTIONS);
        switch (count) {
        case 1:
            V(pass)(transposed, 1, job, first);
            break;
        case 2:
            V(pass)(transposed, 2, job, first);
            break;
        case 3:
            V(pass)(transposed, 3, job, first);
            break;
        default:
            V(pass)(transposed, 4, job, first);
        }
    }
}

static void V(df2)(const eegdsp_lane_job *job) {
    V(cascade)(false, job);
}

static void V(df2t)(const eegdsp_lane_job *job) {
    V(cascade)(true, job);
}
