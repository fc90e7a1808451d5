/* Private. The equations of eegdsp_biquad.h. Needs SAMPLE and TYPED(form, verb); undefines both.
 *
 * _section runs x through the coefficients c, with state rows `stride` elements apart; _settle does
 * so for an x that has been held for ever. The names are indices: copied into variables,
 * coefficients are loaded early, and a small CPU must spill them.
 */

/* The section of eegdsp_df2_f32_step and eegdsp_df2_f64_step. */
static inline SAMPLE TYPED(df2, section)(const SAMPLE *c, SAMPLE *state, size_t stride, SAMPLE x) {
    enum { a1, a2, b1, b2, g };
    const SAMPLE d1 = state[0], d2 = state[stride];
    const SAMPLE w = (x - c[a1] * d1) - c[a2] * d2;
    const SAMPLE y = ((w + c[b1] * d1) + c[b2] * d2) * c[g];
    state[0] = w;
    state[stride] = d1;
    return y;
}

static inline SAMPLE TYPED(df2, dc_denominator)(const SAMPLE *c) {
    enum { a1, a2 };
    return (1 + c[a1]) + c[a2];
}

static inline SAMPLE TYPED(df2, settle)(const SAMPLE *c, SAMPLE *state, size_t stride, SAMPLE x) {
    enum { a1, a2, b1, b2, g };
    const SAMPLE w = x / TYPED(df2, dc_denominator)(c);
    state[0] = state[stride] = w;
    return ((w + c[b1] * w) + c[b2] * w) * c[g];
}

/* The section of eegdsp_df2t_f32_step and eegdsp_df2t_f64_step. */
static inline SAMPLE TYPED(df2t, section)(const SAMPLE *c, SAMPLE *state, size_t stride, SAMPLE x) {
    enum { b0, b1, b2, a1, a2 };
    const size_t z0 = 0, z1 = stride;
    const SAMPLE y = c[b0] * x + state[z0];
    const SAMPLE next_z0 = (c[b1] * x - c[a1] * y) + state[z1];
    state[z1] = c[b2] * x - c[a2] * y;
    state[z0] = next_z0;
    return y;
}

static inline SAMPLE TYPED(df2t, dc_denominator)(const SAMPLE *c) {
    enum { b0, b1, b2, a1, a2 };
    return (1 + c[a1]) + c[a2];
}

static inline SAMPLE TYPED(df2t, settle)(const SAMPLE *c, SAMPLE *state, size_t stride, SAMPLE x) {
    enum { b0, b1, b2, a1, a2 };
    const size_t z0 = 0, z1 = stride;
    const SAMPLE y = x * (((c[b0] + c[b1]) + c[b2]) / TYPED(df2t, dc_denominator)(c));
    state[z1] = c[b2] * x - c[a2] * y;
    state[z0] = (c[b1] * x - c[a1] * y) + state[z1];
    return y;
}

#undef SAMPLE
#undef TYPED
