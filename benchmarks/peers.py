"""Other ways to run a cascade, each set up at its best and checked for the right answer.

Each function takes C-ordered (channels, samples) data, arranges it as the peer likes it before any
timing, and returns the call to time, or None if the peer is not installed.
"""

import ctypes
import functools
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from scipy import signal

from eegdsp._native.host import available_levels, select_level, simd_level

FS = 250
BAND = (4, 45)


def bandpass(sections):
    return signal.butter(sections, BAND, "bandpass", fs=FS, output="sos")


def noise(channels, samples, dtype="float64"):
    return (20 * np.random.default_rng(0).standard_normal((channels, samples))).astype(dtype)


def check(y, sos, x):
    """Peers round differently, so they are held to a tolerance."""
    tolerance = 1e-6 if x.dtype == np.float64 else 0.05
    np.testing.assert_allclose(y[[0, -1]], signal.sosfilt(sos, x[[0, -1]]), rtol=0, atol=tolerance)


def with_kernel_set(name, call):
    """Our own call on another kernel set, or None if that is in use or cannot run here."""
    level = simd_level()
    if name == level or name not in available_levels():
        return None

    def switched():
        select_level(name)
        call()
        select_level(level)

    return switched


def scipy(sos, x):
    return functools.partial(signal.sosfilt, sos.astype(x.dtype), x)


class ZScore:
    """From running means of x and x², over a time constant of so many samples."""

    def __init__(self, samples, channels, dtype):
        self.decay = np.exp(-1 / samples)
        self.b, self.a = np.array([1 - self.decay], dtype), np.array([1, -self.decay], dtype)
        self.state, self.seen, self.settled = np.zeros((2, channels, 1), dtype), 0, 20 * samples

    def __call__(self, x):
        means, self.state = signal.lfilter(self.b, self.a, np.array([x, x * x]), zi=self.state)
        if self.seen < self.settled:
            means /= 1 - self.decay ** (self.seen + 1 + np.arange(x.shape[1]))
            self.seen += x.shape[1]
        mean, power = means
        return (x - mean) / np.sqrt(np.maximum(power - mean * mean, 1e-12))


@functools.cache
def _numba_kernel():
    import numba

    @numba.njit(fastmath=True)
    def cascade(sos, x, y, state):
        for n in range(x.shape[0]):
            frame = y[n]
            for channel in range(x.shape[1]):
                frame[channel] = x[n, channel]
            for k in range(sos.shape[0]):
                b0, b1, b2, a1, a2 = sos[k, 0], sos[k, 1], sos[k, 2], sos[k, 4], sos[k, 5]
                z0, z1 = state[k, 0], state[k, 1]
                for channel in range(x.shape[1]):
                    u = frame[channel]
                    v = b0 * u + z0[channel]
                    z0[channel] = b1 * u - a1 * v + z1[channel]
                    z1[channel] = b2 * u - a2 * v
                    frame[channel] = v

    return cascade


def numba(sos, x):
    """Fast-math, compiled for this CPU, with channels innermost and the output preallocated."""
    if not find_spec("numba"):
        return None
    frames = x.T.copy()
    y, state = np.empty_like(frames), np.zeros((len(sos), 2, len(x)), x.dtype)
    call = functools.partial(_numba_kernel(), sos.astype(x.dtype), frames, y, state)
    call()
    check(y.T, sos, x)
    return call


def halide(sos, x):
    """Direct form I, compiled for this CPU and shape, with all sections in one loop over frames.

    Channels are vectorised, products and sums fused, and the output is preallocated.
    """
    if not find_spec("halide"):
        return None
    import halide as hl

    channels, samples = x.shape
    frames = np.vstack([np.zeros((2, channels), x.dtype), x.T]).copy(order="C")
    outputs = [np.zeros_like(frames) for _ in sos]
    source, cascade = hl.ImageParam(hl.Float(8 * x.itemsize), 2), hl.Func()
    channel, time, number = hl.Var(), hl.RDom([(2, samples)]).x, getattr(hl, f"f{8 * x.itemsize}")
    cascade[channel, hl.Var()] = tuple(hl.undef(source.type()) for _ in sos)

    def output(section, age):
        value = cascade[channel, time - age]
        return value[section] if len(sos) > 1 else value

    results, (x0, x1, x2) = [], (source[channel, time - age] for age in range(3))
    for section, row in enumerate(sos.astype(x.dtype).tolist()):
        b0, b1, b2, _, a1, a2 = map(number, row)
        y1, y2 = output(section, 1), output(section, 2)
        results.append(b0 * x0 + b1 * x1 + b2 * x2 - a2 * y2 - a1 * y1)
        x0, x1, x2 = results[-1], y1, y2
    cascade[channel, time] = tuple(results)
    lanes = min(channels, 4 * hl.get_host_target().natural_vector_size(source.type()))
    cascade.bound(channel, 0, channels).update().reorder(channel, time).vectorize(channel, lanes)
    run = cascade.compile_to_callable([source])
    buffers = [hl.Buffer(array) for array in (frames, *outputs)]

    def call(_alive=(frames, outputs)):
        run(*buffers)

    call()
    check(outputs[-1][2:].T, sos, x)
    return call


@functools.cache
def _ipp_library():
    """IPP's signal library for this CPU. Its own loader looks for names that the wheel lacks."""
    folder = Path(sys.prefix, "lib")
    variant = {"avx512": "k0", "avx2": "l9"}.get(available_levels()[0], "y8")
    paths = [next(folder.glob(f"libipp{name}.so.*"), None) for name in ("core", f"s{variant}")]
    if not all(paths):
        return None
    ctypes.CDLL(paths[0], ctypes.RTLD_GLOBAL).ippInit()
    return ctypes.CDLL(paths[1])


def ipp(sos, x):
    """One call a channel in float64; IPP's multichannel call exists for float32 alone."""
    library = _ipp_library()
    if library is None:
        return None
    suffix, (channels, samples) = f"{8 * x.itemsize}f", x.shape
    size = ctypes.c_int()
    getattr(library, f"ippsIIRGetStateSize_BiQuad_{suffix}")(len(sos), ctypes.byref(size))
    taps, y, memory = sos.astype(x.dtype), np.empty_like(x), np.empty((channels, size.value), "u1")
    inputs, outputs, buffers = ([ctypes.c_void_p(r.ctypes.data) for r in a] for a in (x, y, memory))
    states = [ctypes.c_void_p() for _ in x]
    for state, buffer in zip(states, buffers, strict=True):
        init = getattr(library, f"ippsIIRInit_BiQuad_{suffix}")
        assert init(ctypes.byref(state), taps.ctypes, len(sos), None, buffer) == 0
    lists = [(ctypes.c_void_p * channels)(*pointers) for pointers in (inputs, outputs, states)]

    def call(_alive=(x, y, memory)):
        if x.dtype == np.float32:
            library.ippsIIR_32f_P(lists[0], lists[1], samples, channels, lists[2])
        else:
            for source, target, state in zip(inputs, outputs, states, strict=True):
                library.ippsIIR_64f(source, target, samples, state)

    call()
    check(y, sos, x)
    return call


def brainflow(sos, x):
    """It takes float64 only, works in place, and designs the filter anew in each call."""
    if not find_spec("brainflow") or x.dtype != np.float64:
        return None
    from brainflow.data_filter import DataFilter, FilterTypes

    y = x.copy()

    def call():
        for row in y:
            DataFilter.perform_bandpass(row, FS, *BAND, len(sos), FilterTypes.BUTTERWORTH, 0)

    call()
    check(y, sos, x)
    return call
