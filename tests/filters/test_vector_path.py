"""Every kernel set, layout and thread count gives the bits of the scalar core."""

import itertools
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import signal

from eegdsp import FIR, BiquadCascade, MovingAverage
from eegdsp.filters import runner
from eegdsp.filters._biquad import cascade_spec
from support import assert_same_bits
from support.filters import (
    EXAMPLES,
    FLOAT_ARITHMETICS,
    LEVELS,
    full_range,
    kernel_set,
    noise,
    scalar_result,
)

KINDS = ("biquad", "average", "fir-float", "abs", "square", "sqrt", "standardize")
VECTORISED = [name for name in EXAMPLES if name.startswith(KINDS)]


def unaligned(x):
    shifted = np.empty(x.nbytes + 1, np.uint8)[1:].view(x.dtype).reshape(x.shape)
    shifted[...] = x
    return shifted


LAYOUTS = {
    "rows": np.array,
    "columns": lambda x: np.array(x, order="F"),
    "every other": lambda x: x.repeat(2, 0).repeat(3, 1)[::2, ::3],
    "part of wider frames": lambda x: np.asfortranarray(np.vstack([x, x]))[: len(x)],
    "backwards": lambda x: x[::-1, ::-1].copy()[::-1, ::-1],
}


@pytest.mark.parametrize("name", VECTORISED)
def test_every_channel_count_in_both_layouts(name, level, rng):
    for channels in [*range(1, 20), 31, 33, 70]:
        filter_ = EXAMPLES[name](channels)
        x = noise(rng, filter_.input_dtype, (channels, int(rng.integers(257, 330))))
        expected = scalar_result(filter_, x)
        assert_same_bits(filter_.process(x), expected)
        filter_.reset()
        assert_same_bits(filter_.process(x.T.copy(), axis=0).T, expected)


@pytest.mark.parametrize("arithmetic", FLOAT_ARITHMETICS)
def test_every_section_count_and_short_chunks(arithmetic, level, rng):
    for sections in [*range(1, 11), 18, 37]:
        sos = signal.butter(2 * sections, 0.4, output="sos")
        for channels in (1, 2, 27):
            filter_ = BiquadCascade(sos, channels, arithmetic=arithmetic)
            x = noise(rng, filter_.dtype, (channels, 700))
            chunks = np.split(x, np.cumsum([1, 2, 3, 4, 5, 17, 30, 70]), axis=1)
            y = np.hstack([filter_.process(chunk) for chunk in chunks])
            assert_same_bits(y, scalar_result(filter_, x))


@pytest.mark.parametrize("arithmetic", FLOAT_ARITHMETICS)
@pytest.mark.parametrize("sections", [1, 2, 3, 5])
def test_wide_frames_in_chunks_and_in_place(arithmetic, sections, level, rng):
    sos = signal.butter(2 * sections, 0.4, output="sos")
    for channels in (8, 16, 45, 64, 291):
        filter_ = BiquadCascade(sos, channels, arithmetic=arithmetic)
        x = noise(rng, filter_.dtype, (channels, 211))
        frames = x.T.copy()
        for chunk in np.split(frames, np.cumsum([1, 2, 3, 4, 7, 50])):
            filter_.process(chunk, axis=0, out=chunk)
        assert_same_bits(frames.T, scalar_result(filter_, x))


@pytest.mark.parametrize("post_shift", range(16))
def test_q15_with_any_coefficients_at_any_shift(post_shift, level, rng):
    coefficients = [np.full((1, 5), -32768), np.full((1, 5), 32767)]
    coefficients += [full_range(rng, "int16", (2, 5)) >> bits for bits in (0, 0, post_shift + 1)]
    x = full_range(rng, "int16", (35, 90))
    x[0], x[1] = -32768, x[1] >> 12
    for rows in coefficients:
        spec = cascade_spec(rows.astype(np.int16), 35, "df1-q15", post_shift)
        with kernel_set("scalar"):
            expected = runner(spec).process(x)
        assert_same_bits(runner(spec).process(x), expected)


