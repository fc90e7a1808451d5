/* The Q15 cascade. Needs LANES, and the integer primitives with eegdsp_tile_impl.h.
 *
 * The sum S of eegdsp_df1.h has 34 bits, and a lane has 32. So each coefficient is split into
 * high 2^k + low, where k is the shift s, but at most 8. With H and L the sums for those two parts,
 *
 *     floor(S / 2^s) = (H + (L >> k)) >> (s - k)
 *
 * L cannot overflow. H can only if k = s, and the core then keeps just 32 bits too.
 */

/* The coefficients of the pairs (x, x1), (x1, x2) and (y1, y2). */
typedef struct {
    int_vector now, before, back;
} q15_coefficients;

INLINE int_vector q15_pair(int first, int second) {
    return i32_broadcast((int32_t)((uint32_t)(uint16_t)second << 16 | (uint16_t)first));
}

INLINE q15_coefficients q15_part(const int16_t *c, unsigned shift, int mask) {
    enum { b0, b1, b2, a1, a2 };
    const q15_coefficients pairs = {q15_pair(c[b0] >> shift & mask, c[b1] >> shift & mask),
                                    q15_pair(0, c[b2] >> shift & mask),
                                    q15_pair(c[a1] >> shift & mask, c[a2] >> shift & mask)};
    return pairs;
}

INLINE int_vector q15_sum(q15_coefficients pairs, int_vector now, int_vector before,
                          int_vector back) {
    return i32_add(i32_add(i32_dot(pairs.now, now), i32_dot(pairs.before, before)),
                   i32_dot(pairs.back, back));
}

static void q15(const eegdsp_lane_job *job) {
    const eegdsp_spec spec = *job->spec;
    const size_t stride = spec.channels, lanes = job->lanes, frames = job->frames;
    const unsigned shift = 15 - spec.shift, split = shift < 8 ? shift : 8;
    const shift_count first_shift = shift_by(split), second_shift = shift_by(shift - split);
    for (size_t section = 0; section < spec.size; section++) {
        const int16_t *const c =
            (const int16_t *)spec.coefficients[0] + section * EEGDSP_DF1_COEFFICIENTS;
        const q15_coefficients high = q15_part(c, split, -1),
                               low = q15_part(c, 0, (1 << split) - 1);
        int16_t *const state =
            (int16_t *)spec.state[0] + EEGDSP_DF1_STATE(section, stride) + job->channel;
        eegdsp_view in = section == 0 ? job->in : job->out, out = job->out;
        int_vector x1 = i16_load_lanes(state, lanes), x2 = i16_load_lanes(state + stride, lanes);
        int_vector y1 = i16_load_lanes(state + 2 * stride, lanes);
        int_vector y2 = i16_load_lanes(state + 3 * stride, lanes);
        int_vector before[2] = {i16_zip_low(x1, x2), i16_zip_high(x1, x2)};
        UNROLL_TWICE for (size_t left = frames; left > 0; left--) {
            const int_vector x = i16_load(next_frame(&in));
            const int_vector now[2] = {i16_zip_low(x, x1), i16_zip_high(x, x1)};
            const int_vector back[2] = {i16_zip_low(y1, y2), i16_zip_high(y1, y2)};
            int_vector wide[2];
            UNROLL for (size_t i = 0; i < 2; i++) {
                const int_vector h = q15_sum(high, now[i], before[i], back[i]);
                const int_vector l = q15_sum(low, now[i], before[i], back[i]);
                wide[i] =
                    i32_shift_right(i32_add(h, i32_shift_right(l, first_shift)), second_shift);
                before[i] = now[i];
            }
            x2 = x1, x1 = x;
            y2 = y1, y1 = i16_saturate(wide[0], wide[1]);
            i16_store(next_frame(&out), y1);
        }
        i16_store_lanes(state, lanes, x1);
        i16_store_lanes(state + stride, lanes, x2);
        i16_store_lanes(state + 2 * stride, lanes, y1);
        i16_store_lanes(state + 3 * stride, lanes, y2);
    }
}
