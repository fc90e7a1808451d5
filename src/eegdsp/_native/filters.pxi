# The methods of every filter, over csrc/host/filters.

# Handing the GIL over can cost milliseconds when another thread is busy, so short calls keep it.
cdef enum:
    MIN_SAMPLES_WITHOUT_GIL = 512


cdef class Runner:
    """Runs kernels one after another. Each gives the type and the channels that the next takes."""

    cdef readonly tuple _kernels
    cdef tuple lock_order
    cdef Kernel first, last
    cdef cnp.ndarray frames
    cdef Py_ssize_t most_channels

    def _attach(self, kernels):
        if self._kernels is not None:
            raise TypeError("a filter cannot be initialised twice")
        self._kernels = tuple(kernels)
        # Chains may share stages; one order for all rules out deadlock.
        self.lock_order = tuple(sorted(self._kernels, key=id))
        self.last = self._kernels[-1]
        self.most_channels = max(
            [max((<Kernel>k).channels, (<Kernel>k).outputs) for k in self._kernels]
        )
        self.frames = np.zeros((3, self.most_channels))
        self.first = self._kernels[0]

    @cython.final
    cdef inline int check_attached(self) except -1:
        if self.first is None:
            raise TypeError("this filter's __init__ has not run")
        return 0

    @cython.final
    cdef inline int acquire(self) except -1:
        cdef PyThread_type_lock lock
        for kernel in self.lock_order:
            lock = (<Kernel>kernel).lock
            if not PyThread_acquire_lock(lock, NOWAIT_LOCK):
                with nogil:
                    PyThread_acquire_lock(lock, WAIT_LOCK)
        return 0

    @cython.final
    cdef inline int release(self) except -1:
        for kernel in self.lock_order:
            PyThread_release_lock((<Kernel>kernel).lock)
        return 0

    def process(self, x, *, axis=-1, out=None, workers=1):
        """Filter a block of samples, and carry the state over to the next call.

        However a signal is split into blocks, the output has the same bits. A call that is refused
        leaves the state as it was.

        Parameters
        ----------
        x : array_like, shape (channels, samples)
            The signal. With one channel it may be 1-D. It is converted to `input_dtype`.
        axis : int, default -1
            The axis along which time runs. Give 0 for an array shaped (samples, channels).
        out : ndarray, optional
            An array to put the result in, of the result's shape and of type `dtype`. It may be `x`
            itself.
        workers : int, default 1
            How many threads may share the channels of a large array, from 1 to 64.

        Returns
        -------
        ndarray
            The filtered signal, of type `dtype` and shaped like `x`. A filter that decimates gives
            fewer samples. One with a `Mix` gives `output_channels`, and fans 1-D out to 2-D.

        Raises
        ------
        TypeError
            If `x` does not hold real numbers, if an integer filter is given floats, or if `out` has
            the wrong type.
        ValueError
            If a shape does not suit the filter, or a value is too large for an integer filter.

        Examples
        --------
        >>> from eegdsp import MovingAverage
        >>> average = MovingAverage(2, channels=1)
        >>> average.process([2, 4, 6])
        array([1., 3., 5.])
        >>> average.process([8])  # The 6 is remembered.
        array([7.])
        """
        self.check_attached()
        cdef cnp.ndarray samples = as_samples(x, self.first.input_dtype, self.first.input_limit)
        if samples.ndim == 1 and samples.shape[0] == 0 and self.first.channels > 1:
            # An empty list, as readers of a stream return when nothing has come.
            samples = samples.reshape(0, self.first.channels).swapaxes(0, axis)
        cdef int time_axis = self.time_axis(samples, axis)
        if samples.ndim == 1 and self.most_channels > 1:
            time_axis = axis != 0
            samples = np.expand_dims(samples, 1 - time_axis)
        cdef Py_ssize_t threads = workers
        if not 1 <= threads <= EEGDSP_MAX_WORKERS:
            raise ValueError(f"workers must be from 1 to {EEGDSP_MAX_WORKERS}, got {workers}")
        self.acquire()
        try:
            return self.run(samples, time_axis, out, threads)
        finally:
            self.release()

    @cython.final
    cdef int time_axis(self, cnp.ndarray x, Py_ssize_t axis) except -1:
        cdef Py_ssize_t channels = self.first.channels
        if x.ndim != 1 and x.ndim != 2:
            raise ValueError(f"the input must have 1 or 2 dimensions, got shape {np.shape(x)}")
        if not -x.ndim <= axis < x.ndim:
            raise ValueError(f"axis {axis} is out of range for shape {np.shape(x)}")
        if axis < 0:
            axis += x.ndim
        if channels == (x.shape[1 - axis] if x.ndim == 2 else 1):
            return axis
        hint = ""
        if x.shape[axis] == channels:
            hint = "; for one frame use step" if x.ndim == 1 else f"; try axis={1 - axis}"
        raise ValueError(
            f"the filter has {channels} channel{'s' * (channels > 1)}, but the input has shape "
            f"{np.shape(x)} with time along axis {axis}{hint}"
        )

    @cython.final
    cdef cnp.ndarray run(self, cnp.ndarray x, int time_axis, out, size_t workers):
        cdef cnp.npy_intp shape[2]
        cdef bint fortran = not cnp.PyArray_IS_C_CONTIGUOUS(x) and cnp.PyArray_IS_F_CONTIGUOUS(x)
        cdef cnp.ndarray result, target
        cdef Kernel kernel
        shape[time_axis], shape[1 - time_axis] = x.shape[time_axis], self.last.outputs
        for kernel in self._kernels:
            shape[time_axis] = eegdsp_host_output_frames(&kernel.filter, shape[time_axis])
        if out is None:
            result = cnp.PyArray_EMPTY(x.ndim, shape, self.last.dtype.type_num, fortran)
        else:
            result = checked_out(out, self.last.dtype, x.ndim, shape)
            if overwrites_unread(x, result):
                x = x.copy()
        if self.is_waiting() and x.shape[time_axis] > 0:
            self.prime_waiting(x[:, 0] if time_axis else x[0, ...])
        if self.first is self.last:
            run_kernel(self.first, x, result, time_axis, workers)
            return result
        if x.shape[time_axis] * self.most_channels < MIN_SAMPLES_WITHOUT_GIL:
            self.run_short(view_of(x, time_axis), view_of(result, time_axis), x.shape[time_axis])
            return result

        # Everything is allocated before any state moves.
        cdef list targets = []
        cdef cnp.ndarray spare = result
        shape[time_axis] = x.shape[time_axis]
        for kernel in self._kernels:
            shape[time_axis] = eegdsp_host_output_frames(&kernel.filter, shape[time_axis])
            shape[1 - time_axis] = kernel.outputs
            if holds(result, kernel, shape):
                spare = result
            elif not holds(spare, kernel, shape):
                spare = cnp.PyArray_EMPTY(x.ndim, shape, kernel.dtype.type_num, fortran)
            targets.append(spare)
        for i, target in enumerate(targets):
            run_kernel(<Kernel>self._kernels[i], x, target, time_axis, workers)
            x = target
        return result

    cdef int run_short(self, eegdsp_view source, eegdsp_view result, size_t frames) except -1:
        """Frames pass between the kernels on the stack, since arrays would take longer to make."""
        cdef double buffers[2][MIN_SAMPLES_WITHOUT_GIL]
        cdef eegdsp_view target
        cdef size_t outputs, turn = 0
        cdef Kernel kernel
        for kernel in self._kernels:
            target.data, target.channel_stride = <char *>buffers[turn], kernel.dtype.itemsize
            target.frame_stride = target.channel_stride * kernel.outputs
            if kernel is self.last:
                target = result
            outputs = eegdsp_host_output_frames(&kernel.filter, frames)
            if not eegdsp_host_process(&kernel.filter, kernels, source, target, frames, 1):
                raise MemoryError()
            source, frames, turn = target, outputs, 1 - turn
        return 0

    def step(self, frame, *, out=None):
        """Filter one frame, which is one sample of every channel.

        This shares its state with `process` and gives the same bits, so the two can be mixed.

        Parameters
        ----------
        frame : array_like, shape (channels,)
            The next sample of each channel. With one channel it may be a plain number.
        out : ndarray, shape (output_channels,), optional
            An array of type `dtype` to put the result in.

        Returns
        -------
        ndarray, number or None
            The filtered frame, of type `dtype`. A number gives a number. A filter that decimates
            returns None between its outputs.

        Raises
        ------
        TypeError
            If `frame` does not hold real numbers, if an integer filter is given floats, or if `out`
            has the wrong type.
        ValueError
            If a shape does not suit the filter, or a value is too large for an integer filter.

        Examples
        --------
        >>> from eegdsp import MovingAverage
        >>> MovingAverage(2, channels=3).step([2, 4, 6])
        array([1., 2., 3.])
        """
        cdef cnp.ndarray x = self.as_frame(frame)
        cdef cnp.npy_intp channels = self.last.outputs
        cdef cnp.ndarray y
        if out is None:
            y = cnp.PyArray_EMPTY(x.ndim or channels > 1, &channels, self.last.dtype.type_num, 0)
        else:
            y = checked_out(out, self.last.dtype, 1, &channels)
        cdef Py_ssize_t item = cnp.PyArray_ITEMSIZE(y)
        cdef char *source = self.frames.data
        cdef char *target = source + self.frames.strides[0]
        self.acquire()
        if self.is_waiting():
            try:
                self.prime_waiting(x)
            except BaseException:
                self.release()
                raise
        copy_frame(source, x, self.first.channels)
        for kernel in self._kernels:
            if not eegdsp_host_step(&(<Kernel>kernel).filter, kernels, source, target):
                self.release()
                return None
            source, target = target, source
        eegdsp_copy_strided(y.data, y.strides[0] if y.ndim else item, source, item, channels, item)
        self.release()
        return y if y.ndim else y[()]

    @cython.final
    cdef inline cnp.ndarray as_frame(self, frame):
        self.check_attached()
        cdef cnp.ndarray x = as_samples(frame, self.first.input_dtype, self.first.input_limit)
        if x.ndim > 1 or self.first.channels != (x.shape[0] if x.ndim else 1):
            raise ValueError(
                f"a frame has one sample a channel, shape ({self.first.channels},); "
                f"got {np.shape(x)}"
            )
        return x

    def prime(self, frame=None, *, channels=None):
        """Set the state as if one frame had been the input for a very long time.

        A new filter starts from zero, so it sees an electrode's offset as a huge step and rings for
        seconds. Priming it with the first frame of the signal prevents that. The frame is not used
        up: pass it to `process` or `step` with the rest.

        Parameters
        ----------
        frame : array_like, shape (channels,), optional
            One sample of each channel. With one channel it may be a plain number. By default it is
            the next frame that `process` or `step` is given, so call ``prime()`` before a loop.
        channels : int or array_like of int or bool, optional
            The channels to restart, as indices or a mask, such as those that met a NaN. The others
            carry on undisturbed. After a `Mix`, those that they feed restart. By default all are
            primed.

        Raises
        ------
        TypeError
            If `frame` does not hold real numbers, or an integer filter is given floats.
        ValueError
            If `frame` has the wrong shape or holds NaN, infinity or a value too large for an
            integer filter, if there are no such `channels`, or if the filter never settles on a
            constant input.

        Examples
        --------
        >>> from eegdsp import MovingAverage
        >>> average = MovingAverage(4, channels=2)
        >>> average.prime()
        >>> average.process([[100, 104], [20, 24]]).tolist()
        [[100.0, 101.0], [20.0, 21.0]]
        >>> average.prime(channels=1)
        >>> average.step([104, 500]).tolist()
        [102.0, 500.0]
        """
        self.check_attached()
        cdef Kernel kernel
        chosen = True if channels is None else channel_mask(channels, self.first.channels)
        # Until the frame comes, zeros stand in. They show whether there is a steady state.
        cdef cnp.ndarray x = self.as_frame(
            np.zeros(self.first.channels, self.first.input_dtype) if frame is None else frame
        )
        if chosen is not True and not chosen.any():
            return
        choices, unusable = [], ~np.isfinite(x).reshape(-1)
        for kernel in self._kernels:
            if np.any(chosen & unusable):
                raise ValueError("cannot prime on a frame that holds NaN or infinity")
            choices.append(chosen)
            if kernel.reach is not None:
                unusable = kernel.reach @ unusable
                chosen = chosen is True or kernel.reach @ chosen
        self.acquire()
        try:
            self.prime_kernels(x, choices)
            for kernel, chosen in zip(self._kernels, choices):
                kernel.set_waiting(chosen, frame is None)
        finally:
            self.release()

    cdef prime_kernels(self, cnp.ndarray x, list choices):
        """A kernel's choice is True for all of it, a mask of channels, or None."""
        cdef char *source = self.frames.data
        cdef char *target = source + self.frames.strides[0]
        cdef char *spare = target + self.frames.strides[0]
        cdef Kernel kernel
        saved = [kernel.snapshot() for kernel in self._kernels]
        copy_frame(source, x, self.first.channels)
        for kernel, chosen, before in zip(self._kernels, choices, saved):
            if eegdsp_host_prime(&kernel.filter, source, target) != EEGDSP_OK:
                self.restore(saved)
                raise ValueError(
                    "cannot prime: a section has a pole at z = 1, so a constant input has no "
                    "steady state"
                )
            if chosen is None:
                kernel.restore(before[0], before[1])
            elif chosen is not True:
                kernel.restore_others(chosen, before, source, spare)
            source, target = target, source

    @cython.final
    cdef inline bint is_waiting(self) noexcept:
        for kernel in self._kernels:
            if (<Kernel>kernel).waiting is not None:
                return True
        return False

    cdef prime_waiting(self, cnp.ndarray frame):
        self.prime_kernels(frame, [kernel.waiting for kernel in self._kernels])
        self.stop_waiting()

    cdef stop_waiting(self):
        for kernel in self._kernels:
            (<Kernel>kernel).waiting = None

    def reset(self):
        """Forget all past input, and return to the zero state in which the filter began."""
        self.check_attached()
        self.acquire()
        for kernel in self._kernels:
            eegdsp_host_reset(&(<Kernel>kernel).filter)
        self.stop_waiting()
        self.release()

    def _snapshots(self):
        self.check_attached()
        self.acquire()
        try:
            return [(<Kernel>kernel).snapshot() for kernel in self._kernels]
        finally:
            self.release()

    def _restore(self, snapshots):
        self.check_attached()
        self.acquire()
        try:
            self.restore(snapshots)
            self.stop_waiting()
        finally:
            self.release()

    cdef restore(self, snapshots):
        for kernel, (arrays, position) in zip(self._kernels, snapshots):
            (<Kernel>kernel).restore(arrays, position)