@pytest.mark.parametrize(
    ("dtype", "window"),
    [
        *itertools.product(["int32", "uint16"], [1, 2, 3, 49, 250, 65_535, 65_536]),
        *(("int32", 2**19 + more) for more in (-1, 0, 1)),
    ],
)
def test_integer_means_just_either_side_of_a_whole_number(dtype, window, level, rng):
    limits = np.iinfo(dtype)
    held = np.array([limits.min, limits.max, limits.min + 1, limits.max - 1, 77])
    x = np.hstack([held[:, None] + rng.integers(-1, 2, (5, 200)), full_range(rng, dtype, (5, 200))])
    x = x.clip(limits.min, limits.max)
    oldest = np.hstack([np.tile(held[:, None], min(window, 400)), x])[:, :400]
    expected = (window * held[:, None] + np.cumsum(x - oldest, axis=1)) // window
    average = MovingAverage(window, 5, dtype=dtype)
    average.prime(held)
    y = np.hstack([average.process(chunk) for chunk in np.split(x, [1, 60, 63, 250], axis=1)])
    assert_same_bits(y, expected.astype(dtype))


def test_any_layout_in_and_out(make, rng):
    filter_ = make(19)
    x = noise(rng, filter_.input_dtype, (19, 300))
    expected = scalar_result(filter_, x)
    for arrange_in in [*LAYOUTS.values(), unaligned]:
        given = arrange_in(x)
        given.flags.writeable = False
        for arrange_out in LAYOUTS.values():
            out = arrange_out(np.zeros_like(expected))
            filter_.reset()
            assert filter_.process(given, out=out) is out
            assert_same_bits(out, expected)


@pytest.mark.parametrize("name", [*VECTORISED, "comb-float64", "chain"])
def test_in_place_and_overlapping_out(name, level, rng):
    x = noise(rng, EXAMPLES[name](1).dtype, (19, 301))
    expected = scalar_result(EXAMPLES[name](19), x[:, :-1])
    for arrange in LAYOUTS.values():
        for target in (np.s_[:, :-1], np.s_[:, 1:], np.s_[::-1, :-1]):
            memory = arrange(x)
            EXAMPLES[name](19).process(memory[:, :-1], out=memory[target])
            assert_same_bits(memory[target], expected)


def test_a_broadcast_input(level, rng):
    x = np.broadcast_to(noise(rng, "float64", 300), (11, 300))
    filter_ = EXAMPLES["biquad-df2-f64"](11)
    assert_same_bits(filter_.process(x), scalar_result(filter_, x.copy()))


@pytest.mark.parametrize("name", [*VECTORISED, "mixed-chain"])
@pytest.mark.parametrize("layout", ["rows", "columns"])
def test_workers_change_no_bit(name, layout, rng):
    filter_ = EXAMPLES[name](53)
    x = LAYOUTS[layout](noise(rng, filter_.input_dtype, (53, 6001)))
    expected = filter_.with_channels(53).process(x)
    y = np.hstack(
        [filter_.process(x[:, :4001], workers=3), filter_.process(x[:, 4001:], workers=2)]
    )
    assert_same_bits(y, expected)


def test_two_threads_on_one_filter_take_turns(rng):
    shared = EXAMPLES["chain"](8)
    x = noise(rng, "float64", (8, 5000))
    alone = shared.with_channels(8)
    expected = [alone.process(x).tobytes() for _ in range(60)]
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: shared.process(x).tobytes(), range(60)))
    assert sorted(results) == sorted(expected)


def test_a_long_call_releases_the_gil():
    slow = FIR(np.ones(20_000), 4)
    x, out = np.ones((4, 60_000)), np.zeros((4, 60_000))
    worker = threading.Thread(target=slow.process, args=(x,), kwargs={"out": out})
    worker.start()
    saw_it_half_done = False
    while worker.is_alive() and not saw_it_half_done:
        saw_it_half_done = out[0, 0] != 0 and out[-1, -1] == 0
    worker.join()
    assert saw_it_half_done


@pytest.mark.parametrize("window", [1, 2, 3, 4, 5, 64, 129, 500])
def test_every_window(window, level, rng):
    for dtype in ("float64", "float32"):
        average = MovingAverage(window, 21, dtype=dtype)
        x = noise(rng, dtype, (21, 1200))
        y = np.hstack([average.process(chunk) for chunk in np.split(x, [1, 3, 8, 400], axis=1)])
        assert_same_bits(y, scalar_result(average, x))


def run_with_level(level):
    return subprocess.run(
        [sys.executable, "-c", "import eegdsp; print(eegdsp.simd_level())"],
        env={**os.environ, "EEGDSP_SIMD": level},
        capture_output=True,
        text=True,
        check=False,
    )


def test_the_environment_chooses_the_kernel_set():
    assert run_with_level("").stdout.strip() == LEVELS[0]
    assert run_with_level("scalar").stdout.strip() == "scalar"
    refused = run_with_level("sse2" if "neon" in LEVELS else "neon")
    assert "EEGDSP_SIMD must be one of" in refused.stderr
