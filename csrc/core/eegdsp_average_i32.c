#include <stdint.h>

typedef int32_t sample;
#define FILTER eegdsp_average_i32
#define MAX_WINDOW EEGDSP_AVERAGE_MAX_WINDOW

typedef int64_t sum_type;
typedef uint64_t wrapping_sum;

static sample mean(sum_type sum, sum_type window) {
    /* Complementing turns division toward zero into division toward minus infinity. */
    return (sample)(sum < 0 ? ~(~sum / window) : sum / window);
}

#include "eegdsp_average_integer_impl.h"
