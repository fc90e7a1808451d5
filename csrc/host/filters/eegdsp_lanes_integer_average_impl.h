/* The integer moving averages. Needs the primitives and eegdsp_tile_impl.h for f64, f32 and i16.
 *
 * Vectors cannot divide integers, so the sums are held as doubles, less (window - 1) / 2, which is
 * exact. Divided by the window, that is within 1/2 - 1/(2 window) of the mean rounded down.
 * Multiplying by the reciprocal errs by at most 2^-21, so for a window up to
 * EEGDSP_MAX_LANES_WINDOW the nearest integer is that mean.
 */

#define DOUBLES (VECTOR_BYTES / sizeof(double))

/* Where the zips below put a lane among `parts` vectors of doubles: each takes two of every quad.
 */
INLINE size_t place_of_sum(size_t parts, size_t lane) {
    const size_t quad = lane / (2 * parts), part = lane / 2 % parts;
    return part * DOUBLES + 2 * quad + lane % 2;
}

/* 2^52 plus each unsigned 32-bit lane, as two vectors of doubles. */
INLINE void widen(int_vector words, f64_vector *halves) {
    const f32_vector low = f32_of_int(words), exponent = f32_of_int(i32_broadcast(0x43300000));
    halves[0] = f64_of_f32(f32_zip_low(low, exponent));
    halves[1] = f64_of_f32(f32_zip_high(low, exponent));
}

/* Moves two vectors of sums on by unsigned 32-bit lanes, and returns their means. */
INLINE int_vector slide_sums(f64_vector *sums, f64_vector reciprocal, int_vector newest,
                             int_vector oldest) {
    /* Adding this rounds to an integer, and leaves it in the low word. */
    const f64_vector rounder = f64_broadcast(0x1.8p52);
    f64_vector added[2], dropped[2], means[2];
    widen(newest, added);
    widen(oldest, dropped);
    UNROLL for (size_t i = 0; i < 2; i++) {
        sums[i] = f64_add(sums[i], f64_sub(added[i], dropped[i]));
        means[i] = f64_add(f64_mul(sums[i], reciprocal), rounder);
    }
    return i32_low_words(means[0], means[1]);
}

INLINE int_vector slide_i32(f64_vector *sums, f64_vector reciprocal, int_vector newest,
                            int_vector oldest) {
    const int_vector to_unsigned = i32_broadcast(INT32_MIN);
    return slide_sums(sums, reciprocal, i32_add(newest, to_unsigned), i32_add(oldest, to_unsigned));
}

INLINE int_vector slide_u16(f64_vector *sums, f64_vector reciprocal, int_vector newest,
                            int_vector oldest) {
    const int_vector zero = i32_broadcast(0), to_signed = i32_broadcast(INT16_MIN);
    const int_vector low =
        slide_sums(sums, reciprocal, i16_zip_low(newest, zero), i16_zip_low(oldest, zero));
    const int_vector high =
        slide_sums(sums + 2, reciprocal, i16_zip_high(newest, zero), i16_zip_high(oldest, zero));
    return int_xor(i16_saturate(i32_add(low, to_signed), i32_add(high, to_signed)),
                   i16_broadcast(INT16_MIN));
}

INLINE void integer_average(size_t bytes, size_t lanes, const eegdsp_lane_job *job) {
    const size_t window = job->spec->size, parts = sizeof(double) / bytes;
    const size_t row_bytes = job->spec->channels * bytes;
    const bool is_u16 = bytes == sizeof(uint16_t);
    const double half = (double)(window - 1) / 2;
    const f64_vector reciprocal = f64_broadcast(1 / (double)window);
    char *const history = (char *)job->spec->state[0] + job->channel * bytes;
    void *const stored = (char *)job->spec->state[1] + job->channel * 2 * bytes;
    double doubles[VECTOR_BYTES / sizeof(uint16_t)] = {0};
    f64_vector sums[sizeof(double) / sizeof(uint16_t)];

    for (size_t lane = 0; lane < lanes; lane++) {
        const int64_t sum = is_u16 ? ((uint32_t *)stored)[lane] : ((int64_t *)stored)[lane];
        doubles[place_of_sum(parts, lane)] = (double)sum - half;
    }
    UNROLL for (size_t i = 0; i < parts; i++) {
        sums[i] = f64_load(doubles + i * DOUBLES);
    }
    eegdsp_view in = job->in, out = job->out;
    for (size_t left = job->frames, position = job->position; left > 0; left--) {
        void *const row = history + position * row_bytes;
        const int_vector x = i16_load(next_frame(&in));
        if (is_u16) {
            i16_store(next_frame(&out), slide_u16(sums, reciprocal, x, i16_load_lanes(row, lanes)));
            i16_store_lanes(row, lanes, x);
        } else {
            const int_vector oldest = int_of_f32(f32_load_lanes(row, lanes));
            i16_store(next_frame(&out), slide_i32(sums, reciprocal, x, oldest));
            f32_store_lanes(row, lanes, f32_of_int(x));
        }
        position = position + 1 == window ? 0 : position + 1;
    }
    UNROLL for (size_t i = 0; i < parts; i++) {
        f64_store(doubles + i * DOUBLES, sums[i]);
    }
    for (size_t lane = 0; lane < lanes; lane++) {
        const int64_t sum = (int64_t)(doubles[place_of_sum(parts, lane)] + half);
        if (is_u16) {
            ((uint32_t *)stored)[lane] = (uint32_t)sum;
        } else {
            ((int64_t *)stored)[lane] = sum;
        }
    }
}

INLINE void integer_average_any_lanes(size_t bytes, const eegdsp_lane_job *job) {
    if (job->lanes == VECTOR_BYTES / bytes) {
        integer_average(bytes, VECTOR_BYTES / bytes, job);
    } else {
        integer_average(bytes, job->lanes, job);
    }
}

static void i32_average(const eegdsp_lane_job *job) {
    integer_average_any_lanes(sizeof(int32_t), job);
}

static void u16_average(const eegdsp_lane_job *job) {
    integer_average_any_lanes(sizeof(uint16_t), job);
}
