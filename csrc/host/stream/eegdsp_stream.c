#include "eegdsp_stream.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "eegdsp_float_mode.h"

/* A loss ends on a run's first counter value only by chance, and a restart always does. */
#define LONGEST_LOSS_BEFORE_A_FIRST_COUNTER 16
#define DECODED_SAMPLES 8192

/* Beside the EEGDSP_FRAME_ flags: the frame is no signal. */
enum { INVALID = 16 };

/* Marks on the frames in the buffer. A break is before its frame. */
enum { GAP = EEGDSP_FRAME_FILLED, BREAK = 2, UNREPORTED = 4 };

eegdsp_stream *eegdsp_stream_new(const eegdsp_stream_rules *rules,
                                 const eegdsp_channel_rules *channel) {
    eegdsp_stream *const stream = calloc(1, sizeof *stream);
    if (!stream) {
        return NULL;
    }
    const size_t channels = rules->channels;
    const size_t waiting = rules->history > rules->patience ? rules->history : rules->patience;
    const size_t most = rules->capacity > waiting ? rules->capacity : waiting + 1;
    stream->rules = *rules;
    stream->channel = channel;
    stream->is_opening = true;
    stream->stride = (most + 8) / 8 * 8 | 8; /* odd cache lines, so that rows share no cache set */
    stream->raw = malloc(channels * stream->stride * sizeof(double));
    stream->marks = calloc(stream->stride, 1);
    stream->held = malloc(channels * sizeof(double));
    stream->clipped = calloc(channels, sizeof(uint64_t));
    bool has_memory = stream->raw && stream->marks && stream->held && stream->clipped;
    if (has_memory && rules->history) {
        stream->filtered = malloc(rules->filtered_channels * stream->stride * sizeof(double));
        stream->predicted = malloc(channels * rules->history * sizeof(double));
        has_memory = stream->filtered && stream->predicted &&
                     eegdsp_predictor_init(&stream->predictor, channels, rules->history);
    }
    if (!has_memory) {
        eegdsp_stream_free(stream);
        return NULL;
    }
    for (size_t i = 0; i < channels; i++) {
        stream->held[i] = NAN;
    }
    return stream;
}

void eegdsp_stream_free(eegdsp_stream *stream) {
    if (stream) {
        eegdsp_chain_free(stream->chain);
        eegdsp_predictor_free(&stream->predictor);
        free(stream->block.index);
        free(stream->raw);
        free(stream->filtered);
        free(stream->predicted);
        free(stream->marks);
        free(stream->held);
        free(stream->clipped);
        free(stream);
    }
}

void eegdsp_stream_follow(eegdsp_stream *stream, const eegdsp_stream *other) {
    stream->start = other->start + other->frames;
    stream->measured = other->measured;
    stream->filled_losses = other->filled_losses;
    stream->has_index = other->has_index;
    stream->next_index = other->next_index;
    stream->last_counter = other->last_counter;
    stream->is_opening = other->is_opening;
    stream->was_blank = other->was_blank;
}

static eegdsp_view rows(double *first, size_t stride) {
    return (eegdsp_view){(char *)first, (ptrdiff_t)(stride * sizeof *first), sizeof *first};
}

static void check_memory(eegdsp_stream *stream, bool has_memory) {
    stream->status |= has_memory ? 0 : EEGDSP_STREAM_NO_MEMORY;
}

static unsigned take_status(eegdsp_stream *stream) {
    const unsigned status = stream->status;
    stream->status = 0;
    return status;
}

/* Restarts and losses. */

static int64_t limited(eegdsp_stream *stream, int64_t lost, eegdsp_filling limit, double *filled) {
    if (lost <= 0) {
        return lost;
    }
    const double credit = limit.free + limit.per_frame * stream->measured - *filled;
    if ((double)lost > stream->rules.longest_gap || (double)lost > credit) {
        stream->status |= EEGDSP_STREAM_NOT_FILLED;
        return EEGDSP_BREAK;
    }
    *filled += (double)lost;
    return lost;
}

/* The loss before `run` measured frames, as far as it may be filled. */
static int64_t afforded(eegdsp_stream *stream, int64_t lost, size_t run) {
    lost = limited(stream, lost, stream->rules.losses, &stream->filled_losses);
    stream->measured += (double)run;
    return lost;
}

unsigned eegdsp_stream_limit(eegdsp_stream *stream, int64_t *lost, size_t count, size_t run) {
    for (size_t i = 0; i < count; i++) {
        lost[i] = afforded(stream, lost[i], run);
    }
    return take_status(stream);
}

