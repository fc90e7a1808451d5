"""An example of every kernel of the core, and a way to change the kernel set."""

import math
import warnings
from contextlib import contextmanager
from fractions import Fraction

import numpy as np
from scipy import signal

from eegdsp import (
    FIR,
    BiquadCascade,
    Chain,
    CICDecimator,
    CombNotch,
    Convert,
    MovingAverage,
    PrecisionWarning,
    RCHighpass,
    simd_level,
)
from eegdsp._native.host import available_levels, select_level
from eegdsp.filters import ARITHMETICS, stage_examples

LEVELS = available_levels()
FLOAT_ARITHMETICS = [name for name, kind in ARITHMETICS.items() if not kind.is_fixed]
FIXED_ARITHMETICS = [name for name in ARITHMETICS if name not in FLOAT_ARITHMETICS]
FLOATS = ["float64", "float32"]

BANDPASS = signal.butter(3, [20, 60], "bandpass", fs=250, output="sos")
TAPS = signal.firwin(21, 40, fs=250)


def _variants(name, keyword, values, make):
    return {
        f"{name}-{value}": lambda channels, value=value: make(channels, **{keyword: value})
        for value in values
    }


def _mixed_chain(channels):
    return Chain(
        CICDecimator(3, channels, order=2),
        BiquadCascade(BANDPASS, channels, arithmetic="df1-q31-ef"),
        MovingAverage(4, channels, dtype="float32"),
        BiquadCascade(BANDPASS, channels),
        Convert(channels, scale=0.001, offset=3, dtype="int16"),
        FIR(TAPS, channels, dtype="int16"),
        RCHighpass(1, channels, fs=250, dtype="float32"),
        CombNotch(50, channels, fs=250),
    )


# In place of the classes' own examples, some of which are too coarse to settle or differ from
# channel to channel.
_CHOSEN = {
    **_variants(
        "biquad",
        "arithmetic",
        FLOAT_ARITHMETICS + FIXED_ARITHMETICS,
        lambda channels, **options: BiquadCascade(BANDPASS, channels, **options),
    ),
    **_variants(
        "average",
        "dtype",
        [*FLOATS, "int32", "uint16"],
        lambda channels, **options: MovingAverage(7, channels, **options),
    ),
    **_variants(
        "fir",
        "dtype",
        [*FLOATS, "int16"],
        lambda channels, **options: FIR(TAPS, channels, **options),
    ),
    **_variants(
        "convert",
        "dtype",
        [*FLOATS, "int16"],
        lambda channels, **options: Convert(
            channels, scale=0.003, offset=-2, input_dtype="int32", **options
        ),
    ),
    "cic": lambda channels: CICDecimator(5, channels, order=3),
    "chain": lambda channels: Chain(BiquadCascade(BANDPASS, channels), MovingAverage(6, channels)),
    "mixed-chain": _mixed_chain,
}
_CHOSEN_KERNELS = {make(1)._specs[0].name for make in _CHOSEN.values()}

# Each keeps its channels apart. `Mix` has tests of its own.
EXAMPLES = _CHOSEN | {
    name.replace(" ", "-"): stage.with_channels
    for name, stage in stage_examples(1).items()
    if stage._spec.name not in _CHOSEN_KERNELS and not stage._mixes_channels
}


def noise(rng, dtype, shape):
    """Noise that every example takes."""
    if np.dtype(dtype).kind == "f":
        return (100 * rng.standard_normal(shape)).astype(dtype)
    limits = np.iinfo(dtype)
    return rng.integers(max(limits.min, -(2**23)), min(limits.max, 2**23), shape).astype(dtype)


def full_range(rng, dtype, shape):
    """Integers from rail to rail, with the rails themselves often."""
    limits = np.iinfo(dtype)
    values = rng.integers(limits.min, limits.max, shape, dtype, endpoint=True)
    rails = rng.choice(np.array([limits.min, limits.max], dtype), shape)
    return np.where(rng.random(shape) < 0.3, rails, values)


def hard_roots(dtype, count):
    """Numbers, and their square roots by exact integer arithmetic.

    No root is a tie, so the hardest are those of the numbers around a half-way point squared.
    """
    rng, info = np.random.default_rng(24), np.finfo(dtype)
    bits, digits = np.dtype(f"u{info.bits // 8}"), info.nmant + 1
    odd = 2 * rng.integers(2 ** (digits - 1), 2**digits, count) + 1
    near = [float(n * n) for n in odd.tolist()] + [float(n * n) for n in range(1, count)]
    near += [
        1,
        2,
        4,
        info.tiny,
        2 * info.smallest_subnormal,
        np.nextafter(info.max, 0, dtype=dtype),
    ]
    near = np.array(near, dtype).view(bits)
    anywhere = rng.integers(1, np.array(np.inf, dtype).view(bits), count, bits)
    subnormal = [rng.integers(2**n, 2 ** (n + 1)) for n in range(info.nmant)]
    x = np.concatenate([near - 1, near, near + 1, anywhere, np.array(subnormal, bits)]).view(dtype)

    def root(value):
        whole = math.isqrt(int(Fraction(value) * 4**700))
        dropped = whole.bit_length() - digits
        return math.ldexp(((whole >> (dropped - 1)) + 1) >> 1, dropped - 700)

    odd_ones = [0, -0.0, np.inf, np.nan, -np.inf, -1, -info.smallest_subnormal]
    roots = [*map(root, x.tolist()), 0, -0.0, np.inf, np.nan, 0, 0, 0]
    return np.append(x, np.array(odd_ones, dtype)), np.array(roots, dtype)


@contextmanager
def kernel_set(level):
    before = simd_level()
    select_level(level)
    try:
        yield
    finally:
        select_level(before)


def scalar_result(filter_, x):
    """What the core alone makes of x, from the zero state."""
    with kernel_set("scalar"):
        return filter_.with_channels(filter_.channels).process(x)


@contextmanager
def degraded_on_purpose():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PrecisionWarning)
        yield
