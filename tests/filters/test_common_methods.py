"""What holds for every filter."""

import copy
import pickle

import numpy as np
import pytest

from eegdsp import Chain
from support import assert_same_bits, random_slices
from support.filters import EXAMPLES, noise


def states(filter_):
    state = filter_.state
    return [part.tobytes() for part in (state if isinstance(filter_, Chain) else [state])]


def test_any_split_gives_the_same_bits(make, rng):
    whole, pieces = make(9), make(9)
    x = noise(rng, whole.input_dtype, (9, 700))
    parts = [pieces.process(x[:, part]) for part in random_slices(rng, 700, pieces=60)]
    assert_same_bits(np.hstack(parts), whole.process(x))
    assert states(pieces) == states(whole)


@pytest.mark.parametrize("channels", [3, 40])
def test_steps_equal_process(make, rng, channels):
    stepped, whole = make(channels), make(channels)
    x = noise(rng, whole.input_dtype, (channels, 61))
    frames = [y for frame in x.T if (y := stepped.step(frame)) is not None]
    assert_same_bits(np.column_stack(frames), whole.process(x))


def test_an_empty_chunk_returns_nothing_and_leaves_the_state(make, rng):
    filter_ = make(3)
    x = noise(rng, filter_.input_dtype, (3, 23))
    filter_.process(x)
    before = states(filter_)
    assert_same_bits(filter_.process(x[:, :0]), np.empty((3, 0), filter_.dtype))
    assert_same_bits(filter_.process(x.T[:0], axis=0), np.empty((0, 3), filter_.dtype))
    assert (filter_.process([]).shape, filter_.process([], axis=0).shape) == ((3, 0), (0, 3))
    assert states(filter_) == before


def test_channels_are_independent_and_one_may_be_1d(make, rng):
    x = noise(rng, make(1).input_dtype, (5, 200))
    assert_same_bits(make(5).process(x), [make(1).process(row) for row in x])


def test_reset_returns_to_zero_state(make, rng):
    filter_ = make(2)
    x = noise(rng, filter_.input_dtype, (2, 101))
    first = filter_.process(x)
    filter_.reset()
    assert not any(any(part) for part in states(filter_))
    assert_same_bits(filter_.process(x), first)


def through_state(filter_):
    twin = filter_.with_channels(filter_.channels)
    twin.state = filter_.state
    return twin


@pytest.mark.parametrize(
    "duplicate",
    [copy.copy, copy.deepcopy, lambda f: pickle.loads(pickle.dumps(f)), through_state],
    ids=["copy", "deepcopy", "pickle", "state"],
)
def test_a_duplicate_carries_on_alone(make, rng, duplicate):
    filter_ = make(3)
    x = noise(rng, filter_.input_dtype, (3, 200))
    filter_.process(x[:, :53])
    twin = duplicate(filter_)
    assert (type(twin), repr(twin)) == (type(filter_), repr(filter_))
    assert_same_bits(twin.process(x[:, 53:]), filter_.process(x[:, 53:]))


def test_priming_equals_a_long_constant_input(make, rng):
    primed, settled = make(3), make(3)
    frame = noise(rng, primed.input_dtype, 3)
    constant = np.repeat(frame[:, None], 9000, axis=1)
    primed.process(noise(rng, primed.input_dtype, (3, 17)))
    primed.prime(frame)
    final = settled.process(constant)[:, -1:]
    y = primed.process(constant[:, :60])
    tolerance = 0.01 if primed.dtype.kind == "f" else 8
    np.testing.assert_allclose(y, np.broadcast_to(final, y.shape), rtol=0, atol=tolerance)


