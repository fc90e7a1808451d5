/* The stream engine: from a board's bytes, or a file's numbers, to filtered microvolts.
 *
 *     bytes - decoder - numbers - restarts and losses - scale - raw - concealment - chain -
 * filtered
 *
 * A lost sample holds the last good value in `raw`, and is reported as a gap. Where the length of a
 * loss is not known there is a break, after which the chain is primed again. Any split of the input
 * gives the same frames, gaps and counters.
 *
 * Frames wait in a buffer of fixed size until they are read. Every call that takes input returns
 * flags. With EEGDSP_STREAM_FULL, read and then call eegdsp_stream_resume; until that flag is gone,
 * the input must stay in place and no other may be given. Calls on one stream must not overlap.
 *
 * This is the interface to the Python binding, not a public one.
 */
#ifndef EEGDSP_STREAM_H
#define EEGDSP_STREAM_H

#include "eegdsp_bulk.h"
#include "eegdsp_chain.h"
#include "eegdsp_predictor.h"

/* In place of a number of lost frames: a break. */
#define EEGDSP_BREAK (-1)

/* A wild counter, clock or file must not fill the disk. A loss becomes a break if it would take the
 * filled frames past `free`, and `per_frame` more for each that was measured.
 */
typedef struct {
    double free, per_frame;
} eegdsp_filling;

enum {
    EEGDSP_STREAM_FULL = 1,
    EEGDSP_STREAM_NO_MEMORY = 2,
    EEGDSP_STREAM_RESTARTED = 4,  /* the input had a break */
    EEGDSP_STREAM_NOT_FILLED = 8, /* a loss was too long, and became one */
    EEGDSP_STREAM_OVERFLOWED = 16 /* for the first time in this chain */
};

/* What the caller knows of a frame. */
enum {
    EEGDSP_FRAME_FILLED = 1,   /* it is in a gap already */
    EEGDSP_FRAME_BLANK = 2,    /* the board sent nothing but zeros */
    EEGDSP_FRAME_FIRST = 4,    /* its counter has a value that a run starts at */
    EEGDSP_FRAME_UNCOUNTED = 8 /* it has no counter */
};

/* Where a protocol's fields, as in eegdsp_block, tell of the time line. An absent one has size 0.
 */
typedef struct {
    eegdsp_number counter;
    uint32_t first_counters; /* bit n is set if a run may start at n */
    eegdsp_number overruns;  /* a running count of samples that the board missed */
    bool has_node_words;     /* an int32_t a channel, negative if that node's sample is missing */
    bool has_float_counts;
} eegdsp_packet_rules;

typedef struct {
    double scale;
    double rails[2][2]; /* the least and the greatest number that is at each rail */
} eegdsp_channel_rules;

typedef struct {
    size_t channels;
    size_t filtered_channels;      /* that every chain gives; `channels` if there is none */
    double zero;                   /* microvolts = (number - zero) scale */
    bool starts_blank;             /* a run may begin with a frame of zeros */
    bool starts_stale;             /* a run's first frame is never signal */
    double longest_gap;            /* in frames */
    eegdsp_filling losses, breaks; /* the limits before a frame, and at eegdsp_stream_break */
    size_t capacity;               /* the frames that may wait to be read */
    size_t patience;          /* the frames that may wait for every channel to have a first value */
    size_t history;           /* the frames that prediction looks back; 0: there is never a chain */
    size_t longest_concealed; /* at most `history`; a longer gap is filtered as it is held */
    eegdsp_packet_rules packets;
} eegdsp_stream_rules;

/* Frames of doubles, any of which may be NaN. */
typedef struct {
    eegdsp_view numbers;
    int64_t *lost;  /* before each frame, or EEGDSP_BREAK; changed to what the stream makes of it */
    uint8_t *flags; /* changed too */
    size_t frames;
} eegdsp_values;

/* The fields up to `chain` may be read. */
typedef struct {
    eegdsp_stream_rules rules;
    uint64_t start;        /* of the buffer: the frames that have been read */
    size_t frames, ready;  /* in the buffer: in all, and those that can be read */
    size_t outputs;        /* the filtered frames that the ready ones gave */
    bool has_gaps;         /* among those, or a break */
    uint64_t gap_frames;   /* so far */
    uint64_t false_losses; /* frames that the decoder counts as lost, where the board restarted */
    uint64_t overruns;     /* so far */
    uint64_t *clipped;     /* for each channel */
    double measured;       /* the frames so far that arrived */
    eegdsp_chain *chain;   /* may be null */

    const eegdsp_channel_rules *channel;
    unsigned status;

    eegdsp_bulk *decoder; /* null once `bytes` are used up */
    eegdsp_input bytes;
    eegdsp_block block;
    eegdsp_values decoded;
    int64_t next_index;
    uint32_t last_counter, last_overruns;
    bool has_index, has_overruns;

    eegdsp_values values;
    size_t placed;                       /* of those */
    uint64_t filling;                    /* frames to fill before the next is placed */
    bool has_lost;                       /* the loss before the next has begun */
    double filled_losses, filled_breaks; /* frames so far */
    bool is_opening, was_blank;

    size_t stride; /* of the buffer's rows */
    double *raw, *filtered, *predicted, *held;
    uint8_t *marks; /* one for each frame, and one for the next */
    bool has_values;

    eegdsp_predictor predictor;
    size_t gap_length; /* so far, of the gap that the ready frames end in */
    bool is_primed, follows_break, has_overflowed;
} eegdsp_stream;

/* `channel` has an element for each, and is borrowed. Null if memory ran out. */
eegdsp_stream *eegdsp_stream_new(const eegdsp_stream_rules *rules,
                                 const eegdsp_channel_rules *channel);
void eegdsp_stream_free(eegdsp_stream *stream);

/* Lets a new stream with the same rules count on from where `other` is, without its signal. */
void eegdsp_stream_follow(eegdsp_stream *stream, const eegdsp_stream *other);

/* With `last`, the decoder gives up what it holds back. */
unsigned eegdsp_stream_feed_bytes(eegdsp_stream *stream, eegdsp_bulk *decoder, const uint8_t *bytes,
                                  size_t size, bool last);
unsigned eegdsp_stream_feed_values(eegdsp_stream *stream, eegdsp_values values);

/* What comes next does not continue what came before: `lost` frames are missing, or EEGDSP_BREAK.
 * Before the first frame there is no time to keep.
 */
unsigned eegdsp_stream_break(eegdsp_stream *stream, int64_t lost);

/* Nothing comes next, so the frames that waited for a later one become ready. */
unsigned eegdsp_stream_end(eegdsp_stream *stream);
unsigned eegdsp_stream_resume(eegdsp_stream *stream);

/* Does to `lost` what feeding would do to keep within the limits, and places no frame.
 * Each loss comes before `run` measured frames.
 */
unsigned eegdsp_stream_limit(eegdsp_stream *stream, int64_t *lost, size_t count, size_t run);

/* Takes `chain`, which may be null, for the frames that are not ready yet. It is primed with the
 * history's mean and runs over it, so that it begins as if it had always been there. It must
 * decimate as the last did.
 */
unsigned eegdsp_stream_set_chain(eegdsp_stream *stream, eegdsp_chain *chain);

/* Finds the first gap at or after *frame among the ready ones. A break has length 0, and is found
 * only once.
 */
bool eegdsp_stream_next_gap(eegdsp_stream *stream, size_t *frame, size_t *length);

/* Moves the ready frames out, as rows of `ready` and of `outputs` doubles. Without a history there
 * is only `raw`.
 */
void eegdsp_stream_read(eegdsp_stream *stream, double *raw, double *filtered);

#endif
