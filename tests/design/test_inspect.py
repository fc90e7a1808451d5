import json
import warnings

import numpy as np
import pytest
from scipy import signal

from eegdsp import BiquadCascade, Chain, MovingAverage, PrecisionWarning, design
from support.design import matlab_form, response, rms, unwarned

EEG_BAND = design.bandpass(0.5, 40, fs=250, order=4)


def test_figures_agree_with_scipy():
    report = design.inspect(EEG_BAND, fs=250)
    _, poles, _ = signal.sos2zpk(EEG_BAND)
    assert report.pole_radius == pytest.approx(np.abs(poles).max())
    assert report.peak_gain == pytest.approx(1, abs=1e-4)
    assert report.dc_leakage == 0
    assert (report.fixed_scale, report.headroom, report.warnings) == (None, None, [])

    frequencies = np.geomspace(0.5, 40, 500)
    np.testing.assert_allclose(report.response(frequencies), response(EEG_BAND, frequencies, 250))
    delays = sum(signal.group_delay((r[:3], r[3:]), frequencies, fs=250)[1] for r in EEG_BAND) / 250
    np.testing.assert_allclose(report.group_delay(frequencies), delays, rtol=1e-5)
    assert report.pass_band_delay == pytest.approx((delays.min(), delays.max()), rel=0.01)
    assert np.isnan(report.group_delay(0))

    step = np.abs(signal.sosfilt(EEG_BAND, np.ones(10_000)))
    settled = round(report.settling_time * 250)
    assert step[settled - 1] > 1e-4 > step[settled:].max()


def test_an_even_order_elliptic_high_pass_leaks_dc():
    report = design.inspect(design.highpass(1, fs=250, family="ellip"), fs=250)
    assert report.dc_leakage == pytest.approx(5)


@pytest.mark.parametrize("arithmetic", ["df2-f32", "df2t-f32"])
@pytest.mark.parametrize("cutoff", [1, 0.1])
def test_error_is_the_worse_of_a_primed_and_a_cold_start(arithmetic, cutoff, rng):
    sos = design.highpass(cutoff, fs=250)
    x = rng.normal(50_000, 20, 60_000)
    cascade = unwarned(sos, arithmetic).with_channels(2)
    cascade.prime([50_000, 0])
    errors = cascade.process([x, x]) - signal.sosfilt(sos, x)
    reported = design.inspect(sos, fs=250).errors[arithmetic]
    assert reported == pytest.approx(max(map(rms, errors[:, 20_000:])), rel=0.5)


@pytest.mark.parametrize(
    ("sos", "options", "expected"),
    [
        (design.lowpass(45, fs=250), {"input_range": 256}, "df1-q15"),
        (design.lowpass(45, fs=250), {}, "df1-q31"),
        (design.highpass(1, fs=250), {"max_error": 1}, "df1-q31"),
        (design.highpass(1, fs=250), {}, "df1-q31-ef"),
        (design.highpass(1, fs=250), {"max_error": 1e-6}, "df2-f64"),
    ],
)
def test_auto_takes_the_cheapest_that_meets_the_error(sos, options, expected):
    report = design.inspect(sos, fs=250, arithmetic="auto", **options)
    assert report.arithmetic == report.recommended == expected
    assert report.error <= report.max_error


def test_arithmetic_that_cannot_run_is_listed_or_refused():
    sos = design.highpass(0.1, fs=250)
    report = design.inspect(sos, fs=250)
    assert report.errors["df1-q15"] is None
    assert "df1-q15         cannot run it" in str(report)
    assert json.loads(json.dumps(report.to_dict(), allow_nan=False))["errors"] == report.errors
    with pytest.raises(ValueError, match="unstable in df1-q15"):
        design.inspect(sos, fs=250, arithmetic="df1-q15")


def test_q15_low_pass_reports_its_error():
    with pytest.warns(PrecisionWarning, match="over the limit of 0.1 µV; use df1-q31"):
        report = design.inspect(
            design.lowpass(100, fs=10_000, order=4),
            fs=10_000,
            arithmetic="df1-q15",
            input_range=256,
        )
    assert 0.001 < report.response_error < 0.05
    assert 1 < report.error < 30


def test_headroom_is_what_the_worst_input_leaves():
    sos = design.highpass(5, fs=250)
    report = design.inspect(sos, fs=250, arithmetic="df1-q31")
    assert report.fixed_scale == 187_500 / 2**29
    worst = 187_500 * np.sign(signal.sosfilt(sos, signal.unit_impulse(1000)))[::-1]
    reached = report.chain(1).process(worst)[-1] / report.fixed_scale
    assert 20 * np.log10(2**31 / reached) == pytest.approx(report.headroom, abs=0.01)

    with pytest.warns(PrecisionWarning, match="can overflow df1-q31 by"):
        tight = design.inspect(
            sos, fs=250, arithmetic="df1-q31", fixed_scale=report.fixed_scale / 4
        )
    assert tight.recommended == "df1-q31-ef"


def test_default_scale_leaves_room_for_a_steep_filter():
    sos = design.highpass(5, fs=250, order=12, family="ellip")
    report = design.inspect(sos, fs=250, arithmetic="df1-q31-ef")
    assert report.fixed_scale > 187_500 / 2**29
    assert 0 <= report.headroom < 6.03