/* Finds where the board began a new run, and which frames there are no signal. */
static void take_values(eegdsp_stream *stream, eegdsp_values values) {
    const eegdsp_stream_rules *const rules = &stream->rules;
    for (size_t i = 0; i < values.frames; i++) {
        const uint8_t flags = values.flags[i];
        const bool opens = stream->is_opening;
        const bool is_first = flags & EEGDSP_FRAME_UNCOUNTED ? opens : flags & EEGDSP_FRAME_FIRST;
        const bool is_blank = rules->starts_blank && flags & EEGDSP_FRAME_BLANK;
        /* A board with every channel switched off sends zeros all the time. */
        const bool starts_blank = is_blank && !stream->was_blank && (is_first || opens);
        int64_t lost = values.lost[i];
        if ((is_first && lost > LONGEST_LOSS_BEFORE_A_FIRST_COUNTER) || (starts_blank && !opens)) {
            stream->false_losses += (uint64_t)(lost > 0 ? lost : 0);
            lost = EEGDSP_BREAK;
        }
        const bool is_stale = rules->starts_stale && is_first && (opens || lost == EEGDSP_BREAK);
        values.flags[i] = (uint8_t)((flags & EEGDSP_FRAME_FILLED) | (is_stale ? INVALID : 0) |
                                    (starts_blank ? INVALID | EEGDSP_FRAME_BLANK : 0));
        values.lost[i] = afforded(stream, lost, 1);
        stream->is_opening = false;
        stream->was_blank = is_blank;
    }
    stream->values = values;
    stream->placed = 0;
    stream->has_lost = false;
}

/* Decoding. */

static uint32_t field(const uint8_t *fields, eegdsp_number number) {
    uint32_t value = 0;
    for (size_t i = 0; i < number.size; i++) {
        value =
            value << 8 | fields[number.offset + (number.little_endian ? number.size - 1 - i : i)];
    }
    return value;
}

static bool allocate_block(eegdsp_stream *stream) {
    const size_t channels = stream->rules.channels, frames = DECODED_SAMPLES / channels + 1;
    const size_t frame_bytes = 2 * sizeof(int64_t) + channels * (sizeof(double) + sizeof(int32_t)) +
                               stream->decoder->field_count + 1;
    eegdsp_block *const block = &stream->block;
    if (!(block->index = malloc(frames * frame_bytes))) {
        return false;
    }
    block->capacity = frames;
    stream->decoded.lost = block->index + frames;
    double *const numbers = (double *)(stream->decoded.lost + frames);
    stream->decoded.numbers = rows(numbers, frames);
    block->counts = (int32_t *)(numbers + channels * frames);
    block->fields = (uint8_t *)(block->counts + channels * frames);
    stream->decoded.flags = block->fields + frames * stream->decoder->field_count;
    return true;
}

static uint8_t frame_flags(const eegdsp_stream *stream, const uint8_t *fields, size_t frame) {
    const eegdsp_packet_rules *const rules = &stream->rules.packets;
    const size_t channels = stream->rules.channels;
    const uint32_t counter = field(fields, rules->counter);
    unsigned flags = rules->counter.size == 0 ? EEGDSP_FRAME_UNCOUNTED : 0;
    flags |= counter < 32 && rules->first_counters >> counter & 1 ? EEGDSP_FRAME_FIRST : 0;
    size_t zeros = 0;
    while (zeros < channels && !stream->block.counts[zeros * stream->block.capacity + frame]) {
        zeros++;
    }
    flags |= zeros == channels ? EEGDSP_FRAME_BLANK : 0;
    for (size_t channel = 0; rules->has_node_words && channel < channels; channel++) {
        int32_t word;
        memcpy(&word, fields + channel * sizeof word, sizeof word);
        flags |= word < 0 ? EEGDSP_FRAME_FILLED : 0;
    }
    return (uint8_t)flags;
}

static int64_t frames_lost(eegdsp_stream *stream, const uint8_t *fields, int64_t index) {
    const eegdsp_number number = stream->rules.packets.counter;
    const uint32_t counter = field(fields, number);
    int64_t lost = stream->has_index ? index - stream->next_index : 0;
    /* A counter of 16 bits or more shows a restart, which the decoder's index does not. */
    if (stream->has_index && number.size >= 2 && (counter - stream->last_counter) & 0x8000) {
        stream->false_losses += (uint64_t)lost;
        lost = EEGDSP_BREAK;
    }
    stream->has_index = true;
    stream->next_index = index + 1;
    stream->last_counter = counter;
    return lost;
}

