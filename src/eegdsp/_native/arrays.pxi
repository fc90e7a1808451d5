# Checks and conversions of the arrays that filters are given.

cdef inline bint is_native(cnp.ndarray array, cnp.dtype dtype) noexcept:
    cdef int actual = cnp.PyArray_TYPE(array)
    return (
        (actual == dtype.type_num or cnp.PyArray_EquivTypenums(actual, dtype.type_num))
        and cnp.PyArray_ISBEHAVED_RO(array)
    )


cdef inline cnp.ndarray as_samples(x, cnp.dtype dtype, long limit):
    """`x` as an aligned array of `dtype`. A `limit` other than 0 bounds the magnitude."""
    if limit == 0 and cnp.PyArray_CheckExact(x) and is_native(<cnp.ndarray>x, dtype):
        return <cnp.ndarray>x
    return converted(x, dtype, limit)


cdef cnp.ndarray converted(x, cnp.dtype dtype, long limit):
    if hasattr(x, "mask") and np.ma.is_masked(x):
        raise ValueError("the input has masked samples; fill them before filtering")
    cdef cnp.ndarray array = cnp.PyArray_FROM_O(x)
    cdef char kind = array.descr.kind
    if kind not in b"biuf":
        raise TypeError(f"the input must hold real numbers, got {array.dtype}")
    if dtype.kind != b"f" and cnp.PyArray_SIZE(array) > 0:
        if kind == b"f":
            raise TypeError(
                f"this filter computes in {dtype} and takes integers, got {array.dtype}; "
                "round the input, or put a Convert before the filter"
            )
        if limit or not cnp.PyArray_CanCastSafely(cnp.PyArray_TYPE(array), dtype.type_num):
            check_range(array, dtype, limit)
    return cnp.PyArray_FROM_OTF(
        array,
        dtype.type_num,
        cnp.NPY_ARRAY_ALIGNED | cnp.NPY_ARRAY_FORCECAST | cnp.NPY_ARRAY_ENSUREARRAY,
    )


cdef check_range(array, dtype, long limit):
    low, high = (-limit, limit) if limit else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    for value in (int(array.min()), int(array.max())):
        if not low <= value <= high:
            raise ValueError(f"this filter takes values from {low} to {high}, got {value}")


cdef channel_mask(channels, Py_ssize_t count):
    mask, chosen = np.zeros(count, bool), np.asarray(channels)
    try:
        if chosen.ndim == 0 and chosen.dtype == bool:  # NumPy would take it for all or none.
            raise IndexError
        mask[chosen if chosen.size else []] = True
    except IndexError:
        raise ValueError(
            f"channels must be indices below {count}, or {count} booleans; got {channels!r:.80}"
        ) from None
    return mask


cdef cnp.ndarray checked_out(out, cnp.dtype dtype, int ndim, cnp.npy_intp *shape):
    if not cnp.PyArray_Check(out):
        raise TypeError(f"out must be a NumPy array, got {type(out).__name__}")
    cdef cnp.ndarray array = <cnp.ndarray>out
    cdef bint fits = array.ndim == ndim
    cdef int i
    if not is_native(array, dtype):
        raise TypeError(f"out must be an aligned {dtype} array, got {out.dtype}")
    for i in range(ndim):
        fits = fits and array.shape[i] == shape[i]
    if not fits:
        raise ValueError(
            f"out must have shape {tuple([shape[i] for i in range(ndim)])}, got {out.shape}"
        )
    if not cnp.PyArray_ISWRITEABLE(array):
        raise ValueError("out is read-only")
    if cnp.PyArray_SIZE(array) > 0 and overlaps_itself(array):
        raise ValueError("the elements of out share memory; give an ordinary array")
    return array


cdef bint overlaps_itself(cnp.ndarray array) noexcept:
    cdef int narrow = array.ndim == 2 and abs(array.strides[1]) < abs(array.strides[0])
    cdef Py_ssize_t span = cnp.PyArray_ITEMSIZE(array)
    cdef int i, axis
    for i in range(array.ndim):
        axis = narrow ^ i
        if array.shape[axis] > 1 and abs(array.strides[axis]) < span:
            return True
        span += (array.shape[axis] - 1) * abs(array.strides[axis])
    return False


cdef inline eegdsp_view view_of(cnp.ndarray array, int time_axis) noexcept:
    cdef eegdsp_view view
    view.data = array.data
    view.frame_stride = array.strides[time_axis]
    view.channel_stride = array.strides[1 - time_axis] if array.ndim == 2 else 0
    return view


cdef inline (char *, char *) extent(cnp.ndarray array) noexcept:
    cdef char *low = array.data
    cdef char *high = low + cnp.PyArray_ITEMSIZE(array)
    cdef Py_ssize_t reach
    cdef int i
    for i in range(array.ndim):
        reach = (array.shape[i] - 1) * array.strides[i]
        low += min(reach, 0)
        high += max(reach, 0)
    return low, high


cdef bint overwrites_unread(cnp.ndarray x, cnp.ndarray out) noexcept:
    """Whether the arrays may overlap in any way but element for element."""
    cdef (char *, char *) read = extent(x)
    cdef (char *, char *) written = extent(out)
    cdef int i
    if read[1] <= written[0] or written[1] <= read[0]:
        return False
    for i in range(x.ndim):
        if x.strides[i] != out.strides[i] or x.shape[i] != out.shape[i]:
            return True
    return x.data != out.data or cnp.PyArray_ITEMSIZE(x) != cnp.PyArray_ITEMSIZE(out)
