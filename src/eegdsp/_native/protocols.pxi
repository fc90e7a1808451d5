# Calls into csrc/protocols. eegdsp.protocols checks the arguments.

cdef extern from "eegdsp_described.h" nogil:
    ctypedef struct eegdsp_number:
        uint16_t offset
        uint8_t size
        bint little_endian
    ctypedef struct eegdsp_checksum:
        uint8_t kind
        uint16_t first
        eegdsp_number number
        uint32_t polynomial, initial, final_xor
    ctypedef struct eegdsp_layout:
        uint16_t size, channels
        uint8_t[4] sync, end
        uint8_t sync_size, end_size, sample_kind, sample_bits
        eegdsp_number counter, sample
        eegdsp_checksum checksum
    int eegdsp_described_check(const eegdsp_layout *)

cdef extern from "eegdsp_bulk.h" nogil:
    ctypedef struct eegdsp_decoder_stats:
        uint64_t packets, lost, repeated, rejected, skipped_bytes, decoded_bytes
    ctypedef struct eegdsp_decoder:
        eegdsp_decoder_stats stats
    ctypedef struct eegdsp_protocol:
        pass
    ctypedef enum eegdsp_bulk_result:
        EEGDSP_BULK_DONE, EEGDSP_BULK_FULL, EEGDSP_BULK_NO_MEMORY
    ctypedef struct eegdsp_block:
        int32_t *counts
        uint8_t *fields
        int64_t *index
        size_t capacity, frames
    ctypedef struct eegdsp_input:
        const uint8_t *bytes
        size_t size, lent
        bint last
    ctypedef struct eegdsp_encoding:
        const eegdsp_protocol *protocol
        uint16_t channels
        uint8_t samples_per_packet
        uint32_t counter
        const int32_t *counts
        const uint8_t *fields
        size_t field_count, frames
        const eegdsp_layout *layout
    ctypedef struct eegdsp_reading:
        pass
    ctypedef struct eegdsp_bulk:
        uint16_t channels
        size_t field_count, reading_count
        eegdsp_decoder decoder
        eegdsp_reading *readings
    uint16_t eegdsp_decoder_pending(const eegdsp_decoder *)
    const eegdsp_protocol *eegdsp_find_protocol(const char *)
    eegdsp_bulk *eegdsp_bulk_new(const eegdsp_protocol *, uint16_t, const eegdsp_layout *)
    void eegdsp_bulk_free(eegdsp_bulk *)
    void eegdsp_bulk_copy(eegdsp_bulk *, const eegdsp_bulk *)
    size_t eegdsp_bulk_expected_frames(const eegdsp_bulk *, size_t)
    eegdsp_bulk_result eegdsp_bulk_decode(eegdsp_bulk *, eegdsp_input *, eegdsp_block *)
    size_t eegdsp_bulk_encode(const eegdsp_encoding *, uint8_t *)
    size_t EEGDSP_BULK_MAX_FRAME_SIZE(size_t)

cdef extern from "eegdsp_thinkgear.h":
    enum: EEGDSP_THINKGEAR_BUFFER_SIZE
    size_t eegdsp_thinkgear_encode(uint8_t *, const uint8_t *, size_t)

cdef extern from "eegdsp_command.h":
    ctypedef struct eegdsp_command:
        uint8_t command, mask
    ctypedef struct eegdsp_command_decoder:
        pass
    ctypedef void *eegdsp_command_set
    eegdsp_command_set eegdsp_veerg_commands
    int eegdsp_command_decoder_init(eegdsp_command_decoder *, eegdsp_command_set)
    bint eegdsp_command_decoder_put(eegdsp_command_decoder *, uint8_t, eegdsp_command *)

cdef enum:
    # Below this, giving up the GIL costs more than the decoding.
    MIN_BYTES_WITHOUT_GIL = 16384


