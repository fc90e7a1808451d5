import cmsisdsp
import numpy as np
import pytest
from scipy import signal

from eegdsp import FIR, PrecisionWarning
from support import assert_same_bits
from support.filters import FLOATS, TAPS, full_range, noise


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize("length", [1, 2, 255, 2500])
def test_floats_sum_from_the_newest_sample(dtype, length, level, rng):
    taps, x = noise(rng, dtype, length), noise(rng, dtype, (2, 5000))
    expected = np.zeros_like(x)
    for delay, tap in enumerate(taps):
        expected[:, delay:] += tap * x[:, : x.shape[1] - delay]
    fir = FIR(taps, 2, dtype=dtype)
    assert_same_bits(np.hstack([fir.process(x[:, :77]), fir.process(x[:, 77:])]), expected)


def test_agrees_with_lfilter(rng):
    taps, x = rng.standard_normal(30), rng.standard_normal(500)
    np.testing.assert_allclose(FIR(taps, 1).process(x), signal.lfilter(taps, 1, x), atol=1e-12)


@pytest.mark.parametrize("length", [4, 30, 256])
@pytest.mark.parametrize("shift", [0, 6])
def test_q15_equals_cmsis_dsp_saturation_included(length, shift, rng):
    taps, x = full_range(rng, np.int16, length) >> shift, full_range(rng, np.int16, 600)
    exact = np.clip(np.convolve(x, taps.astype(np.int64))[:600] >> 15, -32768, 32767)
    assert_same_bits(FIR(taps, 1, dtype="int16").process(x), exact.astype(np.int16))

    # CMSIS's portable C adds products in pairs in 32 bits, which two of (-32768)**2 overflow.
    taps = np.maximum(taps, -32767)
    oracle = cmsisdsp.arm_fir_instance_q15()
    cmsisdsp.arm_fir_init_q15(oracle, length, taps[::-1].copy(), np.zeros(length + 600, np.int16))
    expected = cmsisdsp.arm_fir_q15(oracle, x).astype(np.int16)
    assert_same_bits(FIR(taps, 1, dtype="int16").process(x), expected)


def test_q15_rounds_real_taps():
    fir = FIR([0.5, -1, 1, 0.1], 1, dtype="int16")
    assert fir.coefficients.tolist() == [16384, -32768, 32767, 3277]
    assert fir.taps[0] == 0.5
    with pytest.warns(PrecisionWarning, match="rounding changes the response"):
        FIR(TAPS / 5000, 1, dtype="int16")


@pytest.mark.parametrize(
    ("taps", "dtype", "message"),
    [
        ([], "float64", "1 to 65,536"),
        (np.ones(65537), "float64", "1 to 65,536"),
        ([[1, 2]], "float64", "shape"),
        ([np.inf], "float64", "infinity"),
        ([1e300], "float32", "must fit float32"),
        ([1600, 3199], "int16", "int16 array"),
    ],
)
def test_bad_taps_are_refused(taps, dtype, message):
    with pytest.raises(ValueError, match=message):
        FIR(taps, 1, dtype=dtype)
