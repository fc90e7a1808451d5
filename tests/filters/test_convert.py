import math
from fractions import Fraction

import numpy as np
import pytest

from eegdsp import Convert
from support import assert_same_bits
from support.filters import FLOATS, full_range, noise

INTEGERS = ["int32", "int16", "uint16"]


def nearest(values, dtype):
    limits = np.iinfo(dtype)
    rounded = (math.floor(Fraction(value) + Fraction(1, 2)) for value in values)
    return np.array([min(max(value, limits.min), limits.max) for value in rounded], dtype)


@pytest.mark.parametrize("source", FLOATS + INTEGERS)
@pytest.mark.parametrize("target", FLOATS)
def test_into_floats(source, target, rng):
    x = noise(rng, source, (2, 200))
    working = "float64" if "float64" in (source, target) else "float32"
    scale, offset = np.array([[[0.0223], [-3.1]], [[7.7], [0]]], working)
    convert = Convert(2, scale=[0.0223, -3.1], offset=[7.7, 0], input_dtype=source, dtype=target)
    assert_same_bits(convert.process(x), (x.astype(working) * scale + offset).astype(target))


@pytest.mark.parametrize("source", FLOATS)
@pytest.mark.parametrize("target", INTEGERS)
def test_floats_round_half_up_and_saturate(source, target, rng):
    edges = [
        0.5,
        -0.5,
        1.5,
        -1.5,
        2.5,
        0.49999997,
        32767.5,
        -32768.5,
        65535.4,
        2**31,
        -(2**31),
        1e30,
    ]
    x = np.concatenate([edges, noise(rng, source, 200) ** 5]).astype(source)
    convert = Convert(1, input_dtype=source, dtype=target)
    assert_same_bits(convert.process(x), nearest(x.tolist(), target))
    limits = np.iinfo(target)
    assert convert.process([np.nan, np.inf, -np.inf]).tolist() == [0, limits.max, limits.min]


@pytest.mark.parametrize("source", INTEGERS)
@pytest.mark.parametrize("target", INTEGERS)
@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (64, 0), (-0.375, 2.25), (2**-16, -512)])
def test_between_integers_is_exact(source, target, scale, offset, rng):
    x = full_range(rng, source, 200) >> rng.integers(0, 15, 200).astype(source)
    exact = [value * Fraction(scale) + Fraction(offset) for value in x.tolist()]
    convert = Convert(1, scale=scale, offset=offset, input_dtype=source, dtype=target)
    assert_same_bits(convert.process(x), nearest(exact, target))
    assert (convert.scale[0], convert.offset[0]) == (scale, offset)


def test_bad_arguments_are_refused():
    with pytest.raises(ValueError, match="each of 3 channels"):
        Convert(3, scale=[2, 2])
    with pytest.raises(ValueError, match="each of 3 channels"):
        Convert(2, scale=[1, 2]).with_channels(3)
    with pytest.raises(ValueError, match="scale must be below"):
        Convert(1, scale=1e10, input_dtype="int16", dtype="int32")
    with pytest.raises(ValueError, match="offset holds NaN"):
        Convert(1, offset=np.nan)
