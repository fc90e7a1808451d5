"""Mix, Pointwise, Downsample and Standardize, against NumPy and exact arithmetic."""

import copy
import json
import pickle
from fractions import Fraction

import numpy as np
import pytest

from eegdsp import Chain, Downsample, Mix, MovingAverage, Pointwise, Standardize, Units, design
from support import ROOT, assert_same_bits, random_slices
from support.filters import FLOATS, full_range, hard_roots, noise

LOW, HIGH = -(2**31), 2**31 - 1


def sparse_matrix(rng, shape):
    return rng.normal(0, 1, shape) * (rng.random(shape) < 0.7)


@pytest.mark.parametrize("dtype", FLOATS)
def test_a_mix_adds_its_terms_in_order_in_any_layout(dtype, level, rng):
    for shape in (1, 1), (1, 9), (5, 1), (2, 4), (3, 3), (8, 8), (19, 6), (3, 37), (512, 2):
        matrix, x = sparse_matrix(rng, shape).astype(dtype), noise(rng, dtype, (shape[1], 331))
        expected = np.zeros((shape[0], 331), dtype)
        for weights, row in zip(matrix.T, x, strict=True):
            expected += weights[:, None] * row
        mix = Mix(matrix, dtype=dtype)
        for given in x, np.asfortranarray(x), x.repeat(2, 0).repeat(3, 1)[::2, ::3]:
            assert_same_bits(mix.process(given), expected)
            assert_same_bits(mix.process(given, out=np.empty_like(expected, order="F")), expected)
        parts = [mix.process(x.T[part], axis=0) for part in random_slices(rng, 331, pieces=40)]
        assert_same_bits(np.vstack(parts).T, expected)
        assert_same_bits(mix.step(x[:, 0]), expected[:, 0])
        memory = np.vstack([x, expected])
        assert_same_bits(mix.process(memory[: shape[1]], out=memory[: shape[0]]), expected)


@pytest.mark.parametrize("order", "CF")
def test_a_nan_reaches_only_the_outputs_that_use_it(order, level):
    y = Mix([[1, 0], [1, 5e-324]]).process(np.array([[3] * 70, [np.nan] * 70], order=order))
    assert_same_bits(y, [[3.0] * 70, [np.nan] * 70])


