"""The response of chains and FIRs, against what their kernels do to an impulse."""

import numpy as np
import pytest
from scipy import signal

from eegdsp import (
    FIR,
    BiquadCascade,
    Chain,
    CICDecimator,
    CombNotch,
    Convert,
    MovingAverage,
    RCHighpass,
    Units,
    design,
)

F = np.array([3, 10.5, 22, 41])


@pytest.mark.parametrize("ratio", [1, 3])
def test_a_chain_has_the_response_of_its_impulse(ratio):
    fs = 250 * ratio
    chain = Chain(
        CICDecimator(ratio, ratio, order=2),
        Convert(ratio, scale=-0.5, input_dtype="int32"),
        RCHighpass(1, ratio, fs=250),
        BiquadCascade(design.lowpass(30, fs=250, order=3), ratio),
        CombNotch(50, ratio, fs=250, width=4),
        FIR([0.5, 0.3, -0.1], ratio),
        MovingAverage(4, ratio),
        fs=fs,
    )
    # Each channel has its impulse at another phase of the decimator.
    impulse = chain.process(np.eye(ratio, 2000 * ratio, dtype=int))[::-1].T.ravel()
    report = design.inspect(chain)
    np.testing.assert_allclose(report.response(F), signal.freqz(impulse, 1, F, fs=fs)[1], 1e-9)
    delays = signal.group_delay((impulse, 1), F, fs=fs)[1] / fs
    np.testing.assert_allclose(report.group_delay(F), delays, 1e-6)
    assert report.peak_gain == pytest.approx(np.abs(np.fft.rfft(impulse, 1 << 17)).max(), 1e-3)


def test_taps_are_delayed_by_half_their_length():
    taps = signal.firwin(101, 40, fs=250)
    for given in (taps, FIR(taps, 8, dtype="int16")):
        report = design.inspect(given, fs=250)
        assert report.pass_band_delay == pytest.approx((0.2, 0.2))
        assert "200.0 to 200.0 ms" in str(report)
        assert abs(report.response(10)) == pytest.approx(1, abs=0.01)


def test_units_give_the_gain_in_microvolts():
    chain = Chain(Convert(1, scale=64), fs=250, units=Units(input=0.5, output=0.5 / 64))
    assert design.inspect(chain).peak_gain == 1


@pytest.mark.parametrize(
    ("given", "fs", "message"),
    [
        (MovingAverage(3, 1), None, "give fs"),
        (Chain(MovingAverage(3, 1), fs=500), 250, "designed for fs=500"),
        (Chain(FIR([1], 2), Convert(2, scale=[1, 2])), 250, r"stage 2 \(Convert\) has no freq"),
        (Chain(BiquadCascade([1, 0, 0, 1, -1, 0], 1)), 250, "nothing to measure"),
        (MovingAverage(20_000, 1), 250, "up to 16,384 taps"),
    ],
)
def test_what_has_no_response_is_refused(given, fs, message):
    with pytest.raises(ValueError, match=message):
        design.inspect(given, fs=fs)


def test_a_stage_has_no_response_unless_it_gives_one(monkeypatch):
    monkeypatch.delattr(MovingAverage, "_transfer")
    with pytest.raises(ValueError, match=r"stage 1 \(MovingAverage\).*not linear"):
        design.inspect(MovingAverage(3, 1), fs=250)


def test_exponential_follows_a_step_as_a_capacitor_does():
    y = BiquadCascade(design.exponential(0.3, fs=250), 1).process(np.ones(500))
    np.testing.assert_allclose(y, 1 - np.exp(-np.arange(1, 501) / 250 / 0.3), 1e-12)
    for seconds in (0, 1e10):
        with pytest.raises(ValueError, match="seconds must be"):
            design.exponential(seconds, fs=250)
