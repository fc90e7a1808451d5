/* Floating-point cascades on one or two channels, with a section in each lane.
 *
 * Lane k runs LAG k frames behind lane 0, so that handing a sample from lane to lane is not on the
 * critical path. Needs V, SAMPLE, LANES, eegdsp_lanes_biquad_impl.h and, of the instruction set:
 *
 *   lane_order, rotation(count, sample_bytes), _rotate(vector, order)
 *                            lane k takes lane k - 1, and lane 0 takes lane count - 1
 *   _first, _with_first      read and replace lane 0
 *   _select(yes, no, from, to)   `yes` in the lanes of [from, to)
 */

#define LAG 2

typedef struct {
    V(section) sections;
    V(vector) handed[LAG];
    eegdsp_view in, out;
} V(wave);

INLINE void V(wave_turn)(eegdsp_route form, bool at_edge, V(wave) *wave, lane_order order,
                         size_t count, size_t turn, size_t frames) {
    const V(section) before = wave->sections;
    const SAMPLE x = !at_edge || turn < frames ? *(const SAMPLE *)next_frame(&wave->in) : 0;
    const V(vector) y = V(run_section)(form, &wave->sections, V(with_first)(wave->handed[0], x));
    wave->handed[0] = wave->handed[1];
    wave->handed[1] = V(rotate)(y, order);
    if (at_edge) {
        /* Lanes that have not begun, or have finished, keep their state. */
        const size_t from = turn < frames ? 0 : (turn - frames) / LAG + 1, to = turn / LAG + 1;
        UNROLL for (size_t i = 0; i < eegdsp_state_rows(form); i++) {
            wave->sections.state[i] = V(select)(wave->sections.state[i], before.state[i], from, to);
        }
    }
    if (!at_edge || turn >= LAG * (count - 1)) {
        *(SAMPLE *)next_frame(&wave->out) = V(first)(wave->handed[1]);
    }
}

/* One number of each section, `stride` apart. Spare lanes hold zero and are never read. */
static V(vector) V(across_sections)(const SAMPLE *first, size_t stride, size_t count) {
    SAMPLE lanes[LANES] = {0};
    for (size_t k = 0; k < count; k++) {
        lanes[k] = first[k * stride];
    }
    return V(load)(lanes);
}

static void V(back_to_sections)(SAMPLE *first, size_t stride, size_t count, V(vector) values) {
    SAMPLE lanes[LANES];
    V(store)(lanes, values);
    for (size_t k = 0; k < count; k++) {
        first[k * stride] = lanes[k];
    }
}

INLINE void V(wave_pass)(eegdsp_route form, size_t channels, const eegdsp_lane_job *job,
                         size_t first) {
    const size_t count = eegdsp_min(job->spec->size - first, LANES), delay = LAG * (count - 1);
    const size_t stride = job->spec->channels, frames = job->frames;
    const SAMPLE *const coefficients =
        (const SAMPLE *)job->spec->coefficients[0] + first * EEGDSP_BIQUAD_COEFFICIENTS;
    const size_t rows = eegdsp_state_rows(form);
    SAMPLE *const state = (SAMPLE *)job->spec->state[0] + rows * first * stride + job->channel;
    const lane_order order = rotation(count, sizeof(SAMPLE));
    V(section) shared = {0};
    V(wave) waves[EEGDSP_WAVEFRONT_CHANNELS];

    UNROLL for (size_t i = 0; i < EEGDSP_BIQUAD_COEFFICIENTS; i++) {
        shared.c[i] = V(across_sections)(coefficients + i, EEGDSP_BIQUAD_COEFFICIENTS, count);
    }
    UNROLL for (size_t c = 0; c < channels; c++) {
        UNROLL for (size_t i = 0; i < rows; i++) {
            shared.state[i] = V(across_sections)(state + i * stride + c, rows * stride, count);
        }
        waves[c].sections = shared;
        waves[c].handed[0] = waves[c].handed[1] = V(broadcast)(0);
        waves[c].in = eegdsp_from(first == 0 ? job->in : job->out, c, 0);
        waves[c].out = eegdsp_from(job->out, c, 0);
    }
    for (size_t turn = 0; turn < frames + delay;) {
        const bool at_edge = turn < delay || turn >= frames;
        if (at_edge) {
            UNROLL for (size_t c = 0; c < channels; c++) {
                V(wave_turn)(form, true, &waves[c], order, count, turn, frames);
            }
            turn++;
            continue;
        }
        UNROLL_TWICE for (; turn < frames; turn++) {
            UNROLL for (size_t c = 0; c < channels; c++) {
                V(wave_turn)(form, false, &waves[c], order, count, turn, frames);
            }
        }
    }
    UNROLL for (size_t c = 0; c < channels; c++) {
        UNROLL for (size_t i = 0; i < rows; i++) {
            V(back_to_sections)(state + i * stride + c, rows * stride, count,
                                waves[c].sections.state[i]);
        }
    }
}

INLINE void V(wavefront)(eegdsp_route form, const eegdsp_lane_job *job) {
    for (size_t first = 0; first < job->spec->size; first += LANES) {
        if (job->lanes == 1) {
            V(wave_pass)(form, 1, job, first);
        } else {
            V(wave_pass)(form, 2, job, first);
        }
    }
}