static void count_overruns(eegdsp_stream *stream, const uint8_t *fields) {
    const uint32_t running = field(fields, stream->rules.packets.overruns);
    if (stream->has_overruns) { /* A count that falls has begun again at zero. */
        stream->overruns += running - (running < stream->last_overruns ? 0 : stream->last_overruns);
    }
    stream->has_overruns = true;
    stream->last_overruns = running;
}

/* Decodes one block of the bytes into the values to place. */
static void decode(eegdsp_stream *stream) {
    eegdsp_bulk *const decoder = stream->decoder;
    eegdsp_block *const block = &stream->block;
    if (!block->index && !allocate_block(stream)) {
        check_memory(stream, false);
        stream->decoder = NULL;
        return;
    }
    block->frames = 0;
    const eegdsp_bulk_result result = eegdsp_bulk_decode(decoder, &stream->bytes, block);
    check_memory(stream, result != EEGDSP_BULK_NO_MEMORY);
    decoder->reading_count = 0;
    stream->decoder = result == EEGDSP_BULK_FULL ? decoder : NULL;

    eegdsp_values values = stream->decoded;
    values.frames = block->frames;
    for (size_t channel = 0; channel < stream->rules.channels; channel++) {
        const int32_t *const counts = block->counts + channel * block->capacity;
        double *const numbers = (double *)eegdsp_at(values.numbers, channel, 0);
        for (size_t i = 0; i < values.frames; i++) {
            float real;
            memcpy(&real, &counts[i], sizeof real);
            numbers[i] = stream->rules.packets.has_float_counts ? (double)real : (double)counts[i];
        }
    }
    for (size_t i = 0; i < values.frames; i++) {
        const uint8_t *const fields = block->fields + i * decoder->field_count;
        values.flags[i] = frame_flags(stream, fields, i);
        values.lost[i] = frames_lost(stream, fields, block->index[i]);
        count_overruns(stream, fields);
    }
    take_values(stream, values);
}

/* Placing frames in the buffer. */

static void begin_loss(eegdsp_stream *stream, int64_t lost) {
    if (lost == EEGDSP_BREAK) {
        stream->marks[stream->frames] = BREAK | UNREPORTED;
        stream->status |= EEGDSP_STREAM_RESTARTED;
    }
    stream->filling = lost > 0 ? (uint64_t)lost : 0;
}

static void fill(eegdsp_stream *stream, size_t room) {
    const size_t frames = stream->filling < room ? (size_t)stream->filling : room;
    for (size_t channel = 0; channel < stream->rules.channels; channel++) {
        double *const y = stream->raw + channel * stream->stride + stream->frames;
        for (size_t i = 0; i < frames; i++) {
            y[i] = stream->held[channel];
        }
    }
    for (size_t i = 0; i < frames; i++) {
        stream->marks[stream->frames++] |= GAP;
    }
    stream->filling -= frames;
}

/* Scales the values up to the next loss. What is not finite holds its channel's last value. */
static void place(eegdsp_stream *stream, size_t room) {
    const eegdsp_values *const values = &stream->values;
    const size_t first = stream->placed, most = eegdsp_min(room, values->frames - first);
    const uint8_t *const flags = values->flags + first;
    uint8_t *const marks = stream->marks + stream->frames;
    size_t frames = 0;
    do {
        marks[frames] |= flags[frames] & GAP;
    } while (++frames < most && values->lost[first + frames] == 0);

    for (size_t channel = 0; channel < stream->rules.channels; channel++) {
        const eegdsp_channel_rules rules = stream->channel[channel];
        const eegdsp_view in = eegdsp_from(values->numbers, channel, first);
        const double zero = stream->rules.zero;
        double *const y = stream->raw + channel * stream->stride + stream->frames;
        double held = stream->held[channel];
        for (size_t i = 0; i < frames; i++) {
            const double number = *(const double *)eegdsp_at(in, 0, i);
            const double x = (number - zero) * rules.scale;
            if (((number <= rules.rails[0][1] && number >= rules.rails[0][0]) ||
                 (number >= rules.rails[1][0] && number <= rules.rails[1][1])) &&
                !(flags[i] & EEGDSP_FRAME_BLANK)) {
                stream->clipped[channel]++;
            }
            if (isfinite(x) && !(flags[i] & INVALID)) {
                held = x;
            } else {
                marks[i] |= GAP;
            }
            y[i] = held;
        }
        stream->held[channel] = held;
    }
    stream->placed += frames;
    stream->frames += frames;
    stream->has_lost = false;
}

