import numpy as np
import pytest
from scipy import signal

from eegdsp import BiquadCascade, Chain, MovingAverage
from support import VECTORS, assert_same_bits
from support.filters import FLOAT_ARITHMETICS, degraded_on_purpose, noise

VEERG = np.load(VECTORS / "veerg_biquad.npz")
VEERG_CASES = sorted({key.split("/")[0] for key in VEERG})


@pytest.mark.parametrize("width", ["f64", "f32"])
@pytest.mark.parametrize("case", VEERG_CASES)
@pytest.mark.parametrize("copies", [1, 17])
def test_df2_equals_the_veerg_routine(case, width, copies, level):
    x, expected = (np.tile(VEERG[f"{case}/{key}"], (copies, 1)) for key in ("x", f"y_{width}"))
    with degraded_on_purpose():
        cascade = BiquadCascade.from_firmware(
            VEERG[f"{case}/coeffs"], VEERG[f"{case}/scales"], len(x), arithmetic=f"df2-{width}"
        )
    assert_same_bits(cascade.process(x), expected)
    cascade.reset()
    assert_same_bits(cascade.process(x.T.copy(), axis=0).T, expected)


def test_df2_takes_the_gain_out_of_each_scipy_row(rng):
    sos = signal.ellip(5, 1, 60, 30, fs=250, output="sos")
    x = noise(rng, "float64", 300)
    expected = x.tolist()
    for b0, b1, b2, _, a1, a2 in sos.tolist():
        d1 = d2 = 0.0
        for n, u in enumerate(expected):
            w = (u - a1 * d1) - a2 * d2
            expected[n] = ((w + b1 / b0 * d1) + b2 / b0 * d2) * b0
            d1, d2 = w, d1
    assert_same_bits(BiquadCascade(sos, 1).process(x), expected)


@pytest.mark.parametrize(("arithmetic", "dtype"), [("df2t-f64", "f8"), ("df2t-f32", "f4")])
def test_df2t_equals_scipy_state_included(arithmetic, dtype, level, rng):
    sos = signal.butter(4, [0.5, 40], "bandpass", fs=250, output="sos")
    x, zi = noise(rng, dtype, (11, 2000)), noise(rng, dtype, (4, 11, 2))
    expected, final = signal.sosfilt(sos.astype(dtype), x, zi=zi)
    cascade = BiquadCascade(sos, 11, arithmetic=arithmetic)
    cascade.state = zi
    assert_same_bits(cascade.process(x), expected)
    assert_same_bits(cascade.state, final)


def test_one_channel_takes_scipys_1d_zi(rng):
    sos, x = signal.butter(4, 0.2, output="sos"), noise(rng, "f8", 50)
    cascade = BiquadCascade(sos, 1, arithmetic="df2t-f64")
    cascade.state = zi = signal.sosfilt_zi(sos) * x[0]
    assert_same_bits(cascade.process(x), signal.sosfilt(sos, x, zi=zi)[0])


def test_the_subnormal_tail_is_kept(level):
    sos = signal.butter(2, 10, fs=250, output="sos")
    impulse = np.eye(1, 5000).repeat(9, axis=0)
    y = BiquadCascade(sos, 9, arithmetic="df2t-f64").process(impulse)
    assert 0 < abs(y[0, -1]) < np.finfo(float).tiny
    assert_same_bits(y, signal.sosfilt(sos, impulse))


@pytest.mark.parametrize("arithmetic", ["df2-f64", "df2t-f64"])
def test_priming_stops_an_offset_from_ringing(arithmetic):
    sos = signal.butter(4, [0.5, 40], "bandpass", fs=250, output="sos")
    offset = np.full(2500, -27400.0)
    cascade = BiquadCascade(sos, 1, arithmetic=arithmetic)
    assert np.abs(cascade.process(offset)[1250:]).max() > 1
    cascade.prime(offset[0])
    assert np.abs(cascade.process(offset)).max() < 1e-6


@pytest.mark.parametrize("arithmetic", FLOAT_ARITHMETICS)
def test_priming_a_first_order_section(arithmetic):
    cascade = BiquadCascade(signal.butter(1, 0.2, output="sos"), 1, arithmetic=arithmetic)
    cascade.prime(100)
    np.testing.assert_allclose(cascade.process([100] * 9), 100, rtol=1e-6)


