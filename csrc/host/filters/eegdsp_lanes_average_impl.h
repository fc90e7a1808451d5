/* The floating-point moving average, for a window of 2 or more. It visits the rows that
 * eegdsp_average_rows_at gives, but steps from one to the next. */

INLINE void V(average_lanes)(const eegdsp_lane_job *job, size_t lanes) {
    const size_t stride = job->spec->channels, window = job->spec->size, block = window / 2;
    const bool odd = window % 2 == 1;
    const V(vector) divisor = V(broadcast)((SAMPLE)window);
    SAMPLE *const state = (SAMPLE *)job->spec->state[0] + job->channel;
    SAMPLE *const first_row = state + EEGDSP_AVERAGE_BLOCKS * stride;
    SAMPLE *const last_row = first_row + (2 * block - 1) * stride;
    const eegdsp_average_rows rows = eegdsp_average_rows_at(window, job->position);
    SAMPLE *newest = state + rows.newest * stride, *fold = state + rows.fold * stride;
    size_t offset = job->position % block;
    eegdsp_view in = job->in, out = job->out;
    eegdsp_lookahead next_in = job->next_in, next_out = job->next_out;
    V(vector) head = V(load_lanes)(state + EEGDSP_AVERAGE_HEAD * stride, lanes);
    V(vector) total = V(load_lanes)(state + EEGDSP_AVERAGE_TOTAL * stride, lanes);
    V(vector) folded = V(load_lanes)(rows.has_fold ? fold + stride : fold, lanes);

    for (size_t left = job->frames; left > 0; left--) {
        fetch_next(&next_in);
        fetch_next(&next_out);
        const V(vector) x = V(load)(next_frame(&in));
        if (offset++ > 0) {
            folded = V(add)(V(load_lanes)(fold, lanes), folded);
            V(store_lanes)(fold, lanes, folded);
        }
        head = V(add)(head, x);
        V(vector) sum = V(add)(total, head);
        if (odd || offset < block) {
            sum = V(add)(V(load_lanes)(odd ? newest : newest + stride, lanes), sum);
        }
        V(store_lanes)(newest, lanes, x);
        V(store)(next_frame(&out), V(div)(sum, divisor));
        if (offset == block) {
            total = head;
            head = V(broadcast)(0);
            folded = x;
            offset = 0;
            if (newest == last_row) {
                newest = first_row;
                fold = last_row;
                continue;
            }
        }
        newest += stride;
        fold -= stride;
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
