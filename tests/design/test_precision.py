"""What the constructors refuse and warn of."""

import re

import numpy as np
import pytest

from eegdsp import BiquadCascade, PrecisionWarning, design
from support.design import unwarned

KICK = np.r_[np.full(10, 1000), np.zeros(20_000, int)]


@pytest.mark.parametrize(
    ("arithmetic", "cutoff", "fs"),
    [
        ("df1-q15", 0.1, 250),
        ("df2-f32", 0.02, 2000),
        ("df2t-f32", 0.02, 2000),
        ("df1-q31-ef", 0.001, 2000),
    ],
)
@pytest.mark.parametrize("position", [0, 1, 2])
def test_unstable_once_rounded_names_the_section_and_a_way_out(arithmetic, cutoff, fs, position):
    sos = np.insert(design.lowpass(45, fs=fs, order=4), position, design.highpass(cutoff, fs=fs), 0)
    with pytest.raises(ValueError, match=f"section {position + 1} of 3 is unstable") as refusal:
        BiquadCascade(sos, 1, arithmetic=arithmetic)
    for remedy in re.search("use (.*)", str(refusal.value))[1].split(" or "):
        assert BiquadCascade(sos, 1, arithmetic=remedy).arithmetic != arithmetic


def test_a_design_that_is_unstable_anyway_is_refused():
    with pytest.raises(ValueError, match=r"radius 1\.1; no arithmetic"):
        BiquadCascade([[1, 0, 0, 1, 0, 1.21]], 1)


@pytest.mark.parametrize(
    ("arithmetic", "row"),
    [
        ("df1-q15", [1600, 0, 3199, 1600, -15447, 5461]),
        ("df1-q31", [104830566, 209661133, 104830566, -1012333500, 357913941]),
    ],
)
def test_scipys_feedback_sign_in_cmsis_coefficients_gets_a_hint(arithmetic, row):
    with pytest.raises(ValueError, match=r"unstable.*sign: CMSIS stores -a1"):
        BiquadCascade.from_cmsis(row, 1, 1, arithmetic=arithmetic)


def test_cmsis_feedback_sign_in_firmware_coefficients_gets_a_hint():
    with pytest.raises(ValueError, match=r"unstable.*sign.*opposite to CMSIS"):
        BiquadCascade.from_firmware([[0.9428, -0.3333, 2, 1]], [0.0976], 1)


@pytest.mark.parametrize("arithmetic", ["df2-f64", "df2-f32", "df2t-f64", "df2t-f32"])
def test_an_integrator_runs_in_floating_point(arithmetic):
    integrator = BiquadCascade([[1, 0, 0, 1, -1, 0]], 1, arithmetic=arithmetic)
    assert integrator.process(np.ones(3)).tolist() == [1, 2, 3]


@pytest.mark.parametrize(("arithmetic", "stuck"), [("df1-q15", -8048), ("df1-q31", -6277)])
def test_truncating_arithmetic_sticks_and_says_so(arithmetic, stuck):
    with pytest.warns(PrecisionWarning, match=r"stick up to .* use df1-q31-ef") as caught:
        cascade = BiquadCascade(design.highpass(0.5, fs=250), 1, arithmetic=arithmetic)
    assert cascade.process(KICK)[-1] == stuck
    assert caught[0].filename == __file__
    assert int(re.search(r"([\d,]+) counts", str(caught[0].message))[1].replace(",", "")) >= -stuck


@pytest.mark.parametrize(("arithmetic", "end"), [("df1-q31x64", -1), ("df1-q31-ef", 0)])
def test_finer_arithmetic_comes_back_without_a_warning(arithmetic, end):
    cascade = BiquadCascade(design.highpass(0.5, fs=250), 1, arithmetic=arithmetic)
    assert set(cascade.process(KICK)[-1000:]) == {end}


@pytest.mark.parametrize(
    ("sos", "arithmetic", "message"),
    [
        (design.highpass(0.1, fs=250), "df2-f32", "of the input's offset"),
        (design.highpass(0.1, fs=2000), "df2t-f32", "changes the response by 10%"),
        (design.lowpass(1, fs=2000, order=20), "df2t-f32", "changes the response by 100%"),
    ],
)
def test_degraded_float32_is_warned_of(sos, arithmetic, message):
    with pytest.warns(PrecisionWarning, match=message):
        BiquadCascade(sos, 1, arithmetic=arithmetic)


def test_whatever_is_accepted_has_its_poles_inside_the_circle(rng):
    refused = 0
    for cutoff in 10 ** rng.uniform(-3.5, 0, 40):
        sos = design.highpass(cutoff, fs=250, order=int(rng.integers(1, 5)))
        for arithmetic in ["df1-q15", "df1-q31", "df1-q31-ef", "df2-f32"]:
            try:
                a1, a2 = unwarned(sos, arithmetic).sos[:, 4:].T
            except ValueError:
                refused += 1
            else:
                assert (np.abs(a1) < 1 + a2).all()
                assert (a2 < 1).all()
    assert 10 < refused < 100