@pytest.mark.parametrize(
    "duplicate", [lambda f: f, copy.copy, lambda f: pickle.loads(pickle.dumps(f))]
)
def test_priming_without_a_frame_takes_the_next_one(make, rng, duplicate):
    told, waiting, stepped = make(3), make(3), make(3)
    x = noise(rng, told.input_dtype, (3, 60))
    told.prime(x[:, 0])
    expected = told.process(x)
    waiting.process(x[:, 1:8])
    waiting.prime()
    waiting = duplicate(waiting)
    parts = [waiting.process(part.T, axis=0).T for part in np.split(x, [0, 7], axis=1)]
    assert_same_bits(np.hstack(parts), expected)
    stepped.prime()
    frames = [y for frame in x.T if (y := stepped.step(frame)) is not None]
    assert_same_bits(np.column_stack(frames), expected)


@pytest.mark.parametrize("cancel", ["reset", "state", "prime"])
def test_a_later_start_replaces_priming_on_the_next_frame(cancel):
    average = EXAMPLES["average-float64"](1)
    average.prime()
    if cancel == "state":
        average.state = average.state
    else:
        average.reset() if cancel == "reset" else average.prime(0)
    assert average.process([7]).tolist() == [1]


@pytest.mark.parametrize("waits", [False, True])
@pytest.mark.parametrize("passed", [17, 18, 19])
def test_one_channel_restarts_alone(make, rng, waits, passed):
    filter_, fresh = make(3), make(3)
    x = noise(rng, filter_.input_dtype, (3, 90))
    before = noise(rng, filter_.input_dtype, (3, passed))
    if before.dtype.kind == "f":
        before[1, 3] = np.nan
    filter_.process(before)
    undisturbed = copy.copy(filter_).process(x)
    filter_.prime(None if waits else x[:, 0], channels=[False, True, False] if waits else 1)
    y = filter_.process(x)
    assert_same_bits(y[::2], undisturbed[::2])
    fresh.prime(x[:, 0])
    fresh.process(x[:, :1].repeat(passed % fresh.decimation, axis=1))
    tolerance = 0.01 if y.dtype.kind == "f" else 8
    np.testing.assert_allclose(y[1], fresh.process(x)[1], rtol=1e-5, atol=tolerance)


def test_restarts_add_up_and_reach_a_chain_from_its_stage():
    average = EXAMPLES["average-float64"](4)
    for channels in (0, [], [-1, 2]):
        average.prime(channels=channels)
    average.prime([np.nan, np.nan, 14, np.nan], channels=2)
    assert Chain(average).step([7, 7, 7, 7]).tolist() == [7, 1, 13, 7]


@pytest.mark.parametrize("channels", [3, [0.5], True, [True], "Fz"])
def test_channels_to_restart_are_checked(channels):
    with pytest.raises(ValueError, match="indices below 3"):
        EXAMPLES["chain"](3).prime(channels=channels)


