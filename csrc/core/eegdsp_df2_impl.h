/* Private. One direct form II section, for the including file's `sample`. */

static inline sample dc_denominator(const sample *section) {
    return (1 + section[0]) + section[1];
}

static inline sample run_section(const sample *section, sample *state, size_t stride, sample x) {
    const sample d1 = state[0], d2 = state[stride];
    const sample w = (x - section[0] * d1) - section[1] * d2;
    const sample y = ((w + section[2] * d1) + section[3] * d2) * section[4];
    state[0] = w;
    state[stride] = d1;
    return y;
}

static inline sample settle_section(const sample *section, sample *state, size_t stride, sample x) {
    const sample w = x / dc_denominator(section);
    state[0] = state[stride] = w;
    return ((w + section[2] * w) + section[3] * w) * section[4];
}
