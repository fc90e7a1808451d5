#include "eegdsp_strict_float_impl.h"

#include <stdlib.h>
#include <string.h>

#include "eegdsp_kernels.h"
#include "eegdsp_predictor.h"

#define MIN_ORDER (EEGDSP_PREDICTOR_MIN_HISTORY / 4)
#define MAINS_HERTZ 50

bool eegdsp_predictor_init(eegdsp_predictor *predictor, size_t channels, size_t length) {
    /* A model that is shorter than a period of the hum finds it poorly under noise. */
    const size_t period = eegdsp_min(length / MAINS_HERTZ, EEGDSP_PREDICTOR_MAX_ORDER);
    const size_t order = period > MIN_ORDER ? period : MIN_ORDER;
    *predictor = (eegdsp_predictor){.channels = channels, .length = length, .order = order};
    predictor->history = malloc(channels * length * sizeof(double));
    predictor->models = malloc(channels * sizeof(eegdsp_model));
    predictor->work = malloc(2 * (order + length + 1) * sizeof(double));
    return predictor->history && predictor->models && predictor->work;
}

void eegdsp_predictor_free(eegdsp_predictor *predictor) {
    free(predictor->history);
    free(predictor->models);
    free(predictor->work);
}

void eegdsp_predictor_reset(eegdsp_predictor *predictor) {
    predictor->frames = predictor->lifetime = 0;
}

void eegdsp_predictor_append(eegdsp_predictor *predictor, eegdsp_view in, size_t frames) {
    const size_t length = predictor->length, kept = eegdsp_min(frames, length);
    size_t position = predictor->position;
    for (size_t channel = 0; channel < predictor->channels; channel++) {
        const double *const x = (const double *)eegdsp_at(in, channel, frames - kept);
        double *const ring = predictor->history + channel * length;
        position = predictor->position;
        for (size_t i = 0; i < kept; i++) {
            ring[position] = x[i];
            position = position + 1 == length ? 0 : position + 1;
        }
    }
    predictor->position = position;
    predictor->frames = eegdsp_min(predictor->frames + frames, length);
    predictor->lifetime -= eegdsp_min(predictor->lifetime, frames);
    predictor->unseen += frames;
}

static double past(const eegdsp_predictor *predictor, size_t channel, size_t age) {
    return predictor->history[channel * predictor->length + eegdsp_predictor_index(predictor, age)];
}

void eegdsp_predictor_mean(const eegdsp_predictor *predictor, double *means) {
    for (size_t channel = 0; channel < predictor->channels; channel++) {
        means[channel] = 0;
        for (size_t age = predictor->frames; age > 0; age--) {
            means[channel] += past(predictor, channel, age) / (double)predictor->frames;
        }
    }
}

/* The newest `count` differences, oldest first. */
static void differences(const eegdsp_predictor *predictor, size_t channel, size_t count,
                        double *d) {
    for (size_t i = 0; i < count; i++) {
        d[i] = past(predictor, channel, count - i) - past(predictor, channel, count - i + 1);
    }
}

/* `forward` and `backward` both hold the signal, and become its prediction errors. */
static void burg(double *forward, double *backward, size_t count, double *a, size_t last_order) {
    a[0] = 1;
    for (size_t order = 1; order <= last_order; order++) {
        double cross = 0, power = 0;
        forward++, count--;
        for (size_t i = 0; i < count; i++) {
            cross += forward[i] * backward[i];
            power += forward[i] * forward[i] + backward[i] * backward[i];
        }
        const double k = power > 0 ? -2 * cross / power : 0;
        for (size_t i = 0; i < count; i++) {
            const double f = forward[i], b = backward[i];
            forward[i] = f + k * b;
            backward[i] = b + k * f;
        }
        a[order] = 0;
        for (size_t i = 0; i <= order / 2; i++) {
            const double first = a[i], last = a[order - i];
            a[i] = first + k * last;
            a[order - i] = last + k * first;
        }
    }
}

static void widen(eegdsp_model *model, double x) {
    model->low = x < model->low ? x : model->low;
    model->high = x > model->high ? x : model->high;
}

static void update_models(eegdsp_predictor *predictor) {
    const bool refits = predictor->lifetime == 0;
    const size_t unseen = refits ? predictor->frames : predictor->unseen;
    for (size_t channel = 0; channel < predictor->channels; channel++) {
        eegdsp_model *const model = &predictor->models[channel];
        if (refits) {
            const size_t count = predictor->frames - 1;
            double *const forward = predictor->work, *const backward = forward + count;
            differences(predictor, channel, count, forward);
            burg(forward, memcpy(backward, forward, count * sizeof(double)), count, model->a,
                 predictor->order);
            model->low = model->high = past(predictor, channel, 1);
        }
        for (size_t age = 1; age <= unseen; age++) {
            widen(model, past(predictor, channel, age));
        }
    }
    predictor->lifetime = refits ? predictor->frames : predictor->lifetime;
    predictor->unseen = 0;
}

/* Turns the excitation in d[0 .. count) into differences; d[-order .. 0) are those before it. */
static void excite(const double *a, size_t order, double *d, size_t count) {
    for (double *next = d; next < d + count; next++) {
        double sum = *next;
        for (ptrdiff_t k = (ptrdiff_t)order; k > 0; k--) {
            sum -= a[k] * next[-k];
        }
        *next = sum;
    }
}

static void fill_channel(eegdsp_predictor *predictor, size_t channel, double next, double *y,
                         size_t frames) {
    eegdsp_model *const model = &predictor->models[channel];
    const size_t count = frames + 1, order = predictor->order;
    double *const h = predictor->work + order, *const d = h + count + order;
    const double last = past(predictor, channel, 1);
    memset(predictor->work, 0, 2 * (order + count) * sizeof(double));

    /* How far the model misses `next` by itself, and h: the signal's response to an impulse. */
    differences(predictor, channel, order, d - order);
    excite(model->a, order, d, count);
    h[0] = 1;
    excite(model->a, order, h, count);
    double miss = next - last, energy = 0;
    for (size_t i = 0; i < count; i++) {
        miss -= d[i];
        h[i] += h[(ptrdiff_t)i - 1];
        energy += h[i] * h[i];
    }

    /* The least excitation that makes up for the miss is h reversed. */
    for (size_t i = 0; i < frames; i++) {
        d[i] = miss / energy * h[frames - i];
    }
    excite(model->a, order, d, frames);
    widen(model, next);
    double x = last;
    for (size_t i = 0; i < frames; i++) {
        x += d[i];
        y[i] = x > model->high ? model->high : x > model->low ? x : model->low;
    }
}

void eegdsp_predictor_fill(eegdsp_predictor *predictor, eegdsp_view in, eegdsp_view out,
                           size_t frames) {
    update_models(predictor);
    for (size_t channel = 0; channel < predictor->channels; channel++) {
        const double *const x = (const double *)eegdsp_at(in, channel, 0);
        double *const y = (double *)eegdsp_at(out, channel, 0);
        size_t held = 0;
        while (held < frames && x[held] == past(predictor, channel, 1)) {
            held++;
        }
        if (held == frames) {
            fill_channel(predictor, channel, x[frames], y, frames);
        } else {
            memcpy(y, x, frames * sizeof(double));
        }
    }
}