@pytest.mark.parametrize("arithmetic", FLOAT_ARITHMETICS)
def test_priming_an_integrator_is_refused_and_changes_nothing(arithmetic):
    integrator = BiquadCascade(
        [[1, 0, 0, 1, -0.5, 0], [1, 0, 0, 1, -1, 0]], 1, arithmetic=arithmetic
    )
    chain = Chain(MovingAverage(3, 1), integrator)
    chain.process([1, 2])
    before = chain.state
    with pytest.raises(ValueError, match="pole at z = 1"):
        chain.prime(5)
    for after, expected in zip(chain.state, before, strict=True):
        assert_same_bits(after, expected)


def test_priming_on_a_nan_is_refused():
    with pytest.raises(ValueError, match="NaN"):
        BiquadCascade([1, 0, 0, 1, -0.5, 0], 2).prime([1, np.nan])


def test_a_nan_stays_until_reset():
    cascade = BiquadCascade([1, 0, 0, 1, -0.5, 0], 1)
    assert np.isnan(cascade.process([1, np.nan, *[1] * 99])[1:]).all()
    cascade.reset()
    assert cascade.step(1) == 1


def test_coefficients_are_the_filters_own(rng):
    sos = signal.butter(2, 0.2, output="sos")
    cascade = BiquadCascade(sos, 1, arithmetic="df2t-f64")
    expected = sos.copy()
    sos[0, 0] = 7
    assert_same_bits(cascade.sos, expected)
    with pytest.raises(ValueError, match="read-only"):
        cascade.coefficients[0, 0] = 7


@pytest.mark.parametrize(
    ("sos", "message"),
    [
        (np.zeros((0, 6)), "6 numbers a section"),
        ([[1, 2, 1, 0.5, 0.1]], "6 numbers a section"),
        (signal.butter(5, 0.2), "looks like .b, a."),
        ([[1, 0, 0, 1, 0, 0], [1, 0]], "differ in length"),
        ([1, 0, 0, 2, 0, 0], "a0"),
        ([1, 0, np.nan, 1, 0, 0], "NaN"),
        ([0, 1, 0, 1, 0, 0], "b0"),
        ([1, 0, 0, 1, -2.5, 1.2], "unstable"),
        (np.tile([1, 0, 0, 1, 0, 0], (5000, 1)), "4,096"),
    ],
)
def test_bad_sections_are_refused(sos, message):
    with pytest.raises(ValueError, match=message):
        BiquadCascade(sos, 1)


def test_bad_options_name_the_valid_ones():
    with pytest.raises(ValueError, match=r"df2-f64, .*df1-q31-ef; got 'q31'"):
        BiquadCascade([1, 0, 0, 1, 0, 0], 1, arithmetic="q31")
    with pytest.raises(ValueError, match="df2-f64, df2-f32; got 'df2t-f64'"):
        BiquadCascade.from_firmware([0, 0, 0, 0], [1], 1, arithmetic="df2t-f64")
    with pytest.raises(ValueError, match="each of 1 sections, got 2"):
        BiquadCascade.from_firmware([0, 0, 0, 0], [1, 1], 1)


@pytest.mark.parametrize("arithmetic", ["df1-f32", "df2t-f32-cmsis"])
def test_cmsis_floats_have_no_shift_and_add_their_feedback(arithmetic):
    row = [0.125, 0.25, 0.125, 0.875, -0.375]
    cascade = BiquadCascade.from_cmsis(row, 0, 1, arithmetic=arithmetic)
    assert cascade.sos.tolist() == [[0.125, 0.25, 0.125, 1, -0.875, 0.375]]
    assert BiquadCascade(cascade.sos, 1, arithmetic=arithmetic).coefficients.tolist() == [row]
    cascade.prime(8)
    assert cascade.process([8] * 5).tolist() == [8] * 5
    with pytest.raises(ValueError, match=f"post_shift must be 0 in {arithmetic}, got 1"):
        BiquadCascade.from_cmsis(row, 1, 1, arithmetic=arithmetic)
    with pytest.raises(ValueError, match="CMSIS stores -a1"):
        BiquadCascade.from_cmsis([1, 0, 0, -0.875, 0.375], 0, 1, arithmetic=arithmetic)