/* A channel's first value stands in for those before it, so that priming works. */
static bool has_first_values(eegdsp_stream *stream, bool is_last) {
    const bool gives_up = is_last || stream->frames > stream->rules.patience;
    for (size_t channel = 0; channel < stream->rules.channels; channel++) {
        if (isnan(stream->held[channel]) && !gives_up) {
            return false;
        }
    }
    for (size_t channel = 0; channel < stream->rules.channels; channel++) {
        double *const x = stream->raw + channel * stream->stride;
        double later = stream->held[channel] =
            isnan(stream->held[channel]) ? 0 : stream->held[channel];
        for (size_t i = stream->frames; i-- > 0;) {
            later = x[i] = isnan(x[i]) ? later : x[i];
        }
    }
    return true;
}

/* Filtering. */

static void filter(eegdsp_stream *stream, eegdsp_view in, size_t frames) {
    const eegdsp_view out = rows(stream->filtered, stream->stride);
    eegdsp_chain *const chain = stream->chain;
    eegdsp_predictor_append(&stream->predictor, in, frames);
    if (!chain) {
        for (size_t channel = 0; channel < stream->rules.channels; channel++) {
            memcpy(eegdsp_at(out, channel, stream->outputs), eegdsp_at(in, channel, 0),
                   frames * sizeof(double));
        }
        stream->outputs += frames;
        return;
    }
    if (!stream->is_primed) {
        const uint64_t position = stream->start + stream->ready;
        check_memory(stream, eegdsp_chain_prime(chain, in, position));
        stream->is_primed = true;
    }
    check_memory(stream, eegdsp_chain_run(chain, in, frames, &out, &stream->outputs));
    for (size_t i = 0; !stream->has_overflowed && i < chain->count; i++) {
        stream->has_overflowed = chain->stages[i].overflows.found;
        stream->status |= stream->has_overflowed ? EEGDSP_STREAM_OVERFLOWED : 0;
    }
}

/* Makes the frames ready, but for a gap that may yet be concealed when the next sample comes. */
static void release(eegdsp_stream *stream, bool is_last) {
    const uint8_t *const marks = stream->marks;
    if (!stream->has_values && !(stream->has_values = has_first_values(stream, is_last))) {
        return;
    }
    while (stream->ready < stream->frames) {
        const size_t first = stream->ready;
        const bool is_gap = marks[first] & GAP;
        size_t end = first + 1;
        while (end < stream->frames && (marks[end] & (GAP | BREAK)) == is_gap) {
            end++;
        }
        const size_t frames = end - first;
        eegdsp_view in = rows(stream->raw + first, stream->stride);
        stream->follows_break |= (marks[first] & BREAK) != 0;
        if (stream->follows_break && !is_gap) {
            stream->follows_break = stream->is_primed = false;
            eegdsp_predictor_reset(&stream->predictor);
        }
        if (is_gap && stream->chain && !stream->follows_break && !(marks[end] & BREAK) &&
            stream->gap_length == 0 && frames <= stream->rules.longest_concealed &&
            eegdsp_predictor_is_ready(&stream->predictor)) {
            if (end < stream->frames) {
                const eegdsp_view predicted = rows(stream->predicted, frames);
                eegdsp_predictor_fill(&stream->predictor, in, predicted, frames);
                in = predicted;
            } else if (!is_last) {
                return;
            }
        }
        if (stream->rules.history) {
            filter(stream, in, frames);
        }
        stream->gap_length = is_gap ? stream->gap_length + frames : 0;
        stream->gap_frames += is_gap ? frames : 0;
        stream->has_gaps |= marks[first] != 0;
        stream->ready = end;
    }
    stream->has_gaps |= (marks[stream->ready] & UNREPORTED) != 0;
}

/* How many frames may be placed before the next release. */
static size_t room_left(const eegdsp_stream *stream) {
    const size_t capacity = stream->rules.capacity, frames = stream->frames;
    const size_t room = frames < capacity ? capacity - frames : stream->ready == 0;
    return stream->has_values ? room : eegdsp_min(room, stream->rules.patience + 1 - frames);
}

unsigned eegdsp_stream_resume(eegdsp_stream *stream) {
    const uint64_t mode = eegdsp_enter_ieee_mode();
    while (stream->filling || stream->placed < stream->values.frames || stream->decoder) {
        const size_t room = room_left(stream);
        if (room == 0) {
            stream->status |= EEGDSP_STREAM_FULL;
            break;
        } else if (stream->filling) {
            fill(stream, room);
        } else if (stream->placed == stream->values.frames) {
            decode(stream);
        } else if (!stream->has_lost && stream->values.lost[stream->placed]) {
            begin_loss(stream, stream->values.lost[stream->placed]);
            stream->has_lost = true;
        } else {
            place(stream, room);
        }
        release(stream, false);
    }
    eegdsp_leave_ieee_mode(mode);
    return take_status(stream);
}

