/* The first few 16-bit lanes of a vector: whole pairs move as floats, and an odd one alone. Needs
 * the f32 and integer primitives.
 */

INLINE int_vector i16_load_part(const void *from, size_t lanes) {
    enum { MOST = EEGDSP_MAX_VECTOR_BYTES / 2 };
    static const int16_t one_lane[2 * MOST] = {[MOST] = -1};
    if (lanes % 2 == 0) {
        return int_of_f32(f32_load_part(from, lanes / 2));
    }
    int16_t last;
    memcpy(&last, (const char *)from + (lanes - 1) * sizeof last, sizeof last);
    const int_vector odd = int_and(i16_broadcast(last), i16_load(one_lane + MOST - (lanes - 1)));
    return lanes == 1 ? odd : int_or(odd, int_of_f32(f32_load_part(from, lanes / 2)));
}

INLINE void i16_store_part(void *to, size_t lanes, int_vector value) {
    if (lanes > 1) {
        f32_store_part(to, lanes / 2, f32_of_int(value));
    }
    if (lanes % 2 == 1) {
        int16_t samples[VECTOR_BYTES / 2];
        i16_store(samples, value);
        memcpy((char *)to + (lanes - 1) * sizeof *samples, &samples[lanes - 1], sizeof *samples);
    }
}
