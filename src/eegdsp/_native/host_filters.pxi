# Declarations of csrc/host/filters.

cdef extern from "eegdsp_host.h" nogil:
    enum: EEGDSP_MAX_WORKERS

    ctypedef enum eegdsp_status:
        EEGDSP_OK

    ctypedef enum eegdsp_type:
        EEGDSP_INT16
        EEGDSP_UINT16
        EEGDSP_INT32
        EEGDSP_FLOAT32
        EEGDSP_FLOAT64

    ctypedef struct eegdsp_kernels:
        pass

    ctypedef struct eegdsp_spec:
        const void *coefficients[2]
        void *state[2]
        size_t size
        size_t decimation
        size_t channels
        unsigned shift
        eegdsp_type in_type
        eegdsp_type out_type
        size_t outputs

    ctypedef struct eegdsp_host_filter:
        size_t *position
        size_t period
        uint64_t time

    ctypedef struct eegdsp_view:
        char *data
        Py_ssize_t channel_stride
        Py_ssize_t frame_stride

    const eegdsp_kernels *eegdsp_kernels_named(const char *name)
    eegdsp_status eegdsp_host_init(eegdsp_host_filter *, const char *name, const eegdsp_spec *)
    void eegdsp_host_free(eegdsp_host_filter *)
    eegdsp_status eegdsp_host_prime(eegdsp_host_filter *, const void *x, void *y)
    eegdsp_status eegdsp_host_reset(eegdsp_host_filter *)
    bint eegdsp_host_step(eegdsp_host_filter *, const eegdsp_kernels *, void *x, void *y)
    size_t eegdsp_host_output_frames(const eegdsp_host_filter *, size_t frames)
    bint eegdsp_host_process(
        eegdsp_host_filter *, const eegdsp_kernels *, eegdsp_view x, eegdsp_view y, size_t frames,
        size_t workers
    )

cdef extern from "eegdsp_routes.h" nogil:
    enum: EEGDSP_MAX_VECTOR_BYTES
    char *eegdsp_align(char *address)
    void eegdsp_copy_strided(
        char *to, Py_ssize_t to_stride, const char *source, Py_ssize_t source_stride, size_t count,
        size_t item_bytes
    )
