/* The floating-point moving average, for a window of 2 or more. It visits the rows that
 * eegdsp_average_rows_at gives, but steps from one to the next. Needs V, SAMPLE, LANES, QUAD and
 * eegdsp_tile_impl.h.
 */

typedef struct {
    size_t stride, block, offset;
    bool odd;
    SAMPLE *first_row, *last_row, *newest, *suffix;
    V(vector) divisor, head, total, suffix_sum;
} V(window);

INLINE V(vector) V(slide)(V(window) *w, size_t lanes, V(vector) x) {
    if (w->offset++ > 0) {
        w->suffix_sum = V(add)(V(load_lanes)(w->suffix, lanes), w->suffix_sum);
        V(store_lanes)(w->suffix, lanes, w->suffix_sum);
    }
    w->head = V(add)(w->head, x);
    V(vector) sum = V(add)(w->total, w->head);
    if (w->odd || w->offset < w->block) {
        sum = V(add)(V(load_lanes)(w->odd ? w->newest : w->newest + w->stride, lanes), sum);
    }
    V(store_lanes)(w->newest, lanes, x);
    if (w->offset == w->block) {
        w->total = w->head;
        w->head = V(broadcast)(0);
        w->suffix_sum = x;
        w->offset = 0;
        if (w->newest == w->last_row) {
            w->newest = w->first_row;
            w->suffix = w->last_row;
            return V(div)(sum, w->divisor);
        }
    }
    w->newest += w->stride;
    w->suffix -= w->stride;
    return V(div)(sum, w->divisor);
}

/* Returns the number of frames done, which is a multiple of QUAD. */
INLINE size_t V(slide_rows)(V(window) *w, size_t lanes, const eegdsp_lane_job *job) {
    const size_t frames = job->frames;
    SAMPLE spare[EEGDSP_MAX_STRETCH];
    char *in[LANES], *out[LANES];
    V(find_rows)(in, job->in, lanes, job->in.data);
    V(find_rows)(out, job->out, lanes, spare);
    size_t frame = 0;
    for (; frame + QUAD <= frames; frame += QUAD) {
        V(vector) quads[QUAD];
        V(load_frames)(quads, in, frame);
        UNROLL for (size_t i = 0; i < QUAD; i++) {
            V(prefetch_rows)(in, out, frame, i);
            quads[i] = V(slide)(w, lanes, quads[i]);
        }
        V(store_frames)(quads, out, frame);
    }
    return frame;
}

INLINE void V(average_lanes)(bool by_rows, size_t lanes, const eegdsp_lane_job *job) {
    const size_t stride = job->spec->channels, window = job->spec->size, frames = job->frames;
    const eegdsp_average_rows rows = eegdsp_average_rows_at(window, job->position);
    SAMPLE *const state = (SAMPLE *)job->spec->state[0] + job->channel;
    V(window) w;
    w.stride = stride;
    w.block = window / 2;
    w.offset = job->position % w.block;
    w.odd = window % 2 == 1;
    w.first_row = state + EEGDSP_AVERAGE_BLOCKS * stride;
    w.last_row = w.first_row + (2 * w.block - 1) * stride;
    w.newest = state + rows.newest * stride;
    w.suffix = state + rows.suffix * stride;
    w.divisor = V(broadcast)((SAMPLE)window);
    w.head = V(load_lanes)(state + EEGDSP_AVERAGE_HEAD * stride, lanes);
    w.total = V(load_lanes)(state + EEGDSP_AVERAGE_TOTAL * stride, lanes);
    w.suffix_sum = V(load_lanes)(rows.has_suffix ? w.suffix + stride : w.suffix, lanes);

    const eegdsp_view in = job->in, out = job->out;
    eegdsp_prefetch next_in = job->next_in, next_out = job->next_out;
    for (size_t frame = by_rows ? V(slide_rows)(&w, lanes, job) : 0; frame < frames; frame++) {
        prefetch_next(&next_in);
        prefetch_next(&next_out);
        const V(vector) x = V(load_frame)(by_rows, eegdsp_from(in, 0, frame), lanes);
        V(store_frame)(by_rows, eegdsp_from(out, 0, frame), lanes, V(slide)(&w, lanes, x));
    }
    V(store_lanes)(state + EEGDSP_AVERAGE_HEAD * stride, lanes, w.head);
    V(store_lanes)(state + EEGDSP_AVERAGE_TOTAL * stride, lanes, w.total);
}

INLINE void V(average_any_lanes)(bool by_rows, const eegdsp_lane_job *job) {
    if (job->lanes == LANES) {
        V(average_lanes)(by_rows, LANES, job);
    } else {
        V(average_lanes)(by_rows, job->lanes, job);
    }
}

static void V(average)(const eegdsp_lane_job *job) {
    V(average_any_lanes)(false, job);
}

static void V(average_rows)(const eegdsp_lane_job *job) {
    V(average_any_lanes)(true, job);
}
