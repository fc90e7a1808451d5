import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from eegdsp import MovingAverage
from support import assert_same_bits
from support.filters import FLOATS, full_range, kernel_set, noise


def windows(x, window):
    return sliding_window_view(np.concatenate([np.zeros(window - 1, x.dtype), x]), window)


@pytest.mark.parametrize("dtype", ["uint16", "int32"])
@pytest.mark.parametrize("window", [1, 2, 3, 50])
def test_integer_means_round_down(dtype, window, rng):
    x = full_range(rng, dtype, 400)
    expected = windows(x, window).sum(axis=1, dtype=np.int64) // window
    assert_same_bits(MovingAverage(window, 1, dtype=dtype).process(x), expected.astype(dtype))


def test_the_longest_uint16_window_does_not_overflow():
    y = MovingAverage(65536, 1, dtype="uint16").process(np.full(70_000, 65535))
    assert (y[65535:] == 65535).all()


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize("window", [1, 2, 3, 4, 5, 8, 49, 250])
def test_float_means_of_whole_numbers_are_correctly_rounded(dtype, window, level, rng):
    x = rng.integers(-9999, 9999, 900).astype(dtype)
    expected = windows(x, window).sum(axis=1) / np.dtype(dtype).type(window)
    assert_same_bits(MovingAverage(window, 1, dtype=dtype).process(x), expected)


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize("window", [1, 2, 5, 8])
@pytest.mark.parametrize("poison", [np.nan, np.inf, -np.inf, 1e30])
def test_an_outlier_leaves_no_trace_once_out_of_the_window(dtype, window, poison, rng):
    clean = noise(rng, dtype, (12, 60))
    x, touched = clean.copy(), np.zeros(clean.shape, bool)
    for channel in range(12):
        x[channel, channel + 1] = poison
        touched[channel, channel + 1 : channel + 1 + window] = True
    y, expected = (MovingAverage(window, 12, dtype=dtype).process(a) for a in (x, clean))
    assert not (np.abs(y[touched]) < 1e20).any()
    assert_same_bits(y[~touched], expected[~touched])


def test_no_drift_over_a_billion_samples(rng):
    block = noise(rng, "float32", (1000, 16)) + np.float32(50_000)
    x, out = np.tile(block, (4, 1)), np.empty((4000, 16), np.float32)
    average = MovingAverage(50, 16, dtype="float32")
    average.process(x, axis=0)
    early = average.process(x, axis=0)
    for _ in range(10**9 // x.size):
        average.process(x, axis=0, out=out)
    assert_same_bits(out, early)
    np.testing.assert_allclose(out[-1], x[-50:].mean(axis=0, dtype=np.float64), rtol=1e-6)


@pytest.mark.parametrize(
    ("window", "channels", "dtype", "message"),
    [
        (0, 1, "float64", "window must be from 1"),
        (65537, 1, "uint16", "65,536"),
        (2**24, 64, "float64", "limit is 1 GiB"),
        (3, 1, "int8", "float64, float32, int32, uint16; got 'int8'"),
        (3, 1, "nonsense", "got 'nonsense'"),
    ],
)
def test_bad_arguments_are_refused(window, channels, dtype, message):
    with pytest.raises(ValueError, match=message):
        MovingAverage(window, channels, dtype=dtype)


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize("window", [2, 3, 6, 1000, 65537])
def test_a_subnormal_mean_is_the_correctly_rounded_quotient(dtype, window, rng):
    limits = np.finfo(dtype)
    units = np.rint(2.0 ** rng.uniform(0, limits.nmant + np.log2(window) + 1, 600))
    edge = limits.tiny * np.array(window, dtype)
    x = np.append(
        (units * limits.smallest_subnormal).astype(dtype), [edge, np.nextafter(edge, 0 * edge)]
    )
    x[::2] *= -1
    with kernel_set("scalar"):
        y = [MovingAverage(window, 7, dtype=dtype).step(frame) for frame in x.reshape(-1, 7)]
    assert_same_bits(np.concatenate(y), x / np.array(window, dtype))
