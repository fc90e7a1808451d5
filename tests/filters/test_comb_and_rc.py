import numpy as np
import pytest
from scipy import signal

from eegdsp import CombNotch, RCHighpass
from support import assert_same_bits
from support.filters import FLOATS, noise


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize(("mains", "fs"), [(50, 250), (60, 240), (60, 1200), (50, 100)])
def test_comb_equals_lfilter(mains, fs, dtype, rng):
    comb = CombNotch(mains, 2, fs=fs, width=2, dtype=dtype)
    gain, feedback = comb.coefficients
    b, a = np.zeros((2, fs // mains + 1), dtype)
    b[[0, -1]], a[[0, -1]] = (gain, -gain), (1, -feedback)
    x = noise(rng, dtype, (2, 1000))
    assert_same_bits(comb.process(x), signal.lfilter(b, a, x))


def test_comb_has_scipys_design():
    b, a = signal.iircomb(50, 50 / 2, fs=250)
    np.testing.assert_allclose(CombNotch(50, 1, fs=250, width=2).coefficients, [b[0], -a[-1]])


def test_comb_removes_hum_and_harmonics_and_keeps_the_rest():
    t = np.arange(5000) / 250
    x = np.sin(2 * np.pi * np.array([[50], [100], [50.5], [25]]) * t)
    rms = CombNotch(50, 4, fs=250).process(x)[:, 2500:].std(axis=1)
    np.testing.assert_allclose(rms * 2**0.5, [0, 0, 0.5**0.5, 1], atol=1e-3)


@pytest.mark.parametrize(
    ("mains", "options", "message"),
    [
        (60, {"fs": 250}, r"250 / 60 = 4.167.*62.5 Hz; use design.notch\(60, fs=250"),
        (70, {"fs": 125}, "Nyquist"),
        (50, {"fs": 250, "width": 25}, "width must be below 25"),
        (50, {"fs": 250, "width": 1e-9, "dtype": "float32"}, "too narrow"),
    ],
)
def test_bad_combs_are_refused(mains, options, message):
    with pytest.raises(ValueError, match=message):
        CombNotch(mains, 1, **options)


@pytest.mark.parametrize("dtype", FLOATS)
def test_rc_equals_its_formula(dtype, rng):
    x, rc = noise(rng, dtype, 500), 1 / (2 * np.pi * 0.5)
    alpha, x1, y, expected = x.dtype.type(rc / (rc + 1 / 128)), x.dtype.type(0), x.dtype.type(0), []
    for x0 in x:
        y, x1 = alpha * (y + x0 - x1), x0
        expected.append(y)
    assert_same_bits(RCHighpass(0.5, 1, fs=128, dtype=dtype).process(x), expected)


def test_bad_rc_cutoffs_are_refused():
    with pytest.raises(ValueError, match="Nyquist"):
        RCHighpass(70, 1, fs=125)
    with pytest.raises(ValueError, match="too low for float32"):
        RCHighpass(1e-6, 1, fs=2000, dtype="float32")
