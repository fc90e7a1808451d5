import copy
import json
import pickle

import pytest

from eegdsp import Chain, MovingAverage, Units
from support import ROOT

VERSION_2 = ROOT / "tests/formats/chain-v2.json"
UNITS = Units(input=0.5, output=1 / 32, count=0.5, input_zero=512, output_zero=-100, count_zero=512)


def test_version_2_opens_with_its_units_and_is_written_back(tmp_path):
    chain = Chain.load(VERSION_2)
    assert (chain.units, chain.fs) == (UNITS, 256)
    assert chain.step([512, 514]).tolist() == [-100, -68]
    chain.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(VERSION_2.read_text())


def test_units_survive_every_kind_of_copy():
    chain = Chain(MovingAverage(2, 1), units=UNITS)
    copies = chain.with_channels(3), copy.copy(chain), pickle.loads(pickle.dumps(chain))
    assert [each.units for each in copies] == [UNITS] * 3
    assert "units=Units(input=0.5," in repr(chain)
    with pytest.raises(TypeError, match="units must be"):
        Chain(MovingAverage(2, 1), units="µV")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 2', '"version": 1', "each key must be one of"),
        ('"input": 0.5,', "", "units: 'input' is missing"),
        ('"input": 0.5', '"input": 0', "units: input must be from"),
        ('"input": 0.5', '"input": "*/"', "units: input must be a number"),
        ('"output": 0.03125', '"output": NaN', "units: output must be from"),
        ('"count": 0.5', '"count": null', "count_zero needs count"),
        ('"count": 0.5', '"counts": 0.5', "units: each key must be one of"),
        ('"input_zero": 512.0', '"input_zero": 1e99', "units: input_zero must be from"),
    ],
)
def test_damaged_units_are_refused(tmp_path, old, new, message):
    assert old in VERSION_2.read_text()
    (tmp_path / "chain.json").write_text(VERSION_2.read_text().replace(old, new))
    with pytest.raises(ValueError, match=message):
        Chain.load(tmp_path / "chain.json")
