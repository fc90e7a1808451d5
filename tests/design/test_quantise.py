"""What a design becomes in each arithmetic, seen through the public constructor."""

import itertools

import numpy as np
import pytest
from scipy import signal

from eegdsp import BiquadCascade, PrecisionWarning, design
from support import assert_same_bits
from support.design import gain_db, response, rms, unwarned

Q31 = ["df1-q31", "df1-q31x64", "df1-q31-ef"]
FIXED = ["df1-q15", *Q31]
# An ADS1299 at gain 24, shifted left by 6.
MICROVOLTS_A_COUNT = 4.5e6 / 24 / (2**23 - 1) / 64


def test_float_arithmetics_keep_order_and_gains():
    sos = design.bandpass(8, 12, fs=250, order=3, family="ellip")
    b0, b1, b2, _, a1, a2 = sos.T
    for width, dtype in [("f32", np.float32), ("f64", np.float64)]:
        for form, columns in [
            ("df2", [a1, a2, b1 / b0, b2 / b0, b0]),
            ("df2t", [b0, b1, b2, a1, a2]),
        ]:
            cascade = BiquadCascade(sos, 1, arithmetic=f"{form}-{width}")
            assert_same_bits(cascade.coefficients, np.column_stack(columns).astype(dtype))
            np.testing.assert_allclose(cascade.sos, sos, rtol=2e-7)


@pytest.mark.parametrize("arithmetic", FIXED)
@pytest.mark.parametrize(("largest", "post_shift"), [(0.9, 0), (1, 1), (1.9, 1), (2, 2), (100, 7)])
def test_the_least_shift_that_fits_is_chosen(arithmetic, largest, post_shift):
    cascade = BiquadCascade([[largest, 0, 0, 1, -0.5, 0]], 1, arithmetic=arithmetic)
    assert cascade.post_shift == post_shift
    assert cascade.process(np.array([100, 0]))[0] == pytest.approx(100 * largest, abs=1)


def test_error_feedback_takes_one_more_shift_when_its_sum_could_overflow():
    sos = [[1.5, 1.5, 1.5, 1, 0, 0]]
    assert BiquadCascade(sos, 1, arithmetic="df1-q31").post_shift == 1
    assert BiquadCascade(sos, 1, arithmetic="df1-q31-ef").post_shift == 2


@pytest.mark.parametrize("arithmetic", FIXED)
@pytest.mark.parametrize("family", ["butter", "cheby1", "bessel"])
def test_zeros_at_dc_stay_exact(arithmetic, family, rng):
    for order, cutoff in zip(range(1, 7), rng.uniform(3, 20, 6), strict=True):
        sos = design.highpass(cutoff, fs=250, order=order, family=family)
        assert not unwarned(sos, arithmetic).coefficients[:, :3].sum(axis=1, dtype=int).any()


@pytest.mark.parametrize("arithmetic", FIXED)
def test_low_pass_and_notch_keep_unit_gain_at_dc(arithmetic):
    for sos in (design.lowpass(3, fs=250), design.notch(50, fs=250)):
        assert response(unwarned(sos, arithmetic).sos, 0, 250) == 1


def test_gain_is_spread_so_that_a_low_cut_off_survives_q15():
    sos = design.lowpass(100, fs=10_000, order=6)
    assert np.rint(sos[0, :3] * 2**15).tolist() == [0, 0, 0]
    with pytest.warns(PrecisionWarning, match="stick"):
        cascade = BiquadCascade(sos, 1, arithmetic="df1-q15")
    assert cascade.post_shift == 1
    frequencies = [0, 50, 100, 200]
    expected = gain_db(sos, frequencies, 10_000)
    assert gain_db(cascade.sos, frequencies, 10_000) == pytest.approx(expected, abs=0.3)


@pytest.mark.parametrize("arithmetic", Q31)
@pytest.mark.parametrize("family", ["butter", "ellip", "cheby1", "cheby2"])
def test_no_section_peaks_above_the_whole_filter(arithmetic, family):
    frequencies = np.linspace(0, 125, 4001)
    for sos in [
        design.highpass(2, fs=250, order=8, family=family),
        design.bandpass(8, 12, fs=250, order=6, family=family),
        design.bandpass(1, 40, fs=250, order=5, family=family),
        design.bandstop(45, 55, fs=250, order=4, family=family),
    ]:
        stored = np.array(unwarned(sos, arithmetic).sos)
        partial = np.cumprod([response(row[None], frequencies, 250) for row in stored], axis=0)
        assert np.abs(partial).max() < 1.05
        np.testing.assert_allclose(partial[-1], response(sos, frequencies, 250), atol=1e-4)


