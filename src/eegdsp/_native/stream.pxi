# The stream engine of csrc/host/stream. eegdsp.streaming checks the arguments.

cdef extern from "eegdsp_stream.h" nogil:
    enum:
        EEGDSP_BREAK
        EEGDSP_PREDICTOR_MIN_HISTORY
        EEGDSP_STREAM_FULL, EEGDSP_STREAM_NO_MEMORY, EEGDSP_STREAM_RESTARTED
        EEGDSP_STREAM_NOT_FILLED, EEGDSP_STREAM_OVERFLOWED
        EEGDSP_FRAME_FILLED, EEGDSP_FRAME_BLANK, EEGDSP_FRAME_FIRST, EEGDSP_FRAME_UNCOUNTED

    ctypedef struct eegdsp_overflows:
        uint64_t *counts
        bint found
        size_t section
    ctypedef struct eegdsp_stage:
        eegdsp_host_filter *filter
        bint is_watched
        eegdsp_overflows overflows
    ctypedef struct eegdsp_chain:
        size_t count
        eegdsp_stage *stages
    ctypedef struct eegdsp_packet_rules:
        eegdsp_number counter, overruns
        uint32_t first_counters
        bint has_node_words, has_float_counts
    ctypedef struct eegdsp_channel_rules:
        pass
    ctypedef struct eegdsp_filling:
        double free, per_frame
    ctypedef struct eegdsp_stream_rules:
        size_t channels, filtered_channels, capacity, patience, history, longest_concealed
        double zero, longest_gap
        bint starts_blank, starts_stale
        eegdsp_filling losses, breaks
        eegdsp_packet_rules packets
    ctypedef struct eegdsp_values:
        eegdsp_view numbers
        int64_t *lost
        uint8_t *flags
        size_t frames
    ctypedef struct eegdsp_stream:
        eegdsp_stream_rules rules
        uint64_t start, gap_frames, false_losses, overruns
        size_t frames, ready, outputs
        bint has_gaps
        double measured
        uint64_t *clipped
        eegdsp_chain *chain

    eegdsp_chain *eegdsp_chain_new(const eegdsp_stage *, size_t count, const eegdsp_kernels *)
    eegdsp_stream *eegdsp_stream_new(const eegdsp_stream_rules *, const eegdsp_channel_rules *)
    void eegdsp_stream_free(eegdsp_stream *)
    void eegdsp_stream_follow(eegdsp_stream *, const eegdsp_stream *other)
    unsigned eegdsp_stream_feed_bytes(eegdsp_stream *, eegdsp_bulk *, const uint8_t *, size_t, bint)
    unsigned eegdsp_stream_feed_values(eegdsp_stream *, eegdsp_values)
    unsigned eegdsp_stream_break(eegdsp_stream *, int64_t lost)
    unsigned eegdsp_stream_end(eegdsp_stream *)
    unsigned eegdsp_stream_resume(eegdsp_stream *)
    unsigned eegdsp_stream_limit(eegdsp_stream *, int64_t *lost, size_t count, size_t run)
    unsigned eegdsp_stream_set_chain(eegdsp_stream *, eegdsp_chain *)
    bint eegdsp_stream_next_gap(eegdsp_stream *, size_t *frame, size_t *length)
    void eegdsp_stream_read(eegdsp_stream *, double *raw, double *filtered)

BREAK = EEGDSP_BREAK
MIN_HISTORY = EEGDSP_PREDICTOR_MIN_HISTORY
FULL, RESTARTED = EEGDSP_STREAM_FULL, EEGDSP_STREAM_RESTARTED
NOT_FILLED, OVERFLOWED = EEGDSP_STREAM_NOT_FILLED, EEGDSP_STREAM_OVERFLOWED
FILLED, BLANK = EEGDSP_FRAME_FILLED, EEGDSP_FRAME_BLANK
FIRST, UNCOUNTED = EEGDSP_FRAME_FIRST, EEGDSP_FRAME_UNCOUNTED


cdef inline unsigned checked(unsigned status) except? 0:
    if status & EEGDSP_STREAM_NO_MEMORY:
        raise MemoryError()
    return status


