#include "eegdsp_integer_impl.h"

typedef int16_t sample;
#define FILTER eegdsp_fir_q15

typedef int64_t accumulator;

static accumulator add_product(accumulator sum, sample tap, sample x) {
    return sum + eegdsp_product16(tap, x);
}

static sample to_sample(accumulator sum) {
    return (sample)eegdsp_clamp(sum >> 15, INT16_MIN, INT16_MAX);
}

#include "eegdsp_fir_impl.h"
