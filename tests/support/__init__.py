"""Helpers shared by the tests."""

import shutil
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
CSRC = ROOT / "csrc"
VECTORS = ROOT / "tests" / "vectors"

STRICT_C = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Werror"]
SANITIZE = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


def assert_same_bits(actual, expected):
    """Equal type, shape and bytes. Any NaN equals any other: payloads are not promised."""
    actual, expected = np.asarray(actual), np.asarray(expected)
    assert (actual.dtype, actual.shape) == (expected.dtype, expected.shape)
    bits = f"u{actual.itemsize}"
    differs = actual.view(bits) != expected.view(bits)
    if actual.dtype.kind == "f":
        differs &= ~(np.isnan(actual) & np.isnan(expected))
    if differs.any():
        at = tuple(np.argwhere(differs)[0].tolist())
        pytest.fail(
            f"{differs.sum()} of {differs.size} values differ, "
            f"first at {at}: {actual[at]!r} != {expected[at]!r}"
        )


def random_slices(rng, length, pieces=12):
    """Slices that cover range(length) in order; at least one is empty."""
    cuts = rng.integers(0, length + 1, pieces).tolist()
    return [slice(*ends) for ends in pairwise([0, *sorted([*cuts, cuts[0]]), length])]


def require_tool(program, *, apt):
    """The path of a program, or a skip that says how to install it."""
    return shutil.which(program) or pytest.skip(f"{program} is missing: sudo apt install {apt}")