cdef inline void copy_frame(char *to, cnp.ndarray x, size_t channels) noexcept:
    cdef Py_ssize_t item = cnp.PyArray_ITEMSIZE(x)
    eegdsp_copy_strided(to, item, x.data, x.strides[0] if x.ndim else item, channels, item)


cdef inline bint holds(cnp.ndarray array, Kernel kernel, cnp.npy_intp *shape) noexcept:
    cdef int last = array.ndim - 1
    cdef bint fits = array.shape[0] == shape[0] and array.shape[last] == shape[last]
    return fits and is_native(array, kernel.dtype)


cdef int run_kernel(
    Kernel kernel, cnp.ndarray x, cnp.ndarray y, int axis, size_t workers
) except -1:
    cdef eegdsp_view source = view_of(x, axis)
    cdef eegdsp_view target = view_of(y, axis)
    cdef Py_ssize_t frames = x.shape[axis]
    cdef const eegdsp_kernels *chosen = kernels
    cdef bint done
    if frames * kernel.channels < MIN_SAMPLES_WITHOUT_GIL:
        done = eegdsp_host_process(&kernel.filter, chosen, source, target, frames, workers)
    else:
        with nogil:
            done = eegdsp_host_process(&kernel.filter, chosen, source, target, frames, workers)
    if not done:
        raise MemoryError()
    return 0