@cython.auto_pickle(False)
cdef class StreamEngine:
    """The methods that take input return the C's flags. Calls must not overlap."""

    cdef eegdsp_stream *stream
    cdef object channel_rules, stages, borrowed  # what the C has pointers into

    def __init__(self, eegdsp_stream_rules rules, const double[:, ::1] channel_rules):
        self.channel_rules = channel_rules
        self.stream = eegdsp_stream_new(&rules, <const eegdsp_channel_rules *>&channel_rules[0, 0])
        if self.stream == NULL:
            raise MemoryError()

    def __dealloc__(self):
        eegdsp_stream_free(self.stream)

    def _follow(self, StreamEngine other not None):
        eegdsp_stream_follow(self.stream, other.stream)

    def _feed_bytes(self, BulkDecoder decoder not None, bytes data not None, bint last):
        cdef const uint8_t *first = data
        cdef size_t size = len(data)
        cdef unsigned status
        self.borrowed = decoder, data
        if size < MIN_BYTES_WITHOUT_GIL:
            return checked(eegdsp_stream_feed_bytes(self.stream, decoder.bulk, first, size, last))
        with decoder.lock, nogil:
            status = eegdsp_stream_feed_bytes(self.stream, decoder.bulk, first, size, last)
        return checked(status)

    def _feed_values(self, const double[:, :] numbers, int64_t[::1] lost, uint8_t[::1] flags):
        cdef size_t frames = numbers.shape[1]
        cdef unsigned status
        if <size_t>numbers.shape[0] != self.stream.rules.channels or not (
            0 < numbers.shape[1] == lost.shape[0] == flags.shape[0]
        ):
            raise ValueError("the frames do not have the stream's shape")
        cdef eegdsp_view view = eegdsp_view(
            <char *>&numbers[0, 0], numbers.strides[0], numbers.strides[1]
        )
        cdef eegdsp_values values = eegdsp_values(view, &lost[0], &flags[0], frames)
        self.borrowed = numbers, lost, flags
        if numbers.shape[0] * numbers.shape[1] < MIN_SAMPLES_WITHOUT_GIL:
            return checked(eegdsp_stream_feed_values(self.stream, values))
        with nogil:
            status = eegdsp_stream_feed_values(self.stream, values)
        return checked(status)

    def resume(self):
        cdef unsigned status
        with nogil:
            status = eegdsp_stream_resume(self.stream)
        return checked(status)

    def _break(self, int64_t lost):
        return checked(eegdsp_stream_break(self.stream, lost))

    def _end(self):
        return checked(eegdsp_stream_end(self.stream))

    def _limit(self, int64_t[::1] lost, size_t run):
        return eegdsp_stream_limit(self.stream, &lost[0], len(lost), run) if len(lost) else 0

    def _set_chain(self, tuple stages, watched):
        """`stages` are kernels that nothing else uses."""
        cdef eegdsp_chain *chain = NULL
        cdef bytearray room = bytearray(len(stages) * sizeof(eegdsp_stage))
        cdef eegdsp_stage *listed = <eegdsp_stage *><char *>room
        cdef Py_ssize_t i
        cdef size_t outputs = self.stream.rules.channels
        if stages:
            outputs = (<Kernel?>stages[-1]).outputs
        if outputs != self.stream.rules.filtered_channels:
            raise ValueError("the chain does not give the stream's number of channels")
        for i in range(len(stages)):
            listed[i].filter, listed[i].is_watched = &(<Kernel?>stages[i]).filter, watched[i]
        if stages:
            chain = eegdsp_chain_new(listed, len(stages), kernels)
            if chain == NULL:
                raise MemoryError()
        cdef unsigned status = eegdsp_stream_set_chain(self.stream, chain)
        self.stages = stages
        return checked(status)

    def _first_overflow(self):
        """The stage's index, and in a fixed-point cascade the section's number."""
        cdef eegdsp_stage *stages = self.stream.chain.stages
        cdef size_t i = 0
        while not stages[i].overflows.found:
            i += 1
        return i, stages[i].overflows.section

    def _overflows(self, size_t stage):
        """For each channel that the stage gives."""
        cdef uint64_t *counts = self.stream.chain.stages[stage].overflows.counts
        return [counts[i] for i in range((<Kernel>self.stages[stage]).outputs)]

    def _vector_frames(self):
        """For each stage, the frames that vector kernels have done."""
        return [(<Kernel>stage).filter.time for stage in self.stages]

    def _read(self):
        """The first frame's position, filtered frames, raw frames and gaps; or else None."""
        cdef eegdsp_stream *stream = self.stream
        if not stream.ready and not stream.has_gaps:
            return None
        cdef uint64_t start = stream.start
        cdef size_t frame = 0, length = 0
        gaps = [] if stream.has_gaps else ()
        while stream.has_gaps and eegdsp_stream_next_gap(stream, &frame, &length):
            gaps.append((start + frame, length))
            frame += length
        cdef cnp.ndarray raw = new_rows(stream.rules.channels, stream.ready)
        cdef cnp.ndarray data = raw
        if stream.rules.history:
            data = new_rows(stream.rules.filtered_channels, stream.outputs)
        eegdsp_stream_read(stream, <double *>raw.data, <double *>data.data)
        return start, data, raw, gaps

    @property
    def samples(self):
        """The frames so far, before any decimation and with those in gaps."""
        return self.stream.start + self.stream.frames

    @property
    def position(self):
        """Of the first frame that has not been read."""
        return self.stream.start

    @property
    def ready(self):
        """The frames that can be read."""
        return self.stream.ready

    @property
    def gap_samples(self):
        return self.stream.gap_frames

    @property
    def measured(self):
        """The frames so far that arrived."""
        return <uint64_t>self.stream.measured

    def _counters(self):
        """The false losses and the overruns, and for each channel its clipping."""
        cdef eegdsp_stream *stream = self.stream
        clipped = [stream.clipped[i] for i in range(stream.rules.channels)]
        return stream.false_losses, stream.overruns, clipped


cdef inline cnp.ndarray new_rows(size_t channels, size_t frames):
    cdef cnp.npy_intp[2] shape = [channels, frames]
    return cnp.PyArray_EMPTY(2, shape, cnp.NPY_FLOAT64, 0)