unsigned eegdsp_stream_feed_bytes(eegdsp_stream *stream, eegdsp_bulk *decoder, const uint8_t *bytes,
                                  size_t size, bool last) {
    stream->decoder = decoder;
    stream->bytes = (eegdsp_input){bytes, size, 0, last};
    return eegdsp_stream_resume(stream);
}

unsigned eegdsp_stream_feed_values(eegdsp_stream *stream, eegdsp_values values) {
    take_values(stream, values);
    return eegdsp_stream_resume(stream);
}

unsigned eegdsp_stream_break(eegdsp_stream *stream, int64_t lost) {
    stream->is_opening = true;
    stream->was_blank = stream->has_index = false;
    if (stream->frames == 1 && !stream->has_values && isnan(stream->held[0])) {
        stream->frames = stream->marks[0] = 0; /* the first run had no signal */
    }
    if (stream->start + stream->frames > 0) {
        begin_loss(stream, limited(stream, lost, stream->rules.breaks, &stream->filled_breaks));
        release(stream, false);
    }
    return eegdsp_stream_resume(stream);
}

unsigned eegdsp_stream_end(eegdsp_stream *stream) {
    release(stream, true);
    return take_status(stream);
}

unsigned eegdsp_stream_set_chain(eegdsp_stream *stream, eegdsp_chain *chain) {
    const eegdsp_predictor *const past = &stream->predictor;
    eegdsp_chain_free(stream->chain);
    stream->chain = chain;
    stream->has_overflowed = false;
    stream->is_primed = past->frames > 0;
    if (chain && stream->is_primed) {
        const size_t oldest = eegdsp_predictor_index(past, past->frames);
        const size_t to_end = eegdsp_min(past->frames, past->length - oldest);
        const eegdsp_view ring = rows(past->history, past->length);
        const eegdsp_view older = eegdsp_from(ring, 0, oldest);
        const uint64_t position = stream->start + stream->ready - past->frames;
        /* One sample would carry the hum, which a slow high-pass takes seconds to forget. */
        eegdsp_predictor_mean(past, stream->predicted);
        check_memory(stream, eegdsp_chain_prime(chain, rows(stream->predicted, 1), position) &&
                                 eegdsp_chain_run(chain, older, to_end, NULL, NULL) &&
                                 eegdsp_chain_run(chain, ring, past->frames - to_end, NULL, NULL));
        for (size_t i = 0; i < chain->count; i++) {
            eegdsp_stage *const stage = &chain->stages[i];
            stage->overflows.found = false;
            memset(stage->overflows.counts, 0, stage->filter->spec.outputs * sizeof(uint64_t));
        }
    }
    return take_status(stream);
}

/* Reading. */

bool eegdsp_stream_next_gap(eegdsp_stream *stream, size_t *frame, size_t *length) {
    uint8_t *const marks = stream->marks;
    size_t first = *frame, end;
    while (first < stream->ready && !(marks[first] & (GAP | UNREPORTED))) {
        first++;
    }
    const bool is_break = marks[first] & UNREPORTED;
    for (end = first; end < stream->ready && (marks[end] & (GAP | UNREPORTED)) == GAP; end++) {
    }
    marks[first] &= (uint8_t)~UNREPORTED;
    *frame = first;
    *length = end - first;
    return is_break || end > first;
}

void eegdsp_stream_read(eegdsp_stream *stream, double *raw, double *filtered) {
    const size_t ready = stream->ready, waiting = stream->frames - ready;
    for (size_t channel = 0; channel < stream->rules.channels; channel++) {
        double *const row = stream->raw + channel * stream->stride;
        memcpy(raw + channel * ready, row, ready * sizeof *row);
        memmove(row, row + ready, waiting * sizeof *row);
    }
    for (size_t i = 0; stream->rules.history && i < stream->rules.filtered_channels; i++) {
        memcpy(filtered + i * stream->outputs, stream->filtered + i * stream->stride,
               stream->outputs * sizeof *filtered);
    }
    memmove(stream->marks, stream->marks + ready, waiting + 1);
    memset(stream->marks + waiting + 1, 0, ready);
    stream->start += ready;
    stream->frames = waiting;
    stream->ready = stream->outputs = 0;
    stream->has_gaps = false;
}
