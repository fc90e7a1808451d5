#include <stdint.h>

typedef uint16_t sample;
#define FILTER eegdsp_average_u16
#define MAX_WINDOW EEGDSP_AVERAGE_U16_MAX_WINDOW

typedef uint32_t sum_type;
typedef uint32_t wrapping_sum;

static sample mean(sum_type sum, sum_type window) {
    return (sample)(sum / window);
}

#include "eegdsp_average_integer_impl.h"
