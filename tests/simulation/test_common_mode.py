import math

import numpy as np
import pytest

from eegdsp.simulation import CommonMode


def test_coupling_equals_the_published_formula():
    f = np.geomspace(0.1, 1e6, 50)
    zbl, zbe, zse, zce = (1 / (2j * np.pi * f * c) for c in (20e-12, 300e-12, 300e-15, 180e-9))
    ze = 10e3 + 4e3 + 140e3 * zce / (140e3 + zce)
    published = ze * zbe / (zbl * (ze + zse + zbe) + zbe * (ze + zse))
    np.testing.assert_allclose(CommonMode().coupling(f), published, rtol=1e-12)


def test_an_earthed_system_tends_to_the_capacitive_divider():
    coupling = CommonMode(system_to_earth=math.inf).coupling([0, 1e9])
    assert np.abs(coupling) == pytest.approx([0, 20 / (20 + 300)])


def test_the_driven_leg_goes_from_its_resistor_ratio_to_one():
    model = CommonMode(leg_input_resistance=10e3, leg_feedback_resistance=390e3)
    assert np.abs(model.suppression([0, 1e9])) == pytest.approx([10 / 400, 1])
    assert (CommonMode(driven_leg=False).suppression([0, 50]) == 1).all()


@pytest.mark.parametrize("mismatch", [0, 0.01, 0.2])
def test_mismatch_turns_common_mode_into_signal(mismatch):
    converted = np.abs(CommonMode(mismatch=mismatch).conversion([0, 1e6]))
    assert converted == pytest.approx([mismatch * 144e3 / 10e6, mismatch * 4e3 / 10e6], rel=0.04)


def test_hum_is_the_product_of_the_three_and_the_driven_leg_lowers_it():
    model = CommonMode(system_to_earth=math.inf)
    path = model.coupling(60) * model.suppression(60) * model.conversion(60)
    assert model.hum(60, volts=120) == pytest.approx(120e6 * abs(path))
    assert 5 < CommonMode(driven_leg=False).hum() / CommonMode().hum() < 6


def test_a_part_without_a_value_is_refused():
    with pytest.raises(ValueError, match="skin_resistance must be positive"):
        CommonMode(skin_resistance=0)
