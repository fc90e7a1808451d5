"""The board programs of csrc/firmware on their test bench."""

from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memcpy

cdef extern from "eegdsp_bench.h":
    ctypedef struct eegdsp_bench_settings:
        int32_t channels

    ctypedef struct eegdsp_bench:
        eegdsp_bench_settings settings
        void *listener
        void (*on_byte)(void *, uint8_t) noexcept
        bint streaming
        uint8_t rate

    ctypedef struct eegdsp_bench_program:
        const char *name
        size_t size
        int (*start)(eegdsp_bench *, void *) noexcept

    const eegdsp_bench_program *eegdsp_bench_programs
    void eegdsp_bench_finish(eegdsp_bench *)
    void eegdsp_bench_send(eegdsp_bench *, uint8_t)
    void eegdsp_bench_sample(eegdsp_bench *, const int32_t *)


cdef void transmit(void *listener, uint8_t byte) noexcept:
    (<bytearray>listener).append(byte)


cdef class Bench:
    cdef eegdsp_bench bench
    cdef void *board
    cdef bytearray sent

    def __cinit__(self, str name not None, bytes settings not None):
        cdef const eegdsp_bench_program *program = eegdsp_bench_programs
        while program.name != NULL and program.name.decode("ascii") != name:
            program += 1
        if program.name == NULL:
            raise ValueError(f"the bench has no {name} board")
        if len(settings) != sizeof(eegdsp_bench_settings):
            raise ValueError("the bench settings have the wrong size")
        memcpy(&self.bench.settings, <const char *>settings, sizeof(eegdsp_bench_settings))
        self.sent = bytearray()
        self.bench.listener = <void *>self.sent
        self.bench.on_byte = transmit
        self.board = PyMem_Calloc(1, program.size)
        if self.board == NULL:
            raise MemoryError
        if program.start(&self.bench, self.board) != 0:
            raise ValueError(f"the {name} board refuses these settings")

    def __dealloc__(self):
        PyMem_Free(self.board)

    @property
    def streaming(self):
        return self.bench.streaming

    @property
    def rate(self):
        return self.bench.rate

    def send(self, bytes data not None):
        cdef uint8_t byte
        for byte in data:
            eegdsp_bench_send(&self.bench, byte)
        return self.drain()

    def sample(self, const int32_t[:, ::1] frames not None):
        cdef Py_ssize_t i
        if frames.shape[1] != self.bench.settings.channels:
            raise ValueError("the frames have the wrong number of channels")
        for i in range(frames.shape[0]):
            eegdsp_bench_sample(&self.bench, &frames[i, 0])
        eegdsp_bench_finish(&self.bench)
        return self.drain()

    cdef bytes drain(self):
        cdef bytes sent = bytes(self.sent)
        self.sent.clear()
        return sent
