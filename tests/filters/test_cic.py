import numpy as np
import pytest

from eegdsp import CICDecimator
from support import assert_same_bits


@pytest.mark.parametrize(("ratio", "order"), [(1, 1), (2, 8), (64, 4), (64, 5), (215, 4)])
def test_equals_running_sums_although_the_integrators_wrap(ratio, order, rng):
    x = rng.choice([-1, 1], 20_000, p=[0.1, 0.9])
    sums = x
    for _ in range(order):
        sums = np.convolve(sums, np.ones(ratio, np.int64))[: len(x)]
    expected = sums[ratio - 1 :: ratio].astype(np.int32)
    assert_same_bits(CICDecimator(ratio, 1, order=order).process(x), expected)


def test_recovers_a_sine_from_a_sigma_delta_stream():
    wanted = 0.5 + 0.3 * np.sin(2 * np.pi * np.arange(64 * 400) / (64 * 100))
    bits = np.diff(np.floor(np.cumsum(wanted)), prepend=0).astype(bool)
    y = CICDecimator(64, 1).process(bits) / 64**4
    delay = 4 * 63 // 2
    np.testing.assert_allclose(y[4:], wanted[np.arange(5, 401) * 64 - 1 - delay], atol=0.005)


def test_steps_give_none_between_outputs():
    cic = CICDecimator(3, 1, order=1)
    assert [cic.step(1) for _ in range(6)] == [None, None, 3, None, None, 3]


def test_what_would_overflow_is_refused():
    with pytest.raises(ValueError, match=r"256\*\*4, does not fit"):
        CICDecimator(256, 1)
    with pytest.raises(ValueError, match="from -127 to 127, got 128"):
        CICDecimator(64, 1).process(np.array([128], np.int32))