@pytest.mark.parametrize("name", ["biquad-df2-f64", "average-float32", "fir-int16", "mixed-chain"])
def test_a_refused_call_leaves_the_state(name, rng):
    filter_ = EXAMPLES[name](4)
    x = noise(rng, filter_.input_dtype, (4, 30))
    filter_.process(x)
    before = states(filter_)
    shape = (4, 30 // filter_.decimation)
    out = np.zeros(shape, filter_.dtype)
    read_only = out.copy()
    read_only.flags.writeable = False
    shared = np.lib.stride_tricks.as_strided(out, shape, (0, out.itemsize))
    sliding = np.lib.stride_tricks.as_strided(out, shape, (out.itemsize, out.itemsize))
    refusals = [
        (ValueError, "share memory", lambda: filter_.process(x, out=sliding)),
        (ValueError, "4 channels.*try axis=0", lambda: filter_.process(x.T)),
        (ValueError, "4 channels", lambda: filter_.process(x[:3])),
        (ValueError, "use step", lambda: filter_.process(x[:, 0])),
        (ValueError, "1 or 2 dimensions", lambda: filter_.process(x[None])),
        (ValueError, "axis 2", lambda: filter_.process(x, axis=2)),
        (ValueError, "workers", lambda: filter_.process(x, workers=0)),
        (TypeError, "real numbers", lambda: filter_.process(x + 1j)),
        (TypeError, "real numbers", lambda: filter_.process([["a"]] * 4)),
        (ValueError, "masked", lambda: filter_.process(np.ma.masked_greater(x, 0))),
        (ValueError, "shape", lambda: filter_.process(x, out=out[:, 1:])),
        (TypeError, "out must be", lambda: filter_.process(x, out=out.astype(np.int8))),
        (TypeError, "out must be", lambda: filter_.process(x, out=out.tolist())),
        (ValueError, "read-only", lambda: filter_.process(x, out=read_only)),
        (ValueError, "share memory", lambda: filter_.process(x, out=shared)),
        (ValueError, r"shape \(4,\)", lambda: filter_.step(x[:3, 0])),
        (ValueError, r"shape \(4,\)", lambda: filter_.step(x[:, 0], out=out[0])),
        (ValueError, r"shape \(4,\)", lambda: filter_.prime(x)),
        (ValueError, "state must have", lambda: setattr(filter_, "state", np.zeros(3))),
    ]
    for error, message, call in refusals:
        with pytest.raises(error, match=message):
            call()
        assert states(filter_) == before


def test_state_is_a_copy_and_is_checked():
    average = EXAMPLES["average-uint16"](2)
    with pytest.raises(ValueError, match="read-only"):
        average.state[:] = 5
    with pytest.raises(ValueError, match="their sum"):
        average.state = np.ones((2, 9))
    with pytest.raises(ValueError, match="position below 7"):
        average.state = np.full((2, 9), 7)
    with pytest.raises(ValueError, match="fit uint16"):
        average.state = np.full((2, 9), -1)


def test_the_arithmetic_decides_the_type(rng):
    x = rng.integers(-99, 99, (2, 50))
    for name, dtype in [("biquad-df2-f64", np.float64), ("biquad-df2t-f32", np.float32)]:
        expected = EXAMPLES[name](2).process(x.astype(dtype))
        assert expected.dtype == dtype
        for given in (x, x.tolist(), *(x.astype(t) for t in ("f2", "f4", "f8", ">f8", "i1"))):
            assert_same_bits(EXAMPLES[name](2).process(given), expected)


def test_integer_arithmetic_refuses_floats_and_what_does_not_fit():
    average = EXAMPLES["average-uint16"](1)
    with pytest.raises(TypeError, match="takes integers, got float64"):
        average.process([1.0, 2.0])
    with pytest.raises(ValueError, match="from 0 to 65535, got -1"):
        average.process([3, -1])
    with pytest.raises(ValueError, match="got 65536"):
        average.step(65536)
    assert average.process([]).dtype == np.uint16


def test_one_channel_steps_on_plain_numbers():
    y = EXAMPLES["average-float64"](1).step(14)
    assert isinstance(y, np.float64)
    assert y == 2


def test_step_writes_to_out_even_over_its_frame(rng):
    x = noise(rng, "float64", (4, 20))
    expected = EXAMPLES["chain"](4).process(x)
    chain = EXAMPLES["chain"](4)
    for column in x.T:
        assert chain.step(column, out=column) is column
    assert_same_bits(x, expected)


@pytest.mark.parametrize(
    "name", [name for name, make in EXAMPLES.items() if make(1).input_dtype.kind == "f"]
)
def test_a_nan_stays_in_its_channel(name, level, rng):
    filter_ = EXAMPLES[name](9)
    x = noise(rng, filter_.input_dtype, (9, 100))
    clean = copy.copy(filter_).process(x)
    x[4, 2 * filter_.decimation - 1] = np.nan
    y = filter_.process(x)
    assert np.isnan(y[4, 1])
    assert_same_bits(np.delete(y, 4, axis=0), np.delete(clean, 4, axis=0))


@pytest.mark.parametrize("channels", [0, -1, 10**6, 2.0, True, "8", None])
def test_channel_counts_are_checked(make, channels):
    with pytest.raises((ValueError, TypeError), match="channels"):
        make(channels)


def test_filters_cannot_be_subclassed():
    with pytest.raises(TypeError, match="cannot be subclassed"):
        type("Mine", (Chain,), {})
