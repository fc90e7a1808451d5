# cython: auto_pickle=False, binding=False, embedsignature=True, embedsignature.format=clinic
"""The binding of csrc/host: filters, decoders, and the stream engine that joins them."""

cimport cython
cimport numpy as cnp
from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.pythread cimport (
    NOWAIT_LOCK,
    WAIT_LOCK,
    PyThread_acquire_lock,
    PyThread_allocate_lock,
    PyThread_free_lock,
    PyThread_release_lock,
    PyThread_type_lock,
)
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy

import os

import numpy as np

cnp.import_array()

include "host_filters.pxi"
include "arrays.pxi"
include "kernel.pxi"
include "filters.pxi"
include "protocols.pxi"
include "stream.pxi"
