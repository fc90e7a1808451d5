/* Pointwise functions, the mix and the z-score. Needs V, SAMPLE, LANES and eegdsp_tile_impl.h.
 *
 * These CPUs round a square root correctly, as the core does.
 */

INLINE V(vector) V(apply)(size_t function, V(vector) x) {
    return function == EEGDSP_ABS      ? V(abs)(x)
           : function == EEGDSP_SQUARE ? V(mul)(x, x)
                                       : V(sqrt)(V(zero_where_less)(x, x, V(broadcast)(0)));
}

static void V(pointwise)(size_t function, const void *in, void *out, size_t count) {
    const SAMPLE *x = in;
    SAMPLE *y = out;
    UNROLL_TWICE for (; count >= LANES; count -= LANES, x += LANES, y += LANES) {
        V(store)(y, V(apply)(function, V(load)(x)));
    }
    if (count) {
        V(store_part)(y, count, V(apply)(function, V(load_part)(x, count)));
    }
}

/* Sums for `count` vectors of frames at once, which share each weight and hide the adder's delay.
 * In these views, a frame is a whole vector. Those of `next` are prefetched meanwhile.
 */
INLINE void V(mix_vectors)(const eegdsp_spec *spec, eegdsp_view in, eegdsp_view out, size_t count,
                           const eegdsp_view *next) {
    const size_t channels = spec->channels, outputs = spec->outputs;
    const SAMPLE *weight = spec->coefficients[0];
    for (size_t output = 0; output < outputs; output++) {
        V(vector) sums[EEGDSP_MIX_TILES];
        UNROLL for (size_t i = 0; i < count; i++) {
            sums[i] = V(broadcast)(0);
            prefetch_at(next[0], output, i);
            prefetch_at(next[1], output, i);
        }
        for (size_t channel = 0; channel < channels; channel++, weight++) {
            if (*weight != 0) {
                UNROLL for (size_t i = 0; i < count; i++) {
                    const V(vector) x = V(load)((void *)eegdsp_at(in, channel, i));
                    sums[i] = V(add)(sums[i], V(mul)(V(broadcast)(*weight), x));
                }
            }
        }
        UNROLL for (size_t i = 0; i < count; i++) {
            V(store)((void *)eegdsp_at(out, output, i), sums[i]);
        }
    }
}

/* The memory of a later round, as rows of vectors. It may lie past the array. */
INLINE eegdsp_view V(ahead)(eegdsp_view view) {
    const uintptr_t later =
        (uintptr_t)view.data + 2 * EEGDSP_MIX_TILES * LANES * (uintptr_t)view.frame_stride;
    const bool is_rows = view.frame_stride == sizeof(SAMPLE);
    return (eegdsp_view){(char *)later,
                         is_rows ? view.channel_stride : EEGDSP_MIX_TILES * VECTOR_BYTES,
                         VECTOR_BYTES};
}

/* Short frames of adjacent outputs need no transposing: a lane is an output. A term that the core
 * skips is +0 here, which changes no sum. Returns the frames that it has done.
 */
static size_t V(mix_frames)(const eegdsp_spec *spec, eegdsp_view in, eegdsp_view out,
                            size_t frames) {
    const size_t channels = spec->channels, outputs = spec->outputs;
    if (out.channel_stride != sizeof(SAMPLE) || outputs > LANES || channels > 2 * LANES ||
        frames < 2 * EEGDSP_MIX_TILES) {
        return 0;
    }
    const eegdsp_view matrix = {(char *)spec->coefficients[0],
                                (ptrdiff_t)(channels * sizeof(SAMPLE)), sizeof(SAMPLE)};
    const V(vector) least =
        V(broadcast)((SAMPLE)(sizeof(SAMPLE) == 4 ? FLT_TRUE_MIN : DBL_TRUE_MIN));
    V(vector) columns[2 * LANES];
    V(gather)(matrix, (char *)columns, outputs, channels);
    size_t done = 0;
    for (; done + EEGDSP_MIX_TILES <= frames; done += EEGDSP_MIX_TILES) {
        V(vector) sums[EEGDSP_MIX_TILES];
        UNROLL for (size_t i = 0; i < EEGDSP_MIX_TILES; i++) {
            sums[i] = V(broadcast)(0);
            prefetch_at(in, 0, done + i + 64);
            prefetch_at(out, 0, done + i + 64);
        }
        for (size_t channel = 0; channel < channels; channel++) {
            const V(vector) weights = columns[channel];
            UNROLL for (size_t i = 0; i < EEGDSP_MIX_TILES; i++) {
                const SAMPLE x = *(const SAMPLE *)eegdsp_at(in, channel, done + i);
                const V(vector) terms = V(mul)(weights, V(broadcast)(x));
                sums[i] = V(add)(sums[i], V(zero_where_less)(terms, V(abs)(weights), least));
            }
        }
        UNROLL for (size_t i = 0; i < EEGDSP_MIX_TILES; i++) {
            V(store_lanes)(eegdsp_at(out, 0, done + i), outputs, sums[i]);
        }
    }
    return done;
}

