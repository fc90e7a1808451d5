#include "eegdsp_cic.h"
#include "eegdsp_integer_impl.h"

static bool gain_fits(size_t ratio, size_t order) {
    size_t left = order;
    for (uint32_t room = INT32_MAX; left > 0 && ratio <= room; left--) {
        room = (uint32_t)(room / ratio);
    }
    return left == 0;
}

eegdsp_status eegdsp_cic_init(eegdsp_cic *filter, size_t ratio, size_t order, uint32_t *state,
                              size_t channels) {
    if (!filter || !state) {
        return EEGDSP_ERROR_NULL;
    }
    if (ratio == 0 || order == 0 || order > EEGDSP_CIC_MAX_ORDER || channels == 0 ||
        !gain_fits(ratio, order)) {
        return EEGDSP_ERROR_RANGE;
    }
    filter->state = state;
    filter->ratio = ratio;
    filter->order = order;
    filter->channels = channels;
    eegdsp_cic_reset(filter);
    return EEGDSP_OK;
}

static uint32_t integrate(eegdsp_cic *filter, size_t channel, uint32_t x) {
    for (size_t row = 0; row < filter->order; row++) {
        x = filter->state[row * filter->channels + channel] += x;
    }
    return x;
}

static int32_t differentiate(eegdsp_cic *filter, size_t channel, uint32_t x) {
    for (size_t row = filter->order; row < 2 * filter->order; row++) {
        uint32_t *const previous = filter->state + row * filter->channels + channel;
        const uint32_t difference = x - *previous;
        *previous = x;
        x = difference;
    }
    return (int32_t)x;
}

bool eegdsp_cic_step(eegdsp_cic *filter, const int32_t *in, int32_t *out) {
    const bool due = filter->position + 1 == filter->ratio;
    for (size_t channel = 0; channel < filter->channels; channel++) {
        const uint32_t sum = integrate(filter, channel, (uint32_t)in[channel]);
        if (due) {
            out[channel] = differentiate(filter, channel, sum);
        }
    }
    filter->position = due ? 0 : filter->position + 1;
    return due;
}

void eegdsp_cic_prime(eegdsp_cic *filter, const int32_t *in, int32_t *out) {
    eegdsp_cic_reset(filter);
    for (size_t channel = 0; channel < filter->channels; channel++) {
        const uint32_t x = (uint32_t)in[channel];
        /* The impulse response is over after `order` outputs. */
        for (size_t output = 0; output < filter->order; output++) {
            uint32_t sum = 0;
            for (size_t i = 0; i < filter->ratio; i++) {
                sum = integrate(filter, channel, x);
            }
            out[channel] = differentiate(filter, channel, sum);
        }
    }
}

void eegdsp_cic_reset(eegdsp_cic *filter) {
    for (size_t i = 0; i < EEGDSP_CIC_STATE(filter->order, filter->channels); i++) {
        filter->state[i] = 0;
    }
    filter->position = 0;
}
