import json

import numpy as np
import pytest

from eegdsp import BiquadCascade, Chain, CICDecimator, CombNotch, Convert, MovingAverage
from support import ROOT, assert_same_bits
from support.filters import BANDPASS, EXAMPLES, noise


def test_equals_its_stages_one_after_another(rng):
    x = noise(rng, "int32", (3, 900))
    expected = x
    for stage in EXAMPLES["mixed-chain"](3).stages:
        expected = stage.process(expected)
    assert expected.any()
    assert_same_bits(EXAMPLES["mixed-chain"](3).process(x), expected)


def test_runs_the_stages_it_was_given_and_flattens_chains():
    first, second = MovingAverage(2, 1), MovingAverage(3, 1)
    chain = Chain(Chain(first), second, fs=250)
    chain.step(6)
    assert chain.stages == (first, second)
    assert first.step(0) == 3
    assert "MovingAverage(3, channels=1, dtype='float64'),\n    fs=250," in repr(chain)


def test_stages_that_do_not_fit_are_refused():
    average = MovingAverage(2, 2)
    with pytest.raises(ValueError, match="1 to 256 stages"):
        Chain()
    with pytest.raises(TypeError, match=r"takes filters.*got ndarray"):
        Chain(BANDPASS)
    with pytest.raises(ValueError, match="twice"):
        Chain(average, average)
    with pytest.raises(ValueError, match="stage 2 has 3 channels"):
        Chain(average, MovingAverage(2, 3))
    with pytest.raises(TypeError, match="stage 2 takes int32 but is given float64; put Convert"):
        Chain(average, MovingAverage(2, 2, dtype="int32"))
    with pytest.raises(ValueError, match="stage 2 is designed for fs=250, but would run at 125"):
        Chain(CICDecimator(2, 1), CombNotch(50, 1, fs=250), fs=250)


def test_a_saved_chain_gives_the_same_bits_from_zero_state(make, rng, tmp_path):
    chain = Chain(make(3))
    x = noise(rng, chain.input_dtype, (3, 300))
    expected = chain.process(x)
    chain.save(tmp_path / "chain.json")
    assert_same_bits(Chain.load(tmp_path / "chain.json").process(x), expected)
    assert_same_bits(Chain.load(tmp_path / "chain.json", channels=1).process(x[0]), expected[0])


def test_saving_replaces_only_on_request(tmp_path):
    path = tmp_path / "chain.json"
    Chain(MovingAverage(2, 1), fs=250).save(path)
    with pytest.raises(FileExistsError):
        Chain(MovingAverage(3, 1)).save(path)
    assert Chain.load(path).fs == 250
    Chain(MovingAverage(3, 1)).save(path, overwrite=True)
    assert Chain.load(path).stages[0].window == 3
    assert list(tmp_path.iterdir()) == [path]


def test_version_1_opens_and_keeps_its_bits(tmp_path):
    """The chain has every filter in every type. Later releases must give the stored output."""
    path = ROOT / "tests/formats/chain-v1.json"
    chain = Chain.load(path)
    with np.load(ROOT / "tests/formats/chain-v1-outputs.npz") as stored:
        for number, stage in enumerate(chain.stages):
            x = stored["x"].astype(stage.input_dtype)
            assert_same_bits(stage.process(x), stored[f"y{number}"])
    chain.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(path.read_text())


@pytest.fixture
def saved(tmp_path):
    path = tmp_path / "chain.json"
    Chain(
        BiquadCascade(BANDPASS, 2), Convert(2, scale=[1, 2]), CombNotch(50, 2, fs=250), fs=250
    ).save(path)
    return path


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_by_another_editor_opens(saved, encoding):
    expected = repr(Chain.load(saved))
    saved.write_bytes(saved.read_text().replace("\n", "\r\n").encode(encoding))
    assert repr(Chain.load(saved)) == expected


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 4', "version 4.*upgrade"),
        ('"eegdsp-chain"', '"other"', "not a chain file"),
        ('"stages": [', '"stages": [[', "invalid JSON"),
        ('"fs": 250.0', '"fs": -1', "fs must be positive"),
        ('"fs": 250.0', '"fs": 1, "fs": 2', "given twice"),
        ('"fs": 250.0', '"fs": 1' + "0" * 400, "fs must be positive and finite"),
        ('"dtype": "float64"', '"dtype": "f8,("', "stage 2: dtype must be one of"),
        ('"width": 1.0', '"width": 9', "stage 3: the coefficients are not those of"),
        ('"channels": 2,', "", "'channels' is missing"),
        ('"channels": 2', '"channels": 99999999999', "channels must be from"),
        ('"BiquadCascade"', '"os.system"', "stage 1: filter must be one of"),
        ('"post_shift"', '"shift"', "stage 1: each key must be one of"),
        ('"df2-f64"', '"df1-q15"', "stage 1: coefficients must fit int16"),
        ('"df2-f64"', "[]", "stage 1: arithmetic must be one of"),
        ('"coefficients": [', '"coefficients": [[3, 1, 0, 0, 1],', "stage 1: .*unstable"),
        ("[1.0, 2.0]", "[1.0, NaN]", "stage 2: scale holds NaN"),
        ("[1.0, 2.0]", '"1,5"', "stage 2: scale must hold real numbers"),
    ],
)
def test_a_damaged_file_is_refused_with_the_cause(saved, old, new, message):
    assert old in saved.read_text()
    saved.write_text(saved.read_text().replace(old, new))
    with pytest.raises(ValueError, match=f"chain.json: .*{message}"):
        Chain.load(saved)
