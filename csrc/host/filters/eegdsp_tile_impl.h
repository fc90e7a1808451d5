/* Moves samples between views and vectors. Only bits are moved, so the f32 copy serves int32, and
 * the i16 copy uint16. Needs V, SAMPLE, LANES, QUAD and VECTOR_BYTES.
 */

INLINE V(vector) V(load_lanes)(const void *from, size_t lanes) {
    return lanes == LANES ? V(load)(from) : V(load_part)(from, lanes);
}

INLINE void V(store_lanes)(void *to, size_t lanes, V(vector) value) {
    if (lanes == LANES) {
        V(store)(to, value);
    } else {
        V(store_part)(to, lanes, value);
    }
}

/* The address of each lane's channel. Lanes that have none get `spare`. */
INLINE void V(find_rows)(char **rows, eegdsp_view view, size_t lanes, void *spare) {
    for (size_t i = 0; i < LANES; i++) {
        rows[i] = i < lanes ? eegdsp_at(view, i, 0) : spare;
    }
}

/* Zipping the two halves of a square log2(QUAD) times transposes it. */
INLINE void V(transpose_quads)(V(vector) *v) {
    UNROLL for (size_t done = 1; done < QUAD; done *= 2) {
        V(vector) zipped[QUAD];
        UNROLL for (size_t i = 0; i < QUAD / 2; i++) {
            zipped[2 * i] = V(zip_low)(v[i], v[i + QUAD / 2]);
            zipped[2 * i + 1] = V(zip_high)(v[i], v[i + QUAD / 2]);
        }
        UNROLL for (size_t i = 0; i < QUAD; i++) {
            v[i] = zipped[i];
        }
    }
}

/* QUAD frames from rows of adjacent samples. Narrow loads seldom straddle cache lines. */
INLINE void V(load_frames)(V(vector) *frames, char *const *rows, size_t first) {
    UNROLL for (size_t i = 0; i < QUAD; i++) {
        frames[i] = V(load_quads)(rows + i, first * sizeof(SAMPLE));
    }
    V(transpose_quads)(frames);
}

INLINE void V(store_frames)(V(vector) *frames, char *const *rows, size_t first) {
    V(transpose_quads)(frames);
    UNROLL for (size_t i = 0; i < QUAD; i++) {
        V(store_quads)(rows + i, first * sizeof(SAMPLE), frames[i]);
    }
}

/* For frame `first` + i, prefetches a later cache line of one of the rows into L1. */
INLINE void V(prefetch_rows)(char *const *in, char *const *out, size_t first, size_t i) {
    const size_t row = first % LANES + i, ahead = first * sizeof(SAMPLE) + 512;
    PREFETCH((uintptr_t)in[row] + ahead, 1);
    PREFETCH((uintptr_t)out[row] + ahead, 1);
}

/* The view's first frame: a whole vector as it lies, or, if `scattered`, sample by sample. */
INLINE V(vector) V(load_frame)(bool scattered, eegdsp_view view, size_t lanes) {
    SAMPLE samples[LANES] = {0};
    for (size_t i = 0; scattered && i < lanes; i++) {
        memcpy(&samples[i], eegdsp_at(view, i, 0), sizeof(SAMPLE));
    }
    return V(load)(scattered ? samples : (void *)view.data);
}

INLINE void V(store_frame)(bool scattered, eegdsp_view view, size_t lanes, V(vector) frame) {
    SAMPLE samples[LANES];
    V(store)(scattered ? samples : (void *)view.data, frame);
    for (size_t i = 0; scattered && i < lanes; i++) {
        memcpy(eegdsp_at(view, i, 0), &samples[i], sizeof(SAMPLE));
    }
}

static void V(gather)(eegdsp_view view, char *tile, size_t lanes, size_t frames) {
    size_t frame = 0;
    if (view.frame_stride == sizeof(SAMPLE)) {
        char *rows[LANES];
        V(find_rows)(rows, view, lanes, view.data);
        for (; frame + QUAD <= frames; frame += QUAD) {
            V(vector) quads[QUAD];
            V(load_frames)(quads, rows, frame);
            UNROLL for (size_t i = 0; i < QUAD; i++) {
                V(store)((void *)(tile + (frame + i) * VECTOR_BYTES), quads[i]);
            }
        }
    }
    for (; frame < frames; frame++) {
        const eegdsp_view from = eegdsp_from(view, 0, frame);
        V(store)((void *)(tile + frame * VECTOR_BYTES), view.channel_stride == sizeof(SAMPLE)
                                                            ? V(load_lanes)(from.data, lanes)
                                                            : V(load_frame)(true, from, lanes));
    }
}

static void V(scatter)(eegdsp_view view, char *tile, size_t lanes, size_t frames) {
    size_t frame = 0;
    if (view.frame_stride == sizeof(SAMPLE)) {
        SAMPLE spare[EEGDSP_MAX_STRETCH];
        char *rows[LANES];
        V(find_rows)(rows, view, lanes, spare);
        for (; frame + QUAD <= frames; frame += QUAD) {
            V(vector) quads[QUAD];
            UNROLL for (size_t i = 0; i < QUAD; i++) {
                quads[i] = V(load)((void *)(tile + (frame + i) * VECTOR_BYTES));
            }
            V(store_frames)(quads, rows, frame);
        }
    }
    for (; frame < frames; frame++) {
        const V(vector) y = V(load)((void *)(tile + frame * VECTOR_BYTES));
        if (view.channel_stride == sizeof(SAMPLE)) {
            V(store_lanes)(eegdsp_at(view, 0, frame), lanes, y);
        } else {
            V(store_frame)(true, eegdsp_from(view, 0, frame), lanes, y);
        }
    }
}
