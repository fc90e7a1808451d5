/* The floating-point FIR. Several vectors of outputs are summed at once, to hide the adder's delay.
 * Needs V, SAMPLE and LANES.
 */

static void V(fir)(const void *coefficients, size_t length, const void *in, void *out,
                   size_t frames) {
    const SAMPLE *const taps = coefficients;
    for (size_t frame = 0; frame < frames; frame += EEGDSP_FIR_VECTORS * LANES) {
        const SAMPLE *const newest = (const SAMPLE *)in + frame + length - 1;
        V(vector) sums[EEGDSP_FIR_VECTORS];
        UNROLL for (size_t i = 0; i < EEGDSP_FIR_VECTORS; i++) {
            sums[i] = V(broadcast)(0);
        }
        for (size_t k = 0; k < length; k++) {
            const V(vector) tap = V(broadcast)(taps[k]);
            UNROLL for (size_t i = 0; i < EEGDSP_FIR_VECTORS; i++) {
                sums[i] = V(add)(sums[i], V(mul)(tap, V(load)(newest - k + i * LANES)));
            }
        }
        UNROLL for (size_t i = 0; i < EEGDSP_FIR_VECTORS; i++) {
            V(store)((SAMPLE *)out + frame + i * LANES, sums[i]);
        }
    }
}
