import numpy as np
import pytest
from scipy import signal

from eegdsp import design
from support.design import gain_db, response

PROTOTYPES = {
    "butter": (signal.butter, ()),
    "ellip": (signal.ellip, (0.5, 60)),
    "cheby1": (signal.cheby1, (0.5,)),
    "cheby2": (signal.cheby2, (60,)),
    "bessel": (signal.bessel, ()),
}
EDGES = {"highpass": (1,), "lowpass": (45,), "bandpass": (8, 12), "bandstop": (45, 55)}


@pytest.mark.parametrize("band", EDGES)
@pytest.mark.parametrize("family", PROTOTYPES)
def test_complex_response_equals_scipys_at_every_order(family, band):
    prototype, tolerances = PROTOTYPES[family]
    frequencies = np.linspace(0, 125, 251)
    for order in range(1, 9):
        sos = getattr(design, band)(
            *EDGES[band], fs=250, order=order, family=family, ripple=0.5, attenuation=60
        )
        zpk = prototype(order, *tolerances, np.squeeze(EDGES[band]), band, output="zpk", fs=250)
        expected = signal.freqz_zpk(*zpk, frequencies, fs=250)[1]
        np.testing.assert_allclose(
            response(sos, frequencies, 250), expected, atol=1e-8, equal_nan=False
        )


def test_default_is_a_second_order_butterworth():
    expected = signal.butter(2, 1, "highpass", fs=250, output="sos")
    np.testing.assert_array_equal(design.highpass(1, fs=250), expected)


def test_narrow_band_at_audio_rate_is_finite_and_passes_its_centre():
    sos = design.bandpass(49, 51, fs=44100, order=5)
    assert sos.shape == (5, 6)
    assert gain_db(sos, [49, 50, 51], 44100) == pytest.approx([-3.01, 0, -3.01], abs=0.01)


@pytest.mark.parametrize("family", ["butter", "ellip", "cheby1", "cheby2"])
@pytest.mark.parametrize(
    ("band", "edges", "stop"),
    [
        ("highpass", (4,), 2),
        ("lowpass", (40,), 50),
        ("bandpass", (8, 12), (6, 15)),
        ("bandstop", (45, 55), (49, 51)),
    ],
)
def test_specification_is_met(family, band, edges, stop):
    sos = getattr(design, band)(
        *edges, fs=250, stop=stop, family=family, ripple=0.5, attenuation=50
    )
    assert gain_db(sos, edges, 250).min() >= -0.501
    assert gain_db(sos, stop, 250).max() <= -49.999


def test_notch_has_its_width_and_a_true_zero():
    sos = design.notch(50, fs=250, width=4)
    assert gain_db(sos, 50, 250) < -200
    assert gain_db(sos, [0, 48, 52], 250) == pytest.approx([0, -3, -3], abs=0.1)


@pytest.mark.parametrize(
    ("mains", "fs", "notched"), [(60, 125, [60]), (50, 250, [50, 100]), (50, 200, [50])]
)
def test_harmonics_from_nyquist_up_are_left_out(mains, fs, notched):
    sos = design.notch(mains, fs=fs, harmonics=5)
    assert len(sos) == len(notched)
    assert gain_db(sos, notched, fs).max() < -200


@pytest.mark.parametrize(
    ("name", "edges", "options", "message"),
    [
        ("lowpass", (70,), {}, "Nyquist frequency, 62.5 Hz"),
        ("notch", (62.5,), {}, "Nyquist"),
        ("highpass", (0,), {}, "cutoff must be positive"),
        ("highpass", (float("nan"),), {}, "cutoff must be positive"),
        ("bandpass", (12, 8), {}, "low must be below high"),
        ("lowpass", (10,), {"order": 0}, "order must be from 1 to 64"),
        ("lowpass", (10,), {"family": "cauer"}, "butter, ellip"),
        ("lowpass", (10,), {"ripple": 90}, "above the ripple"),
        ("lowpass", (10,), {"stop": 5}, "stop must lie above 10 Hz"),
        ("bandpass", (8, 12), {"stop": 5}, "two frequencies"),
        ("bandstop", (8, 12), {"stop": (5, 15)}, "inside 8 to 12 Hz"),
        ("lowpass", (10,), {"stop": 20, "order": 3}, "not both"),
        ("lowpass", (10,), {"stop": 20, "family": "bessel"}, "give its order"),
        ("lowpass", (10,), {"stop": 10.01}, "the limit is 64"),
        ("lowpass", (1e-5,), {"order": 64}, "beyond float64"),
        ("notch", (50,), {"harmonics": 0}, "harmonics must be from 1"),
    ],
)
def test_bad_design_is_refused(name, edges, options, message):
    with pytest.raises(ValueError, match=message):
        getattr(design, name)(*edges, fs=125, **options)