def test_sections_are_reordered_so_that_a_long_cascade_keeps_its_precision(rng):
    sos = design.bandpass(1, 40, fs=250, order=12)
    low_pass_first = sos[np.argsort(-sos[:, 1] / sos[:, 0], kind="stable")]
    x = rng.integers(-(2**27), 2**27, 5000)
    y = BiquadCascade(low_pass_first, 1, arithmetic="df1-q31-ef").process(x)
    assert rms(y - signal.sosfilt(sos, x)) < 1e-6 * rms(x)


def error_in_microvolts(sos, fs, arithmetic, rng, seconds=80):
    """RMS against float64 after settling, for 20 µV of noise on 50 mV."""
    x = 64 * np.rint(rng.normal(50_000, 20, seconds * fs) / MICROVOLTS_A_COUNT / 64).astype(int)
    error = unwarned(sos, arithmetic).process(x) - signal.sosfilt(sos, x)
    return rms(error[len(x) // 2 :]) * MICROVOLTS_A_COUNT


@pytest.mark.parametrize(
    ("cutoff", "fs", "plain_q31"), [(1, 250, 0.3), (0.1, 250, 28), (0.1, 2000, 1800)]
)
def test_error_feedback_stays_within_a_nanovolt(cutoff, fs, plain_q31, rng):
    sos = design.highpass(cutoff, fs=fs)
    assert error_in_microvolts(sos, fs, "df1-q31-ef", rng) < 0.001
    assert error_in_microvolts(sos, fs, "df1-q31x64", rng) < 0.001
    assert error_in_microvolts(sos, fs, "df1-q31", rng) == pytest.approx(plain_q31, rel=0.1)


@pytest.mark.parametrize("fs", [125, 250, 2000])
def test_error_feedback_is_no_worse_than_q31_on_low_passes_and_notches(fs, rng):
    designs = [design.notch(mains, fs=fs, harmonics=n) for mains in (50, 60) for n in (1, 3)]
    for cutoff, order, family in itertools.product(
        [5, 45, 0.45 * fs], [1, 2, 4], ["butter", "ellip"]
    ):
        designs.append(design.lowpass(cutoff, fs=fs, order=order, family=family))
    for sos in designs:
        ours, plain = (error_in_microvolts(sos, fs, a, rng, 20) for a in ("df1-q31-ef", "df1-q31"))
        assert ours <= plain


@pytest.mark.parametrize("cutoff", [0.5, 10, 30, 45, 62, 80, 100, 124])
def test_feedback_weights_pass_the_least_rounding_noise(cutoff):
    cascade = BiquadCascade(design.lowpass(cutoff, fs=250), 1, arithmetic="df1-q31-ef")

    def noise(k):
        return rms(signal.lfilter([1, -k[0], -k[1]], cascade.sos[0, 3:], signal.unit_impulse(4000)))

    best = min(itertools.product(range(-2, 3), repeat=2), key=noise)
    assert tuple(cascade.coefficients[0, 5:]) == best


@pytest.mark.parametrize(
    ("sos", "arithmetic", "message"),
    [
        (
            [[1, 0, 0, 1, 0, 0], [0, 1, 0, 1, 0, 0]],
            "df2-f64",
            "section 2 of 2 has b0 = 0.*df2t-f64",
        ),
        ([[1e40, 0, 0, 1, 0, 0]], "df2t-f32", "too large for df2t-f32"),
        ([[2e4, 0, 0, 1, 0, 0]], "df1-q15", "too large for df1-q15"),
        ([[1e300, 1e300, 0, 1, 0, 0]] * 2, "df1-q31", "too large for df1-q31"),
    ],
)
def test_coefficients_that_cannot_be_stored_are_refused(sos, arithmetic, message):
    with pytest.raises(ValueError, match=message):
        BiquadCascade(sos, 1, arithmetic=arithmetic)