/* Here a lane is a moment, and a tile has a vector for each input and then for each output. */
static void V(mix)(const eegdsp_spec *spec, eegdsp_view in, eegdsp_view out, size_t frames,
                   char *scratch) {
    const eegdsp_view x = {scratch, VECTOR_BYTES,
                           (ptrdiff_t)eegdsp_mix_tile_vectors(spec) * VECTOR_BYTES};
    const eegdsp_view y = eegdsp_from(x, spec->channels, 0);
    size_t first = spec->in_type == EEGDSP_INT32 ? 0 : V(mix_frames)(spec, in, out, frames);
    for (; first < frames; first += EEGDSP_MIX_TILES * LANES) {
        const eegdsp_view from = eegdsp_from(in, 0, first), to = eegdsp_from(out, 0, first);
        const eegdsp_view next[] = {V(ahead)(from), V(ahead)(to)};
        const size_t left = eegdsp_min(frames - first, EEGDSP_MIX_TILES * LANES);
        const size_t count = (left + LANES - 1) / LANES;
        const bool is_whole = left == EEGDSP_MIX_TILES * LANES && spec->in_type != EEGDSP_INT32;
        const bool scatters = !is_whole || out.frame_stride != sizeof(SAMPLE);
        /* Many outputs pay for the copy, which keeps the inputs in the L1 cache. */
        const bool gathers = !is_whole || in.frame_stride != sizeof(SAMPLE) ||
                             in.data == out.data || spec->outputs > EEGDSP_MIX_TILES;
        for (size_t i = 0; gathers && i < count; i++) {
            V(gather)(eegdsp_transposed(eegdsp_from(from, 0, i * LANES)), eegdsp_at(x, 0, i),
                      eegdsp_min(LANES, left - i * LANES), spec->channels);
            if (spec->in_type == EEGDSP_INT32) {
                mix_i32(spec, (int32_t *)(void *)eegdsp_at(x, 0, i));
            } else if (!is_whole) {
                V(mix_vectors)(spec, eegdsp_from(x, 0, i), eegdsp_from(y, 0, i), 1, next);
            }
        }
        if (is_whole) {
            const eegdsp_view rows_in = {from.data, from.channel_stride, VECTOR_BYTES};
            const eegdsp_view rows_out = {to.data, to.channel_stride, VECTOR_BYTES};
            V(mix_vectors)(spec, gathers ? x : rows_in, scatters ? y : rows_out, EEGDSP_MIX_TILES,
                           next);
        }
        for (size_t i = 0; scatters && i < count; i++) {
            V(scatter)(eegdsp_transposed(eegdsp_from(to, 0, i * LANES)), eegdsp_at(y, 0, i),
                       eegdsp_min(LANES, left - i * LANES), spec->outputs);
        }
    }
}

static void V(standardize)(const eegdsp_lane_job *job) {
    enum { x1, r, v, n, ROWS };
    SAMPLE *const state = (SAMPLE *)job->spec->state[0] + job->channel;
    const V(vector) alpha = V(broadcast)(*(const SAMPLE *)job->spec->coefficients[0]);
    const V(vector) one = V(broadcast)(1);
    const V(vector) least = V(broadcast)((SAMPLE)(sizeof(SAMPLE) == 4 ? FLT_MIN : DBL_MIN));
    eegdsp_view in = job->in, out = job->out;
    V(vector) s[ROWS];
    UNROLL for (size_t i = 0; i < ROWS; i++) {
        s[i] = V(load_lanes)(state + i * job->spec->channels, job->lanes);
    }
    for (size_t left = job->frames; left > 0; left--) {
        s[n] = V(add)(V(sub)(s[n], V(mul)(alpha, s[n])), one);
        const V(vector) x = V(load)(next_frame(&in));
        const V(vector) a = V(div)(one, s[n]), d = V(add)(V(sub)(x, s[x1]), s[r]);
        const V(vector) rest = V(sub)(d, V(mul)(a, d));
        const V(vector) variance = V(add)(s[v], V(mul)(a, V(sub)(V(mul)(d, rest), s[v])));
        const V(vector) y = V(div)(rest, V(sqrt)(variance));
        s[x1] = x;
        s[r] = V(zero_where_less)(rest, variance, least);
        s[v] = V(zero_where_less)(variance, variance, least);
        V(store)(next_frame(&out), V(zero_where_less)(y, variance, least));
    }
    UNROLL for (size_t i = 0; i < ROWS; i++) {
        V(store_lanes)(state + i * job->spec->channels, job->lanes, s[i]);
    }
}
