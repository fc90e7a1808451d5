"""Polynomials and `zi`, as programs written for SciPy have them."""

import warnings
from typing import get_args

import numpy as np
import pytest
from scipy import signal

from eegdsp import BiquadCascade, Chain, PrecisionWarning
from eegdsp.filters import ARITHMETICS, ArithmeticName
from support import assert_same_bits

DESIGNS = {
    "band": signal.butter(4, [1, 45], "bandpass", fs=250, output="sos"),
    "high": signal.butter(2, 0.1, "highpass", fs=250, output="sos"),
    "odd": signal.ellip(5, 1, 60, 30, fs=250, output="sos"),
    "notch": np.concatenate(signal.iirnotch(50, 30, fs=250))[None],
}


@pytest.mark.parametrize(
    ("b", "a"),
    [
        signal.butter(4, [8, 13], "bandpass", fs=250),
        signal.cheby1(5, 1, 40, fs=250),
        signal.butter(4, 1, "highpass", fs=250),
        signal.iircomb(50, 30, fs=250),
        ([0, 0, 0, 2, 1], [4, -2]),
        ([1, 2, 3, 4, 0], 2),
        (1, [1, -1]),
    ],
)
def test_from_ba_runs_as_lfilter_does(b, a, rng):
    x = rng.normal(0, 1, (2, 500))
    y = BiquadCascade.from_ba(b, a, 2, arithmetic="df2t-f64").process(x)
    np.testing.assert_allclose(y, signal.lfilter(np.atleast_1d(b), a, x), atol=1e-6)


@pytest.mark.parametrize("fs", [250, 1000])
@pytest.mark.parametrize("family", ["butter", "ellip"])
def test_from_ba_objects_when_the_polynomial_is_far_from_its_design(family, fs):
    bands = [(0.5, "highpass"), (2, "lowpass"), ([1, 45], "bandpass"), ([8, 13], "bandpass")]
    f, verdicts = np.geomspace(0.01, fs / 2, 600), set()
    for edges, band in bands:
        for order in range(2, 10):
            arguments = (order, edges, 1, 60, band, False, family)
            b, a = signal.iirfilter(*arguments, "ba", fs)
            _, wanted = signal.freqz_zpk(*signal.iirfilter(*arguments, "zpk", fs), f, fs=fs)
            with np.errstate(all="ignore"):
                error = np.abs(signal.freqz(b, a, f, fs=fs)[1] - wanted).max()
            try:
                BiquadCascade.from_ba(b, a, 1)
                verdicts.add("fine")
                assert error < 0.05, arguments
            except (PrecisionWarning, ValueError) as fault:
                verdicts.add(type(fault))
                assert not error < 0.001, arguments
    assert verdicts == {"fine", PrecisionWarning, ValueError}


@pytest.mark.parametrize(
    ("b", "a", "message"),
    [([1], [0, 1], r"a\[0\]"), ([0], [1], "not all 0"), (np.ones(200), 1, "FIR takes taps")],
)
def test_from_ba_refuses(b, a, message):
    with pytest.raises(ValueError, match=message):
        BiquadCascade.from_ba(b, a, 1)


@pytest.mark.parametrize("name", DESIGNS)
def test_set_zi_carries_on_where_scipy_stopped(name, rng):
    sos, x = DESIGNS[name], rng.normal(20_000, 20, (3, 600))
    steady = signal.sosfilt_zi(sos)[:, None] * x[:, :1]
    for zi in (steady, signal.sosfilt(sos, x, zi=0 * steady)[1], 0 * steady):
        expected = signal.sosfilt(sos, x, zi=zi)[0]
        default, exact = BiquadCascade(sos, 3), BiquadCascade(sos, 3, arithmetic="df2t-f64")
        default.set_zi(zi)
        exact.set_zi(zi)
        np.testing.assert_allclose(default.process(x), expected, rtol=0, atol=1e-3)
        assert_same_bits(exact.process(x), expected)


def test_set_zi_refuses_what_it_cannot_carry_over():
    with pytest.raises(ValueError, match="df1-f32 cannot start from zi"):
        BiquadCascade(DESIGNS["notch"], 1, arithmetic="df1-f32").set_zi([[1, 2]])
    with pytest.raises(ValueError, match="section 1 has no state like this"):
        BiquadCascade([1, 0, 0, 1, -0.5, 0], 1).set_zi([[1, 2]])
    with pytest.raises(ValueError, match=r"zi must have shape \(1, 8, 2\)"):
        BiquadCascade(DESIGNS["notch"], 8).set_zi([[1, 2]])


@pytest.mark.parametrize("name", ["band", "high", "odd"])
def test_zi_as_state_draws_a_warning(name):
    zi = signal.sosfilt_zi(DESIGNS[name])[:, None] * [[20_000], [0], [-300]]
    cascade = BiquadCascade(DESIGNS[name], 3)
    with pytest.warns(UserWarning, match="use set_zi"):
        cascade.state = zi
    with pytest.warns(UserWarning, match="use set_zi"):
        Chain(cascade).state = [zi]


@pytest.mark.parametrize("sos", [*DESIGNS.values(), [1, 0, 0, 1, -0.5, 0], [1, 0, 1, 1, 0, 0]])
def test_a_saved_state_draws_none(sos, rng):
    cascade = BiquadCascade(sos, 1)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for x in [[], [5], *np.full((9, 50), 5), *rng.normal(0, 1, (50, 3))]:
            cascade.process(x)
            cascade.state = cascade.state.tolist()
    assert not caught


def test_the_type_of_arithmetic_lists_them_all():
    assert get_args(ArithmeticName) == tuple(ARITHMETICS)
