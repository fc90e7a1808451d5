import numpy as np
import pytest
from scipy import signal

from eegdsp import FIR, MovingAverage, design
from support.design import gain_db, rms


def fir_db(taps, low, high):
    gains = signal.freqz(taps, worN=np.linspace(low, high, 3000), fs=250)[1]
    return 20 * np.log10(np.abs(gains) + 1e-30)


@pytest.mark.parametrize("method", ["equiripple", "firls"])
@pytest.mark.parametrize(
    ("band", "cutoff", "stop", "passes", "stops"),
    [
        ("lowpass", 40, 50, [(0, 40)], [(50, 125)]),
        ("highpass", 8, 3, [(8, 125)], [(0, 3)]),
        ("bandpass", (8, 12), (4, 40), [(8, 12)], [(0, 4), (40, 125)]),
        ("bandstop", (45, 55), (49, 51), [(0, 45), (55, 125)], [(49, 51)]),
    ],
)
def test_specification_is_met_in_linear_phase(method, band, cutoff, stop, passes, stops):
    taps = design.fir(band, cutoff, fs=250, stop=stop, method=method, ripple=0.5, attenuation=60)
    np.testing.assert_array_equal(taps, taps[::-1])
    assert max(np.ptp(fir_db(taps, *edges)) for edges in passes) <= 0.501
    assert max(fir_db(taps, *edges).max() for edges in stops) <= -59.99
    assert fir_db(taps, 0, 125).max() < 0.5


def test_two_taps_fewer_miss_the_specification():
    options = {"fs": 250, "stop": 50, "attenuation": 60}
    shortest = design.fir("lowpass", 40, **options)
    shorter = design.fir("lowpass", 40, length=len(shortest) - 2, **options)
    assert fir_db(shorter, 50, 125).max() > -60


def test_a_given_length_equals_scipys_design():
    actual = design.fir("bandstop", (45, 55), fs=256, stop=(49, 51), length=101, method="firls")
    expected = signal.firls(101, [0, 45, 49, 51, 55, 128], [1, 1, 0, 0, 1, 1], fs=256)
    np.testing.assert_allclose(actual, expected, atol=1e-12)
    actual = design.fir("lowpass", 40, fs=256, stop=50, length=51)
    np.testing.assert_allclose(actual, signal.remez(51, [0, 40, 50, 128], [1, 0], fs=256))


def test_veerg_comparison_of_iir_and_fir():
    """The thesis has 18 sections, 126 numbers, against 687 taps and 1.4 s of delay."""
    sos = design.highpass(4, fs=250, stop=3, ripple=1, attenuation=80)
    assert (len(sos), 7 * len(sos)) == (18, 126)
    assert gain_db(sos, 3, 250) <= -80
    assert len(design.highpass(4, fs=250, stop=3, family="ellip")) == 4
    assert design.inspect(sos, fs=250).group_delay(10) == pytest.approx(0.147, abs=0.005)

    taps = design.fir("highpass", 4, fs=250, stop=3, ripple=1, attenuation=80)
    assert 600 < len(taps) < 625
    assert fir_db(taps, 0, 3).max() <= -79.99
    assert np.ptp(fir_db(taps, 4, 125)) <= 1.001

    theirs = design.fir("highpass", 4, fs=250, stop=3, attenuation=80, length=687)
    assert fir_db(theirs, 0, 3).max() == pytest.approx(-84, abs=0.5)
    impulse_response = FIR(theirs, 1).process(signal.unit_impulse(1000))
    assert np.argmax(impulse_response) / 250 == pytest.approx(1.4, abs=0.05)


@pytest.mark.parametrize(
    ("band", "cutoff", "options", "message"),
    [
        ("notch", 40, {"stop": 50}, "band must be one of"),
        ("lowpass", 40, {"stop": 50, "method": "kaiser"}, "equiripple, firls"),
        ("lowpass", 40, {"stop": 50, "length": 100}, "must be odd"),
        ("lowpass", 40, {"stop": 130}, "Nyquist"),
        ("lowpass", 40, {"stop": 40.001}, "up to 4095 taps"),
        ("lowpass", 10, {"stop": 100, "length": 501}, "does not converge"),
        ("bandpass", 40, {"stop": 50}, "two frequencies"),
        ("bandpass", (12, 8), {"stop": (4, 16)}, "rising pair"),
    ],
)
def test_bad_design_is_refused(band, cutoff, options, message):
    with pytest.raises(ValueError, match=message):
        design.fir(band, cutoff, fs=250, **options)


@pytest.mark.parametrize(
    ("mains", "fs", "window", "most"), [(50, 250, 5, 1e-12), (60, 125, 2, 0.063)]
)
def test_mains_window_lowers_the_hum(mains, fs, window, most):
    assert design.mains_window(mains, fs=fs) == window
    hum = np.sin(2 * np.pi * mains * np.arange(2 * fs) / fs)
    assert rms(MovingAverage(window, 1, dtype="float64").process(hum)[fs:]) < most * rms(hum)


def test_mains_window_warns_where_no_length_fits():
    with pytest.warns(UserWarning, match=r"2\.50 samples.* only 13\.7 dB"):
        assert design.mains_window(50, fs=125) == 3
