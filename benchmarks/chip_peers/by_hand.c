/* Four sections as one would write them: constants in line, and no guard against a wrapped sum. */
#include "port.h"
#include "settings.h"

typedef struct {
    sample x1, x2, y1, y2, e1, e2;
} memory;

static inline __attribute__((always_inline)) sample biquad(memory *m, const sample *c, sample x) {
#if defined(DF2T_F32)
    const float y = c[0] * x + m->y1;
    m->y1 = c[1] * x - c[3] * y + m->y2;
    m->y2 = c[2] * x - c[4] * y;
#else
#if defined(DF1_Q15)
    typedef int32_t wide;
#else
    typedef int64_t wide;
#endif
    const int shift = 8 * sizeof x - 1 - POST_SHIFT;
    wide sum = (wide)c[0] * x + (wide)c[1] * m->x1 + (wide)c[2] * m->x2 + (wide)c[3] * m->y1 +
               (wide)c[4] * m->y2;
#if defined(DF1_Q15)
    sum >>= shift;
    const sample y = sum > INT16_MAX ? INT16_MAX : sum < INT16_MIN ? INT16_MIN : sum;
#elif defined(DF1_Q31)
    const sample y = sum >> shift;
#else
    sum += c[5] * m->e1 + c[6] * m->e2;
    const sample y = (sum + ((wide)1 << (shift - 1))) >> shift;
    m->e2 = m->e1;
    m->e1 = (uint32_t)sum - ((uint32_t)y << shift);
#endif
    m->x2 = m->x1, m->x1 = x;
    m->y2 = m->y1, m->y1 = y;
#endif
    return y;
}

static memory memories[CHANNELS][SECTIONS];
static sample in[CHANNELS], out[CHANNELS];

__attribute__((noinline)) void step(const sample *frame, sample *result) {
    enum { width = sizeof coefficients / sizeof(sample) / SECTIONS };
    for (int channel = 0; channel < CHANNELS; channel++) {
        memory *const m = memories[channel];
        sample x = biquad(m, coefficients, frame[channel]);
        x = biquad(m + 1, coefficients + width, x);
        x = biquad(m + 2, coefficients + 2 * width, x);
        result[channel] = biquad(m + 3, coefficients + 3 * width, x);
    }
}

int main(void) {
    while (port_read(in, sizeof in)) {
        port_mark();
        step(in, out);
        port_mark();
        port_write(out, sizeof out);
    }
    return 0;
}
