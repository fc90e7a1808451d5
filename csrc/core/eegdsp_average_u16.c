#include "eegdsp_average.h"

typedef uint16_t sample;
typedef eegdsp_average_u16 filter_type;
#define INIT eegdsp_average_u16_init
#define STEP eegdsp_average_u16_step
#define PRIME eegdsp_average_u16_prime
#define RESET eegdsp_average_u16_reset
#define MAX_WINDOW EEGDSP_AVERAGE_U16_MAX_WINDOW

typedef uint32_t sum_type;
typedef uint32_t wrapping_sum;

static sample mean(sum_type sum, sum_type window) {
    return (sample)(sum / window);
}

#include "eegdsp_average_integer_impl.h"
