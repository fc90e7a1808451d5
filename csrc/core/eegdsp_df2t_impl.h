/* Private. One transposed direct form II section, for the including file's `sample`. */

static inline sample dc_denominator(const sample *section) {
    return (1 + section[3]) + section[4];
}

static inline sample run_section(const sample *section, sample *state, size_t stride, sample x) {
    const sample y = section[0] * x + state[0];
    const sample z0 = (section[1] * x - section[3] * y) + state[stride];
    state[stride] = section[2] * x - section[4] * y;
    state[0] = z0;
    return y;
}

static inline sample settle_section(const sample *section, sample *state, size_t stride, sample x) {
    const sample y = x * (((section[0] + section[1]) + section[2]) / dc_denominator(section));
    state[stride] = section[2] * x - section[4] * y;
    state[0] = (section[1] * x - section[3] * y) + state[stride];
    return y;
}