@pytest.mark.parametrize("size", [1e-12, 0.1, 1, 1e8])
def test_an_integer_mix_is_exact_then_rounds_halves_up_and_saturates(size, level, rng):
    matrix = size * sparse_matrix(rng, (4, 5))
    mix, x = Mix(matrix, dtype="int32"), full_range(rng, "int32", (5, 60)) >> np.arange(60) // 2
    assert np.abs(mix.matrix - matrix).max() <= max(np.abs(matrix).sum(1).max() / 2**31, 2**-62)
    exact = np.vectorize(Fraction)(mix.matrix) @ x.astype(object)
    assert mix.process(x).tolist() == np.clip((exact + Fraction(1, 2)) // 1, LOW, HIGH).tolist()


def test_integer_edges(level):
    y = Mix([[0.5], [1], [-1]], dtype="int32").process([-3, -1, 1, LOW])
    assert y.tolist() == [[-1, 0, 1, LOW // 2], [-3, -1, 1, LOW], [3, 1, -1, HIGH]]
    y = Pointwise("abs", 1, dtype="int32").process([LOW, LOW + 1, -1, 0, HIGH] * 9)
    assert y.tolist() == [HIGH, HIGH, 1, 0, HIGH] * 9


def changing_chain():
    return Chain(
        MovingAverage(2, 2),
        Mix([[1, 0], [1, -1], [0, 2]]),
        MovingAverage(3, 3, dtype="float32"),
        Downsample(2, 3),
        Mix([[1, 1, 0]], names=["a  [b ] c"]),
    )


def test_a_chain_carries_the_channels_through_every_method(rng, tmp_path):
    chain, x = changing_chain(), noise(rng, "float64", (2, 90))
    expected = x
    for stage in changing_chain().stages:
        expected = stage.process(expected)
    assert (chain.channels, chain.output_channels, expected.shape) == (2, 1, (1, 45))
    chain.save(tmp_path / "chain.json")
    loaded = Chain.load(tmp_path / "chain.json", channels=2)
    assert loaded._names("xy") == ("a  [b ] c",)
    assert_same_bits(loaded.process(x, out=np.empty((1, 45))), expected)
    steps = [y for frame in x.T[:21] if (y := chain.step(frame, out=np.empty(1))) is not None]
    assert_same_bits(np.transpose(steps), expected[:, :10])
    twin = chain.with_channels(2)
    twin.state = chain.state
    for other in twin, copy.copy(chain), pickle.loads(pickle.dumps(chain)):
        assert_same_bits(other.process(x[:, 21:]), expected[:, 10:])
    chain.prime([6, 3])
    assert chain.process([[6, 6], [3, 3]]).tolist() == [[9]]
    assert chain.process([]).shape == (1, 0)

    for call in (
        lambda: chain.with_channels(3),
        lambda: Chain.load(tmp_path / "chain.json", channels=3),
    ):
        with pytest.raises(ValueError, match="is for 2 input channels, and cannot take 3"):
            call()
    with pytest.raises(ValueError, match=r"out must have shape \(1, 45\)"):
        chain.process(x, out=np.empty((2, 45)))
    with pytest.raises(ValueError, match="stage 2 has 2 channels, but the one before gives 1"):
        Chain(Mix([[1, 1]]), MovingAverage(2, 2))


def test_one_channel_fans_out():
    fan = Mix([[1], [2]])
    assert fan.process([1, 2, 3]).tolist() == [[1, 2, 3], [2, 4, 6]]
    assert fan.process([1, 2, 3], axis=0).tolist() == [[1, 2], [2, 4], [3, 6]]
    assert fan.step(5).tolist() == [5, 10]


@pytest.mark.parametrize("frame", [None, [8, 8, 8]])
def test_restarting_a_channel_restarts_those_that_it_feeds(frame):
    chain = Chain(Mix([[0, 1, 0], [1, 1, 0], [0, 0, 1], [1, 0, 0]]), MovingAverage(4, 4))
    chain.step([np.nan, 0, 0])
    chain.prime(frame, channels=0)
    assert chain.step([8, 8, 8]).tolist() == [2, 16, 2, 8]
    chain.prime([8, 8, np.nan], channels=0)
    with pytest.raises(ValueError, match="NaN"):
        chain.prime([8, np.nan, 8], channels=0)


def test_a_row_that_picks_keeps_the_name():
    mix = Mix([[0, 1, 0], [1, -1, 0], [0, 1, 0], [0, 0, 2]])
    assert mix._names(["C3", "C4", "Cz"]) == ("C4", "mix2", "mix3", "Cz")
    assert mix._names(["C3", "mix2", "mix3"]) == ("mix2", "mix4", "mix5", "mix3")


@pytest.mark.parametrize("dtype", FLOATS)
def test_roots_are_correctly_rounded(dtype, level):
    x, roots = hard_roots(dtype, 400)
    assert_same_bits(Pointwise("sqrt", 1, dtype=dtype).process(x), roots)


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize(("name", "function"), [("abs", np.abs), ("square", np.square)])
def test_magnitudes_and_squares(name, function, dtype, level):
    x = hard_roots(dtype, 10)[0] * np.array([[1], [-1]], dtype)
    with np.errstate(all="ignore"):
        assert_same_bits(Pointwise(name, 2, dtype=dtype).process(x), function(x))


@pytest.mark.parametrize("ratio", [1, 2, 7, 300])
@pytest.mark.parametrize("dtype", [*FLOATS, "int32", "uint16"])
def test_downsampling_keeps_the_last_of_each(ratio, dtype, level, rng):
    for order in "CF":
        x, stage = (
            np.asarray(noise(rng, dtype, (3, 700)), order=order),
            Downsample(ratio, 3, dtype=dtype),
        )
        parts = [stage.process(x[:, part]) for part in random_slices(rng, 700, pieces=50)]
        assert_same_bits(np.hstack(parts), x[:, ratio - 1 :: ratio])


def z_scores(x, samples):
    """From the definitions of a weighted mean and variance."""
    scores = [0]
    for n in range(2, len(x) + 1):
        weights, past = np.exp(np.arange(1 - n, 1) / samples), x[:n] - x[n - 1]
        mean = np.average(past, weights=weights)
        scores.append(-mean / np.sqrt(np.average((past - mean) ** 2, weights=weights)))
    return scores


@pytest.mark.parametrize(("dtype", "error"), [("float64", 1e-12), ("float32", 2e-5)])
@pytest.mark.parametrize("offset", [0, 187_500])
@pytest.mark.parametrize("seconds", [0.02, 2, 4000])
def test_z_scores_are_right_from_the_first_sample_under_any_offset(
    seconds, offset, dtype, error, rng
):
    x = rng.normal(offset, 5, 1200).astype(dtype)
    stage = Standardize(seconds, 1, fs=250, dtype=dtype)
    y = stage.process(x)
    np.testing.assert_allclose(y, z_scores(x.astype(float), 250 * seconds), rtol=0, atol=error)
    stage.prime(x[0])
    assert_same_bits(stage.process(x), y)


@pytest.mark.parametrize("dtype", FLOATS)
def test_a_flat_channel_scores_zero_and_leaves_no_subnormal_state(dtype, level, rng):
    x = np.full((2, 4000), 187_500, dtype)
    x[1, :50] = noise(rng, dtype, 50)
    stage = Standardize(0.02, 2, fs=250, dtype=dtype)
    y = stage.process(x)
    assert not y[0].any()
    assert (np.diff(np.abs(y[1, 55:])) <= 0).all()
    assert not y[1, -1]
    assert not stage.state[:, 1:3].any()


def test_version_3_opens_and_keeps_its_bits(tmp_path):
    path = ROOT / "tests/formats/chain-v3.json"
    chain = Chain.load(path)
    with np.load(ROOT / "tests/formats/chain-v3-outputs.npz") as stored:
        for number, stage in enumerate(chain.stages):
            x = stored["x"][: stage.channels].astype(stage.input_dtype)
            assert_same_bits(stage.process(x), stored[f"y{number}"])
    chain.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(path.read_text())
    (tmp_path / "edited.json").write_text(
        path.read_text().replace('"seconds": 0.1', '"seconds": 1')
    )
    with pytest.raises(ValueError, match="alpha is not that of these seconds"):
        Chain.load(tmp_path / "edited.json")


def test_a_chain_is_saved_in_the_oldest_version_that_holds_it(tmp_path):
    path, units = tmp_path / "chain.json", Units(input=1, output=1)
    chains = [Chain(MovingAverage(2, 1)), Chain(MovingAverage(2, 1), units=units)]
    stages = Mix([[1]]), Pointwise("abs", 1), Downsample(2, 1), Standardize(1, 1, fs=9)
    for chain, version in zip([*chains, *map(Chain, stages)], [1, 2, 3, 3, 3, 3], strict=True):
        chain.save(path, overwrite=True)
        assert json.loads(path.read_text())["version"] == version


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Mix([1, -1]), "a row for each output"),
        (lambda: Mix(np.ones((513, 1))), "from 1 to 512"),
        (lambda: Mix([[np.nan]]), "NaN"),
        (lambda: Mix([[1e300]], dtype="float32"), "must fit float32"),
        (lambda: Mix([[2**30, -(2**30)]], dtype="int32"), "add up to less than"),
        (lambda: Mix([[1], [2]], names="ab"), "list of strings"),
        (lambda: Mix([[1], [2]], names=["a", "a"]), "2 different"),
        (lambda: Mix([[1]], names=["a\n"]), "printable"),
        (lambda: Pointwise(np.abs, 1), "function must be one of"),
        (lambda: Pointwise("sqrt", 1, dtype="int32"), "dtype of sqrt must be one of"),
        (lambda: Downsample(0, 1), "ratio"),
        (lambda: Standardize(0.001, 1, fs=250), "seconds must be from 0.004"),
        (lambda: Standardize(5000, 1, fs=250, dtype="float32"), "to 4000 at fs=250 in float32"),
        (lambda: Chain(Downsample(5, 1), Standardize(1, 1, fs=250), fs=250), "would run at 50"),
        (lambda: design.inspect(Chain(Mix([[1, 1]]), fs=250)), "it mixes channels"),
        (lambda: design.inspect(Chain(Pointwise("abs", 1), fs=250)), "it is not linear"),
        (lambda: design.distortion(Mix([[1], [2]]), fs=250), "keeps the signal's channels"),
    ],
)
def test_refusals(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
