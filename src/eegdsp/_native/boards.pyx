"""The board programs of csrc/firmware on their test bench."""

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

    ctypedef struct eegdsp_veerg_board:
        pass
    ctypedef struct eegdsp_nctu16_board:
        pass
    ctypedef struct eegdsp_modulareeg_board:
        pass
    ctypedef struct eegdsp_node_board:
        pass

    int eegdsp_bench_start_veerg(eegdsp_bench *, eegdsp_veerg_board *)
    int eegdsp_bench_start_nctu16(eegdsp_bench *, eegdsp_nctu16_board *)
    int eegdsp_bench_start_modulareeg(eegdsp_bench *, eegdsp_modulareeg_board *)
    int eegdsp_bench_start_node(eegdsp_bench *, eegdsp_node_board *)
    void eegdsp_bench_send(eegdsp_bench *, uint8_t)
    void eegdsp_bench_sample(eegdsp_bench *, const int32_t *)

cdef union AnyBoard:
    eegdsp_veerg_board veerg
    eegdsp_nctu16_board nctu16
    eegdsp_modulareeg_board modulareeg
    eegdsp_node_board node

# One byte or sample makes a board send at most 16 node packets of 204 bytes.
cdef enum:
    UART_SIZE = 4096

cdef struct Uart:
    size_t size
    uint8_t data[UART_SIZE]


cdef void transmit(void *listener, uint8_t byte) noexcept:
    cdef Uart *uart = <Uart *>listener
    if uart.size < UART_SIZE:
        uart.data[uart.size] = byte
        uart.size += 1


cdef class Bench:
    cdef eegdsp_bench bench
    cdef AnyBoard board
    cdef Uart uart

    def __cinit__(self, str program, bytes settings not None):
        cdef int status = -1
        if len(settings) != sizeof(eegdsp_bench_settings):
            raise ValueError("the bench settings have the wrong size")
        memcpy(&self.bench.settings, <const char *>settings, sizeof(eegdsp_bench_settings))
        self.bench.listener = &self.uart
        self.bench.on_byte = transmit
        if program == "veerg":
            status = eegdsp_bench_start_veerg(&self.bench, &self.board.veerg)
        elif program == "nctu16":
            status = eegdsp_bench_start_nctu16(&self.bench, &self.board.nctu16)
        elif program == "modulareeg":
            status = eegdsp_bench_start_modulareeg(&self.bench, &self.board.modulareeg)
        elif program == "node":
            status = eegdsp_bench_start_node(&self.bench, &self.board.node)
        if status != 0:
            raise ValueError(f"the {program} board refuses these settings")

    @property
    def streaming(self):
        return self.bench.streaming

    @property
    def rate(self):
        return self.bench.rate

    def send(self, bytes data not None):
        cdef bytearray sent = bytearray()
        cdef uint8_t byte
        for byte in data:
            eegdsp_bench_send(&self.bench, byte)
            self.drain(sent)
        return bytes(sent)

    def sample(self, const int32_t[:, ::1] frames not None):
        cdef bytearray sent = bytearray()
        cdef Py_ssize_t i
        if frames.shape[1] != self.bench.settings.channels:
            raise ValueError("the frames have the wrong number of channels")
        for i in range(frames.shape[0]):
            eegdsp_bench_sample(&self.bench, &frames[i, 0])
            self.drain(sent)
        return bytes(sent)

    cdef drain(self, bytearray sent):
        cdef size_t size = self.uart.size
        self.uart.size = 0
        if size:
            sent += self.uart.data[:size]
