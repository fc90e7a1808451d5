/* The core's own Q31 sections in a loop over lanes, which the compiler vectorises. Needs LANES. */

#if defined(__clang__)
#define ACROSS_LANES _Pragma("clang loop unroll(disable)")
#elif defined(__GNUC__)
#define ACROSS_LANES _Pragma("GCC unroll 1")
#else
#define ACROSS_LANES
#endif

#define Q31_KERNEL(name, state_word, ROWS, COEFFICIENTS)                                           \
    static void name(const eegdsp_lane_job *job) {                                                 \
        const eegdsp_spec spec = *job->spec;                                                       \
        const unsigned shift = 31 - spec.shift;                                                    \
        const size_t used = job->lanes * sizeof(state_word), frames = job->frames;                 \
        const eegdsp_view out = job->out;                                                          \
        for (size_t section = 0; section < spec.size; section++) {                                 \
            const eegdsp_view in = section == 0 ? job->in : out;                                   \
            state_word *const state =                                                              \
                (state_word *)spec.state[0] + section * ROWS * spec.channels + job->channel;       \
            state_word rows[ROWS * LANES] = {0};                                                   \
            int32_t c[COEFFICIENTS], x[LANES];                                                     \
            memcpy(c, (const int32_t *)spec.coefficients[0] + section * COEFFICIENTS, sizeof c);   \
            for (size_t row = 0; row < ROWS; row++) {                                              \
                memcpy(rows + row * LANES, state + row * spec.channels, used);                     \
            }                                                                                      \
            for (size_t frame = 0; frame < frames; frame++) {                                      \
                memcpy(x, eegdsp_at(in, 0, frame), sizeof x);                                      \
                ACROSS_LANES for (size_t i = 0; i < LANES; i++) {                                  \
                    x[i] = eegdsp_df1_##name##_section(c, shift, rows + i, LANES, x[i]);           \
                }                                                                                  \
                memcpy(eegdsp_at(out, 0, frame), x, sizeof x);                                     \
            }                                                                                      \
            for (size_t row = 0; row < ROWS; row++) {                                              \
                memcpy(state + row * spec.channels, rows + row * LANES, used);                     \
            }                                                                                      \
        }                                                                                          \
    }

Q31_KERNEL(q31, int32_t, EEGDSP_DF1_STATE(1, 1), EEGDSP_DF1_COEFFICIENTS)
Q31_KERNEL(q31x64, int64_t, EEGDSP_DF1_STATE(1, 1), EEGDSP_DF1_COEFFICIENTS)
Q31_KERNEL(q31_ef, int32_t, EEGDSP_DF1_EF_STATE(1, 1), EEGDSP_DF1_EF_COEFFICIENTS)
