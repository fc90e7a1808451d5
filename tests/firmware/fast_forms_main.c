/* Runs one step of a fast form and of what defines it. A request is a letter and a `request`; the
 * answer is the fast form's `answer`, then the definition's.
 */
#include "eegdsp_df1_fast.h"
#include "eegdsp_df1_section_impl.h"
#include "port.h"

static struct {
    int32_t c[7], shift, flags, x, xs[2], ys[2], own[2];
} request;

typedef struct {
    int32_t y, xs[2], own[2];
} answer;
static answer fast, defined;

static void q15(unsigned shift, unsigned flags) {
    int16_t c[5], rows[4], state[4];
    for (int i = 0; i < 5; i++) {
        c[i] = (int16_t)request.c[i];
    }
    for (int i = 0; i < 2; i++) {
        rows[i] = state[i] = (int16_t)request.xs[i];
        rows[2 + i] = state[2 + i] = (int16_t)request.ys[i];
    }
    fast.y = eegdsp_df1_q15_fast(c, shift, flags, state, (int16_t)request.x);
    defined.y = eegdsp_df1_q15_section(c, shift, rows, 1, (int16_t)request.x);
    for (int i = 0; i < 2; i++) {
        fast.xs[i] = state[i], defined.xs[i] = rows[i];
    }
}

static void q31(uint8_t kind, unsigned shift, unsigned flags) {
    const int32_t *const c = request.c, x = request.x;
    int32_t rows[6], state[6];
    int64_t wide_rows[4];
    for (int i = 0; i < 2; i++) {
        wide_rows[i] = rows[i] = state[i] = request.xs[i];
        rows[2 + i] = state[4 + i] = request.ys[i];
        rows[4 + i] = request.own[i];
        state[2 + i] = kind == 'q' ? request.ys[i] : request.own[i];
        wide_rows[2 + i] = request.ys[i] * ((int64_t)1 << 32) + (uint32_t)request.own[i];
    }
    if (kind == 'q') {
        fast.y = eegdsp_df1_q31_fast(c, shift, flags, state, x);
        defined.y = eegdsp_df1_q31_section(c, shift, rows, 1, x);
    } else if (kind == 'e') {
        fast.y = eegdsp_df1_q31_ef_fast(c, c + 5, shift, flags, state, x);
        defined.y = eegdsp_df1_q31_ef_section(c, shift, rows, 1, x);
    } else {
        fast.y = eegdsp_df1_q31x64_fast(c, shift, flags, state, x);
        defined.y = eegdsp_df1_q31x64_section(c, shift, wide_rows, 1, x);
    }
    for (int i = 0; i < 2; i++) {
        fast.xs[i] = state[i];
        defined.xs[i] = kind == 'w' ? (int32_t)wide_rows[i] : rows[i];
        fast.own[i] = kind == 'q' ? 0 : state[2 + i];
        defined.own[i] = kind == 'q' ? 0 : kind == 'e' ? rows[4 + i] : (int32_t)wide_rows[2 + i];
    }
}

static void multiply(void) {
    const eegdsp_wide sum = {(uint32_t)request.xs[0], (uint32_t)request.xs[1]};
    const int32_t a = request.c[0], b = request.x, half = request.ys[0] / 2;
    const eegdsp_wide ours = eegdsp_mac(sum, a, b), portable = eegdsp_mac_portable(sum, a, b);
    fast.xs[0] = (int32_t)ours.low, defined.xs[0] = (int32_t)portable.low;
    fast.xs[1] = (int32_t)ours.high, defined.xs[1] = (int32_t)portable.high;
    fast.y = eegdsp_mac16(half, (int16_t)a, (int16_t)b);
    defined.y = eegdsp_mac16_portable(half, (int16_t)a, (int16_t)b);
    uint32_t high = sum.high;
    const int32_t both = eegdsp_symmetric_preadd(&high, a, b, request.ys[1]);
    fast.own[1] = both ^ (int32_t)high;
    high = sum.high;
    const int32_t portable_both = eegdsp_symmetric_preadd_portable(&high, a, b, request.ys[1]);
    defined.own[1] = portable_both ^ (int32_t)high;
    fast.own[0] = eegdsp_small_multiply(request.c[5], half);
    defined.own[0] = eegdsp_small_multiply_portable(request.c[5], half);
}

static void cut(unsigned shift) {
    const eegdsp_wide sum = {(uint32_t)request.xs[0], (uint32_t)request.xs[1]};
    fast.y = eegdsp_extract(sum, shift), defined.y = eegdsp_extract_portable(sum, shift);
    fast.xs[0] = eegdsp_shift_saturate(request.x, request.c[0], 1 + shift % 15);
    defined.xs[0] = eegdsp_shift_saturate_portable(request.x, request.c[0], 1 + shift % 15);
}

int main(void) {
    uint8_t kind;
    while (port_get(&kind) && port_read(&request, sizeof request)) {
        const unsigned shift = (unsigned)request.shift, flags = (unsigned)request.flags;
        if (kind == 'm') {
            multiply();
        } else if (kind == 'c') {
            cut(shift);
        } else if (kind == 's') {
            q15(shift, flags);
        } else {
            q31(kind, shift, flags);
        }
        port_write(&fast, sizeof fast);
        port_write(&defined, sizeof defined);
    }
    return 0;
}
