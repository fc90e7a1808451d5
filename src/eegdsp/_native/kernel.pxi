# One filter of the C core, and the choice of instruction set.

cdef const eegdsp_kernels *kernels = NULL
cdef str level = ""

C_TYPES = {
    np.dtype(np.int16): EEGDSP_INT16,
    np.dtype(np.uint16): EEGDSP_UINT16,
    np.dtype(np.int32): EEGDSP_INT32,
    np.dtype(np.float32): EEGDSP_FLOAT32,
    np.dtype(np.float64): EEGDSP_FLOAT64,
}


def available_levels():
    """The kernel sets that this CPU can run, fastest first."""
    names = ["avx512", "avx2", "sse2", "neon", "scalar"]
    return [name for name in names if eegdsp_kernels_named(name.encode()) != NULL]


def select_level(str name):
    global kernels, level
    if name not in available_levels():
        raise ValueError(
            f"EEGDSP_SIMD must be one of {', '.join(available_levels())} on this CPU; got {name!r}"
        )
    kernels, level = eegdsp_kernels_named(name.encode()), name


def simd_level():
    """Name the set of vector instructions that the filters use on this computer.

    The fastest set that the CPU has is chosen, unless the environment variable EEGDSP_SIMD names
    one when the filters are first imported. All of them give the same bits.

    Returns
    -------
    str
        One of "avx512", "avx2", "sse2", "neon" and "scalar".
    """
    return level


select_level(os.environ.get("EEGDSP_SIMD", "").strip().lower() or available_levels()[0])


@cython.final
cdef class Kernel:
    """The C filter that a Spec describes, with its memory. The Spec's sizes are trusted."""

    cdef eegdsp_host_filter filter
    cdef PyThread_type_lock lock
    cdef list coefficients
    cdef cnp.dtype input_dtype, dtype
    cdef Py_ssize_t channels, outputs
    cdef long input_limit
    cdef object reach
    cdef readonly list state
    cdef public object waiting  # what the next frame primes: True for all, a mask, or None

    def __cinit__(self, spec):
        cdef eegdsp_spec c_spec
        self.lock = PyThread_allocate_lock()
        if self.lock == NULL:
            raise MemoryError()
        self.input_dtype, self.dtype = spec.input_dtype, spec.dtype
        self.channels, self.input_limit = spec.channels, spec.input_limit
        self.outputs, self.reach = spec.outputs, spec.reach
        self.coefficients = [np.array(values, order="C") for values in spec.coefficients]
        self.state = [aligned_rows(rows, spec.channels, dtype) for rows, dtype in spec.state]
        for i in range(2):
            c_spec.coefficients[i] = data_or_null(self.coefficients, i)
            c_spec.state[i] = data_or_null(self.state, i)
        c_spec.size, c_spec.shift, c_spec.outputs = spec.size, spec.shift, spec.outputs
        c_spec.channels, c_spec.decimation = spec.channels, spec.decimation
        c_spec.in_type, c_spec.out_type = C_TYPES[spec.input_dtype], C_TYPES[spec.dtype]
        if eegdsp_host_init(&self.filter, spec.name.encode(), &c_spec) != EEGDSP_OK:
            raise ValueError(f"these coefficients are outside what eegdsp_{spec.name} can run")

    def __dealloc__(self):
        eegdsp_host_free(&self.filter)
        if self.lock != NULL:
            PyThread_free_lock(self.lock)

    @property
    def period(self):
        """The number of positions that the filter cycles through, or 0 if it has none."""
        return self.filter.period if self.filter.position != NULL else 0

    cdef tuple snapshot(self):
        position = self.filter.position[0] if self.filter.position != NULL else 0
        return [rows.copy() for rows in self.state], position

    cdef restore(self, arrays, size_t position):
        for rows, values in zip(self.state, arrays):
            rows[...] = values
        if self.filter.position != NULL:
            self.filter.position[0] = position % self.filter.period

    cdef restore_others(self, primed, tuple before, char *frame, char *spare):
        """After priming on `frame`, return the channels outside the mask to their snapshot."""
        arrays, position = before
        # All channels share a position, which the primed ones reach on more of the same frame.
        for _ in range(position):
            eegdsp_host_step(&self.filter, kernels, frame, spare)
        for rows, values in zip(self.state, arrays):
            np.copyto(rows, values, where=~primed)

    cdef set_waiting(self, chosen, bint waits):
        if chosen is True:
            self.waiting = True if waits else None
        elif self.waiting is None:
            self.waiting = chosen if waits else None
        else:
            self.waiting = self.waiting | chosen if waits else self.waiting & ~chosen


cdef aligned_rows(rows, channels, dtype):
    """Starts on a cache line, since a vector of state that straddles two is slow to read back."""
    cdef Py_ssize_t size = rows * channels * np.dtype(dtype).itemsize
    cdef cnp.ndarray memory = np.zeros(size + EEGDSP_MAX_VECTOR_BYTES, np.uint8)
    offset = eegdsp_align(memory.data) - memory.data
    return np.ndarray((rows, channels), dtype, memory, offset)


cdef void *data_or_null(list arrays, Py_ssize_t index):
    return cnp.PyArray_DATA(arrays[index]) if index < len(arrays) else NULL
