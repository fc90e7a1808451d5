/* The floating-point moving average, for a window of 2 or more. */

INLINE void V(average_lanes)(const eegdsp_lane_job *job, size_t lanes) {
    const size_t stride = job->spec->channels, window = job->spec->size, frames = job->frames;
    const eegdsp_view in = job->in, out = job->out;
    const V(vector) divisor = V(broadcast)((SAMPLE)window);
    SAMPLE *const state = (SAMPLE *)job->spec->state[0] + job->channel;
    eegdsp_lookahead next_in = job->next_in, next_out = job->next_out;
    V(vector) head = V(load_lanes)(state + EEGDSP_AVERAGE_HEAD * stride, lanes);
    V(vector) total = V(load_lanes)(state + EEGDSP_AVERAGE_TOTAL * stride, lanes);
    eegdsp_average_rows rows = eegdsp_average_rows_at(window, job->position);
    V(vector) folded = V(load_lanes)(state + (rows.fold + rows.has_fold) * stride, lanes);

    for (size_t frame = 0; frame < frames; frame++) {
        fetch_next(&next_in);
        fetch_next(&next_out);
        const V(vector) x = V(load)((void *)eegdsp_at(in, 0, frame));
        head = V(add)(head, x);
        V(vector) sum = V(add)(total, head);
        if (rows.has_tail) {
            sum = V(add)(V(load_lanes)(state + rows.tail * stride, lanes), sum);
        }
        if (rows.has_fold) {
            folded = V(add)(V(load_lanes)(state + rows.fold * stride, lanes), folded);
            V(store_lanes)(state + rows.fold * stride, lanes, folded);
        }
        if (rows.ends_block) {
            total = head;
            head = V(broadcast)(0);
            folded = x;
        }
        V(store_lanes)(state + rows.newest * stride, lanes, x);
        V(store)((void *)eegdsp_at(out, 0, frame), V(div)(sum, divisor));
        rows = eegdsp_average_rows_at(window, rows.next_position);
    }
    V(store_lanes)(state + EEGDSP_AVERAGE_HEAD * stride, lanes, head);
    V(store_lanes)(state + EEGDSP_AVERAGE_TOTAL * stride, lanes, total);
}

static void V(average)(const eegdsp_lane_job *job) {
    if (job->lanes == LANES) {
        V(average_lanes)(job, LANES);
    } else {
        V(average_lanes)(job, job->lanes);
    }
}
