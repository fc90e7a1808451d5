/* Packet loss concealment: what the filters are fed in place of samples that were lost.
 *
 * Holding the last value interrupts the mains hum, and a notch then rings after the gap. So each
 * channel's differences, which have no offset or drift, are continued by an autoregressive model
 * (Burg's method), with the least excitation that meets the first sample after the gap.
 *
 * A model serves for as many frames as it was fitted to, which bounds the cost on a lossy link.
 * Results depend on the frames alone, and not on how they were split into calls.
 */
#ifndef EEGDSP_PREDICTOR_H
#define EEGDSP_PREDICTOR_H

#include "eegdsp_host.h"

#define EEGDSP_PREDICTOR_MAX_ORDER 48
#define EEGDSP_PREDICTOR_MIN_HISTORY 64

typedef struct {
    double a[EEGDSP_PREDICTOR_MAX_ORDER + 1]; /* of the prediction error filter; a[0] is 1 */
    double low, high; /* of the signal: a prediction outside could saturate a chain */
} eegdsp_model;

typedef struct {
    size_t channels, length, order;
    double *history; /* a ring buffer of `length` frames, with a row for each channel */
    size_t position; /* of the next frame */
    size_t frames;   /* in the history */
    eegdsp_model *models;
    size_t lifetime; /* frames until the models are fitted again */
    size_t unseen;   /* frames since their `low` and `high` were updated */
    double *work;
} eegdsp_predictor;

/* `length` is about a second, and at least EEGDSP_PREDICTOR_MIN_HISTORY. False if memory ran out;
 * free it even so. */
bool eegdsp_predictor_init(eegdsp_predictor *predictor, size_t channels, size_t length);
void eegdsp_predictor_free(eegdsp_predictor *predictor);
void eegdsp_predictor_reset(eegdsp_predictor *predictor);

static inline bool eegdsp_predictor_is_ready(const eegdsp_predictor *predictor) {
    return predictor->frames >= 4 * predictor->order;
}

/* `in` has rows of adjacent doubles, as all views here do. */
void eegdsp_predictor_append(eegdsp_predictor *predictor, eegdsp_view in, size_t frames);

/* Where in the rows of `history` the frame of this age is; the newest has age 1. */
static inline size_t eegdsp_predictor_index(const eegdsp_predictor *predictor, size_t age) {
    return predictor->position + (age > predictor->position ? predictor->length : 0) - age;
}

/* Of each channel's history, which must not be empty. */
void eegdsp_predictor_mean(const eegdsp_predictor *predictor, double *means);

/* `in` has a gap of up to `length` frames, which follows the history, and one more frame. A channel
 * that does not hold its last value throughout was not lost, and is copied.
 */
void eegdsp_predictor_fill(eegdsp_predictor *predictor, eegdsp_view in, eegdsp_view out,
                           size_t frames);

#endif