cdef class Block:
    """The arrays behind an eegdsp_block. The fields lie in spare rows, after the counts."""

    cdef cnp.ndarray rows, index
    cdef eegdsp_block c

    cdef int resize(self, size_t channels, size_t field_count, size_t capacity) except -1:
        cdef cnp.npy_intp[2] shape = [channels + (field_count + 3) // 4, capacity]
        cdef cnp.ndarray rows = cnp.PyArray_EMPTY(2, shape, cnp.NPY_INT32, 0)
        cdef cnp.ndarray index = cnp.PyArray_EMPTY(1, &shape[1], cnp.NPY_INT64, 0)
        cdef int32_t *new_rows = <int32_t *>cnp.PyArray_DATA(rows)
        cdef uint8_t *fields = <uint8_t *>(new_rows + channels * capacity)
        cdef size_t row
        if self.c.frames:
            memcpy(cnp.PyArray_DATA(index), self.c.index, self.c.frames * sizeof(int64_t))
            memcpy(fields, self.c.fields, self.c.frames * field_count)
            for row in range(channels):
                memcpy(
                    new_rows + row * capacity,
                    self.c.counts + row * self.c.capacity,
                    self.c.frames * sizeof(int32_t),
                )
        self.rows, self.index = rows, index
        self.c.counts, self.c.fields = new_rows, fields
        self.c.index = <int64_t *>cnp.PyArray_DATA(index)
        self.c.capacity = capacity
        return 0

    cdef cnp.ndarray first_rows(self, size_t count):
        """rows[:count, :frames], in a fraction of the time that slicing takes."""
        cdef cnp.npy_intp[2] shape = [count, self.c.frames]
        cdef cnp.ndarray view = cnp.PyArray_New(
            cnp.ndarray, 2, shape, cnp.NPY_INT32, cnp.PyArray_STRIDES(self.rows), self.c.counts,
            0, cnp.NPY_ARRAY_WRITEABLE, None,
        )
        cnp.set_array_base(view, self.rows)
        return view


cdef class BulkDecoder:
    cdef eegdsp_bulk *bulk
    cdef cython.pymutex lock
    cdef tuple layout

    def __cinit__(self, str protocol, uint16_t channels, read_aux, layout=None):
        cdef eegdsp_layout room
        self.bulk = eegdsp_bulk_new(find(protocol), channels, as_struct(layout, &room))
        if self.bulk == NULL:
            raise MemoryError(f"cannot make a decoder of {channels} channels")
        self.layout = read_aux, channels, self.bulk.field_count

    def __dealloc__(self):
        eegdsp_bulk_free(self.bulk)

    def decode(self, data, bint last):
        """Returns the counts, the index, and the other fields as a PackedAux."""
        cdef Py_buffer view
        cdef eegdsp_input source
        get_bytes(data, &view)
        try:
            source = eegdsp_input(<const uint8_t *>view.buf, view.len, 0, last)
            with self.lock:
                return self.drain(&source)
        finally:
            PyBuffer_Release(&view)

    cdef tuple drain(self, eegdsp_input *source):
        cdef Block block = Block.__new__(Block)
        cdef size_t channels = self.bulk.channels, fields = self.bulk.field_count
        cdef eegdsp_bulk_result result
        block.resize(channels, fields, eegdsp_bulk_expected_frames(self.bulk, source.size))
        while True:
            if source.size < MIN_BYTES_WITHOUT_GIL:
                result = eegdsp_bulk_decode(self.bulk, source, &block.c)
            else:
                with nogil:
                    result = eegdsp_bulk_decode(self.bulk, source, &block.c)
            if result != EEGDSP_BULK_FULL:
                break
            try:
                block.resize(channels, fields, 2 * block.c.capacity + 1)
            except MemoryError:
                self.discard(source, block)
                raise
        if result == EEGDSP_BULK_NO_MEMORY:
            raise MemoryError("no memory left for readings")

        cdef size_t size = self.bulk.reading_count * sizeof(eegdsp_reading)
        self.bulk.reading_count = 0
        readings = PyBytes_FromStringAndSize(<const char *>self.bulk.readings, size)
        index = block.index if block.c.frames == block.c.capacity else block.index[:block.c.frames]
        return block.first_rows(channels), index, (self.layout, block.rows, index, readings)

    cdef void discard(self, eegdsp_input *source, Block block) noexcept:
        """Use up the input, so that the decoder keeps no pointer into it."""
        block.c.frames = 0
        while block.c.capacity and (
            eegdsp_bulk_decode(self.bulk, source, &block.c) == EEGDSP_BULK_FULL
        ):
            block.c.frames = 0

    def copy_to(self, BulkDecoder twin not None):
        """`twin` is new, and was made with the same arguments."""
        with self.lock:
            eegdsp_bulk_copy(twin.bulk, self.bulk)

    def stats(self):
        cdef eegdsp_decoder_stats s
        cdef uint16_t pending
        with self.lock:
            s = self.bulk.decoder.stats
            pending = eegdsp_decoder_pending(&self.bulk.decoder)
        return s.packets, s.lost, s.repeated, s.rejected, s.skipped_bytes, s.decoded_bytes, pending


cdef const eegdsp_protocol *find(str name) except NULL:
    cdef const eegdsp_protocol *protocol = eegdsp_find_protocol(name.encode())
    if protocol == NULL:
        raise ValueError(f"eegdsp_protocols.c has no protocol {name!r}")
    return protocol


cdef const eegdsp_layout *as_struct(object layout, eegdsp_layout *room) except? NULL:
    if layout is None:
        return NULL
    room[0] = layout
    if eegdsp_described_check(room):
        raise ValueError(f"eegdsp_described.c refuses the layout {layout}")
    return room


cdef int get_bytes(object data, Py_buffer *view) except -1:
    if type(data) is not bytes:
        try:
            data = memoryview(data)
        except TypeError:
            raise TypeError(f"data must be bytes, got {type(data).__name__}") from None
        if data.itemsize != 1:
            raise TypeError(f"data must be bytes, got items of {data.itemsize} bytes each")
        if not data.c_contiguous:
            data = data.tobytes()
    return PyObject_GetBuffer(data, view, PyBUF_SIMPLE)


cdef class CommandMachine:
    cdef eegdsp_command_decoder decoder

    def __cinit__(self):
        eegdsp_command_decoder_init(&self.decoder, eegdsp_veerg_commands)

    def copy_to(self, CommandMachine twin not None):
        twin.decoder = self.decoder

    def feed(self, data):
        cdef Py_buffer view
        cdef eegdsp_command found
        cdef Py_ssize_t i
        commands = []
        get_bytes(data, &view)
        try:
            for i in range(view.len):
                if eegdsp_command_decoder_put(&self.decoder, (<uint8_t *>view.buf)[i], &found):
                    commands.append((found.command, found.mask))
        finally:
            PyBuffer_Release(&view)
        return commands


@cython.boundscheck(False)
def encode(
    str protocol,
    const int32_t[:, ::1] counts,
    const uint8_t[:, ::1] fields,
    uint32_t counter,
    uint8_t samples_per_packet,
    layout=None,
):
    """Both arrays have a row a frame."""
    cdef eegdsp_layout described
    cdef eegdsp_encoding job = eegdsp_encoding(
        find(protocol),
        counts.shape[1],
        samples_per_packet,
        counter,
        &counts[0, 0],
        &fields[0, 0],
        fields.shape[1],
        counts.shape[0],
        as_struct(layout, &described),
    )
    cdef size_t size = job.frames * (
        job.layout.size if job.layout else EEGDSP_BULK_MAX_FRAME_SIZE(job.channels)
    )
    cdef bytes room = PyBytes_FromStringAndSize(NULL, size)
    cdef uint8_t *out = room
    with nogil:
        size = eegdsp_bulk_encode(&job, out)
    return room[:size]


def thinkgear_packet(bytes payload):
    cdef uint8_t[EEGDSP_THINKGEAR_BUFFER_SIZE] packet
    return packet[:eegdsp_thinkgear_encode(packet, payload, len(payload))]
