"""Mix, Pointwise, Downsample and Standardize, each beside the NumPy that it replaces."""

import numpy as np
import pytest

from benchmarks import peers
from eegdsp import Downsample, Mix, Pointwise, Standardize

SHAPES = {
    "8 × 10": (8, 10),
    "8 × 250,000, channel-major": (8, 250_000),
    "8 × 250,000, frame-major": (8, 250_000),
    "64 × 31,250, channel-major": (64, 31_250),
    "64 × 31,250, frame-major": (64, 31_250),
}
RATIO = 5


def mix(channels, dtype):
    matrix = np.random.default_rng(1).normal(0, 0.2, (channels, channels))
    stage = Mix(matrix, dtype=dtype)
    weights = (
        stage.matrix.astype(dtype) if dtype != "int32" else np.rint(matrix * 2**24).astype("i8")
    )

    def product(x):  # in the layout of x
        return weights @ x if x.flags.c_contiguous else (x.T @ weights.T).T

    def rounded(x):
        return ((product(x) + 2**23) >> 24).clip(-(2**31), 2**31 - 1).astype(dtype)

    return stage, rounded if dtype == "int32" else product


def pointwise(name, function):
    return lambda channels, dtype: (Pointwise(name, channels, dtype=dtype), function)


def root(x):
    y = np.maximum(x, 0)
    return np.sqrt(y, out=y)


def downsample(channels, dtype):
    """A slice alone is no array of its own, and keeps the whole input alive."""
    return Downsample(RATIO, channels, dtype=dtype), lambda x: x[:, RATIO - 1 :: RATIO].copy("K")


def standardize(channels, dtype):
    return Standardize(1, channels, fs=peers.FS, dtype=dtype), peers.ZScore(
        peers.FS, channels, dtype
    )


STAGES = {
    "`Mix`": (mix, ["float64", "float32", "int32"]),
    "`abs`": (pointwise("abs", np.abs), ["float64", "float32", "int32"]),
    "`square`": (pointwise("square", np.square), ["float64", "float32"]),
    "`sqrt`": (pointwise("sqrt", root), ["float64", "float32"]),
    "`Downsample`": (downsample, ["float64", "float32"]),
    "`Standardize`": (standardize, ["float64", "float32"]),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("name", "dtype"), [(n, t) for n in STAGES for t in STAGES[n][1]])
def test_stage(race, smoke, name, dtype, shape):
    channels, samples = SHAPES[shape]
    x = peers.noise(channels, min(samples, 1000) if smoke else samples, dtype)
    x = np.asfortranarray(x) if "frame" in shape else x
    stage, numpy = STAGES[name][0](channels, dtype)
    tolerance = 1 if dtype == "int32" else 0.01
    np.testing.assert_allclose(stage.process(x)[:, 1:], numpy(x)[:, 1:], rtol=0, atol=tolerance)
    race(
        "features" if samples > 10 else "short features",
        f"{name}, {dtype}, {shape}",
        lambda: stage.process(x),
        {"NumPy": lambda: numpy(x)},
        samples=x.size,
        must={"NumPy": 1},
    )
