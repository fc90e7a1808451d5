"""The C that reads regular rows gives what Python's float gives, or declines."""

from fractions import Fraction

import numpy as np
import pytest

from eegdsp._native.tables import scan
from support import assert_same_bits


def test_every_number_is_rounded_as_float_rounds_it(rng):
    values = rng.choice([-1, 1], 20_000) * 10 ** rng.uniform(-8, 12, 20_000)
    cells = [
        spelling % x
        for x in values.tolist()
        for spelling in ("%r", "%.17g", "%.6f", "%.16E", "%.2f")
    ]
    # Half-way between two doubles, as nearly as 18 digits come, and exactly.
    ties = [(Fraction(x) + Fraction(np.nextafter(x, 9e9))) / 2 for x in rng.uniform(1, 9, 5000)]
    cells += [f"{int(tie * 10**17) + up}e-17" for tie in ties for up in (0, 1)]
    cells += [f"{2**53 + n}" for n in range(9)] + [f"{2**52 + n}.5" for n in range(9)]
    cells += ["-0.0", "+.5", "5.", "1e22", "1e23", "4e-324", "1e-400", "0" * 30 + "1", "1" * 60]
    numbers, _ = scan(cells, ",", False, 1, [0], [])
    assert_same_bits(numbers[0], np.array([float(cell) for cell in cells]))


@pytest.mark.parametrize(
    ("line", "delimiter", "decimal_comma"),
    [
        (" 1.5 ,µ a,x, -2", ",", False),
        ("1,5;µ a;;-2 ", ";", True),
        ("1.5\tµ a\t\t-2", "\t", False),
        ("  1,5 \t µ x   -2 ", None, True),
    ],
)
def test_cells_are_found_between_any_delimiter(line, delimiter, decimal_comma):
    numbers, texts = scan([line] * 2, delimiter, decimal_comma, 4, [3, 0], [1])
    assert numbers.tolist() == [[-2, -2], [1.5, 1.5]]
    assert texts == {1: ["µ a" if delimiter else "µ"] * 2}


@pytest.mark.parametrize("delimiter", [",", None])
@pytest.mark.parametrize(
    "cells",
    [
        "",
        "1",
        "1,2,3",
        "1,",
        ",2",
        "1,2x",
        "1x,2",
        "1,nan",
        "1,1e999",
        "1,1e",
        "1,-",
        "1,.",
        "1,1_0",
        "1,1.2.3",
        '1,"2"',
        "1,2\0",
        "1,\udcff",
        "1," + "1" * 99,
    ],
)
def test_an_irregular_row_is_declined(cells, delimiter):
    lines = ["1,2", cells]
    assert (
        scan([x.replace(",", delimiter or " ") for x in lines], delimiter, False, 2, [0, 1], [])
        is None
    )
