import numpy as np
import pytest
from scipy import signal

import eegdsp
from support import assert_same_bits
from support.filters import noise

SOS = signal.ellip(7, 1, 60, 0.3, output="sos")


@pytest.fixture
def without_scipy(monkeypatch):
    """SciPy's two functions, which eegdsp can no longer reach."""
    functions = signal.sosfilt, signal.sosfiltfilt
    monkeypatch.delattr(signal, "sosfilt")
    monkeypatch.delattr(signal, "sosfiltfilt")
    return functions


@pytest.mark.parametrize("shape", [(50,), (1, 50), (9, 40), (3, 30, 5), (2, 3, 4, 5)])
@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_sosfilt_equals_scipy_on_every_axis(shape, dtype, level, rng, without_scipy):
    scipy_sosfilt, _ = without_scipy
    sos, x = SOS.astype(dtype), noise(rng, dtype, shape)
    for axis in range(-x.ndim, x.ndim):
        assert_same_bits(eegdsp.sosfilt(sos, x, axis), scipy_sosfilt(sos, x, axis))
        zi = noise(rng, dtype, (len(sos), *x.take([0, 0], axis).shape))
        given = zi.copy()
        for ours, theirs in zip(
            eegdsp.sosfilt(sos, x, axis, given), scipy_sosfilt(sos, x, axis, zi), strict=True
        ):
            assert_same_bits(ours, theirs)
        assert_same_bits(given, zi)


@pytest.mark.parametrize("sos_type", ["f8", "f4"])
@pytest.mark.parametrize("x_type", ["f8", ">f8", "f4", "f2", "i2", "i8", "u1", "?", "c8", "g"])
@pytest.mark.parametrize("zi_type", ["f8", "f4", "i1"])
def test_sosfilt_follows_scipys_type_rules(sos_type, x_type, zi_type, rng):
    sos, x = SOS.astype(sos_type), rng.integers(0, 99, (2, 30)).astype(x_type)
    zi = np.ones((4, 2, 2), zi_type)
    for ours, theirs in zip(
        eegdsp.sosfilt(sos, x, zi=zi), signal.sosfilt(sos, x, zi=zi), strict=True
    ):
        assert ours.dtype == theirs.dtype
        np.testing.assert_array_equal(ours, theirs)


@pytest.mark.parametrize("sos", [[1, 0, 0, 1, -3.0, 0], [[0, 1, 0, 1, np.inf, 0]]])
def test_sosfilt_runs_whatever_scipy_runs(sos):
    x = list(range(700))
    assert_same_bits(eegdsp.sosfilt(sos, x), signal.sosfilt(sos, x))


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("sosfilt", (SOS, 1.0)),
        ("sosfilt", (SOS, np.ones((3, 0)))),
        ("sosfilt", (SOS, np.ones(9), 1)),
        ("sosfilt", (SOS, np.ones(9), 0.5)),
        ("sosfilt", (SOS[:, :5], np.ones(9))),
        ("sosfilt", (SOS[None], np.ones(9))),
        ("sosfilt", (2 * SOS, np.ones(9))),
        ("sosfilt", (SOS, np.ones((3, 9)), -1, np.zeros((4, 2)))),
        ("sosfilt", ([1, 0, 0, 1, 0, 0], [1, 2, 3])),
        ("sosfiltfilt", (SOS, np.ones(24))),
        ("sosfiltfilt", (SOS, np.ones(99), -1, "mirror")),
    ],
)
def test_errors_are_scipys(name, arguments):
    errors = []
    for module in (signal, eegdsp):
        with pytest.raises((ValueError, TypeError, IndexError, NotImplementedError)) as caught:
            getattr(module, name)(*arguments)
        errors.append((caught.type, str(caught.value)))
    assert errors[0] == errors[1]


@pytest.mark.parametrize("padtype", ["odd", "even", "constant", None])
@pytest.mark.parametrize("padlen", [None, 0, 1, 39])
@pytest.mark.parametrize("types", [("f8", "f8"), ("f4", "f4"), ("f8", "f4"), ("f8", "i2")])
def test_sosfiltfilt_equals_scipy(padtype, padlen, types, rng, without_scipy):
    _, scipy_sosfiltfilt = without_scipy
    sos = SOS.astype(types[0])
    for shape, axis in [((40,), 0), ((9, 300), -1), ((3, 40, 4), 1), ((40, 3), -2)]:
        x = noise(rng, types[1], shape)
        expected = scipy_sosfiltfilt(sos, x, axis, padtype, padlen)
        assert_same_bits(eegdsp.sosfiltfilt(sos, x, axis, padtype, padlen), expected)


@pytest.mark.parametrize("padtype", ["odd", None])
def test_sosfiltfilt_follows_a_changed_design_and_leaves_its_input(padtype, rng):
    sos, x = SOS.copy(), noise(rng, "f8", (5, 3, 60))
    given = x.copy()
    for _ in range(2):
        expected = signal.sosfiltfilt(sos, x, padtype=padtype)
        assert_same_bits(eegdsp.sosfiltfilt(sos, x, padtype=padtype), expected)
        sos[0, 1] *= 2
    assert_same_bits(x, given)
