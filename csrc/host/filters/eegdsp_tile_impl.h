/* Moves samples between a view and a tile. Only bits are moved, so the f32 copy serves int32. */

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

INLINE void V(gather_square)(eegdsp_view view, char *tile, size_t lanes) {
    V(vector) square[LANES];
    UNROLL for (size_t i = 0; i < LANES; i++) {
        square[i] = i < lanes ? V(load)((void *)eegdsp_at(view, i, 0)) : V(broadcast)(0);
    }
    V(transpose)(square);
    UNROLL for (size_t i = 0; i < LANES; i++) {
        V(store)((void *)(tile + i * VECTOR_BYTES), square[i]);
    }
}

INLINE void V(scatter_square)(eegdsp_view view, const char *tile, size_t lanes) {
    V(vector) square[LANES];
    UNROLL for (size_t i = 0; i < LANES; i++) {
        square[i] = V(load)((const void *)(tile + i * VECTOR_BYTES));
    }
    V(transpose)(square);
    UNROLL for (size_t i = 0; i < LANES; i++) {
        if (i < lanes) {
            V(store)((void *)eegdsp_at(view, i, 0), square[i]);
        }
    }
}

/* The last square overlaps the one before, so none is left over. */
INLINE bool V(fits_squares)(eegdsp_view view, size_t frames) {
    return view.frame_stride == sizeof(SAMPLE) && frames >= LANES;
}

static void V(gather)(eegdsp_view view, char *tile, size_t lanes, size_t frames) {
    if (V(fits_squares)(view, frames)) {
        for (size_t next = 0; next < frames; next += LANES) {
            const size_t frame = eegdsp_min(next, frames - LANES);
            V(gather_square)(eegdsp_from(view, 0, frame), tile + frame * VECTOR_BYTES, lanes);
        }
    } else if (view.channel_stride == sizeof(SAMPLE)) {
        for (size_t frame = 0; frame < frames; frame++) {
            const V(vector) x = V(load_lanes)(eegdsp_at(view, 0, frame), lanes);
            V(store)((void *)(tile + frame * VECTOR_BYTES), x);
        }
    } else {
        memset(tile, 0, frames * VECTOR_BYTES);
        for (size_t frame = 0; frame < frames; frame++) {
            for (size_t i = 0; i < lanes; i++) {
                memcpy(tile + frame * VECTOR_BYTES + i * sizeof(SAMPLE), eegdsp_at(view, i, frame),
                       sizeof(SAMPLE));
            }
        }
    }
}

static void V(scatter)(eegdsp_view view, char *tile, size_t lanes, size_t frames) {
    if (V(fits_squares)(view, frames)) {
        for (size_t next = 0; next < frames; next += LANES) {
            const size_t frame = eegdsp_min(next, frames - LANES);
            V(scatter_square)(eegdsp_from(view, 0, frame), tile + frame * VECTOR_BYTES, lanes);
        }
    } else if (view.channel_stride == sizeof(SAMPLE)) {
        for (size_t frame = 0; frame < frames; frame++) {
            const V(vector) y = V(load)((void *)(tile + frame * VECTOR_BYTES));
            V(store_lanes)(eegdsp_at(view, 0, frame), lanes, y);
        }
    } else {
        for (size_t frame = 0; frame < frames; frame++) {
            for (size_t i = 0; i < lanes; i++) {
                memcpy(eegdsp_at(view, i, frame), tile + frame * VECTOR_BYTES + i * sizeof(SAMPLE),
                       sizeof(SAMPLE));
            }
        }
    }
}