def test_stored_coefficients_are_inspected_as_they_are():
    cascade = BiquadCascade.from_cmsis(
        [1600, 0, 3199, 1600, 15447, -5461], 1, 4, arithmetic="df1-q15"
    )
    report = design.inspect(cascade, fs=250, input_range=256)
    assert report.cascade.coefficients.tolist() == [[1600, 3199, 1600, 15447, -5461]]
    assert (report.arithmetic, report.response_error) == ("df1-q15", 0)


def test_error_on_the_users_signal(rng):
    sos = design.highpass(1, fs=250)
    x = rng.normal([[0], [30_000]], 20, (2, 3000))
    report = design.inspect(sos, fs=250, signal=x)
    cascade = BiquadCascade(sos, 2, arithmetic="df2-f32")
    cascade.prime(x[:, 0])
    expected = signal.sosfilt(sos, x - x[:, :1])
    assert report.errors["df2-f32"] == pytest.approx(max(map(rms, cascade.process(x) - expected)))


def test_missing_scale_values_show_in_the_gain():
    matrix, scales = matlab_form(design.lowpass(1, fs=250, order=4))
    with pytest.warns(PrecisionWarning) as caught:
        report = design.inspect(matrix, fs=250)
    assert "scale values (G) may be missing" in str(caught[0].message)
    assert report.peak_gain == pytest.approx(1 / scales.prod())
    assert "e+07" in str(report)


def test_a_filter_too_slow_to_simulate_says_so():
    with pytest.warns(PrecisionWarning, match="still settling"):
        design.inspect(design.highpass(0.001, fs=2000, order=1), fs=2000)


@pytest.mark.parametrize(
    ("sos", "options", "message"),
    [
        ([[1, 0, 0, 1, -1, 0]], {}, "never settles"),
        ([[0, 0, 0, 1, 0, 0]], {}, "peak gain is 0"),
        (EEG_BAND[0], {}, "second-order sections"),
        (np.ones(31), {"arithmetic": "auto"}, "only fs applies"),
        (EEG_BAND, {"arithmetic": "q15"}, "must be one of"),
        (EEG_BAND, {"fixed_scale": 1}, "needs a fixed-point"),
        (EEG_BAND, {"offset": 2e5}, "does not fit the input range"),
        (EEG_BAND, {"offset": np.nan}, "does not fit the input range"),
        (EEG_BAND, {"signal": [0, 2e5]}, "outside input_range"),
        (EEG_BAND, {"signal": [0, np.nan]}, "must be finite"),
        (EEG_BAND, {"signal": []}, "not empty"),
        (EEG_BAND, {"arithmetic": "auto", "max_error": 1e-30}, "no arithmetic is within"),
    ],
)
def test_bad_input_is_refused(sos, options, message):
    with pytest.raises(ValueError, match=message):
        design.inspect(sos, fs=250, **options)


def test_distortion_is_output_minus_input():
    sos = design.highpass(1, fs=250, family="ellip")
    pulse = 100 * np.exp(-0.5 * ((np.arange(2500) / 250 - 1) / 0.05) ** 2)
    expected = signal.sosfilt(sos, pulse) - pulse
    result = design.distortion(sos, fs=250)
    np.testing.assert_allclose(result.difference, expected, atol=1e-9)
    assert (result.peak, result.rms) == pytest.approx((np.abs(expected).max(), rms(expected)))


@pytest.mark.parametrize("family", ["butter", "ellip"])
def test_a_lower_high_pass_distorts_a_blink_less(family):
    low, high = (design.highpass(cutoff, fs=250, family=family) for cutoff in (0.1, 1))
    assert design.distortion(low, fs=250).peak < design.distortion(high, fs=250).peak / 4


def test_distortion_takes_taps_and_chains_and_leaves_their_state():
    ramps = np.array([[5.0, 6, 7, 8], [0, 2, 4, 6]])
    chain = Chain(MovingAverage(2, 8, dtype="float64"))
    for candidate in ([0.5, 0.5], chain):
        difference = design.distortion(candidate, fs=250, signal=ramps).difference
        assert difference.tolist() == [[0, -0.5, -0.5, -0.5], [0, -1, -1, -1]]
    assert not chain.process(np.zeros((8, 1))).any()


def test_distortion_refuses_a_filter_of_counts_or_for_another_rate():
    with pytest.raises(ValueError, match="designed for fs=500, not 250"):
        design.distortion(Chain(BiquadCascade(EEG_BAND, 1), fs=500), fs=250)
    with pytest.raises(ValueError, match="takes µV"):
        design.distortion(unwarned(EEG_BAND, "df1-q31"), fs=250)


def test_auto_never_takes_an_arithmetic_whose_chain_file_would_warn(tmp_path):
    sos, options = design.highpass(0.5, fs=250), {"fs": 250, "input_range": 256}
    with pytest.warns(PrecisionWarning, match="can stick"):
        coarse = design.inspect(sos, arithmetic="df1-q31", **options)
    assert coarse.error < coarse.max_error
    assert "but it draws a precision warning" in str(coarse)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        design.inspect(sos, arithmetic="auto", **options).chain(1).save(tmp_path / "chain.json")
        assert Chain.load(tmp_path / "chain.json").stages[1].arithmetic == "df1-q31-ef"
