"""The line through time stamps, against NumPy's least squares."""

import numpy as np
import pytest

from eegdsp.streaming import fit_clock


def test_one_slope_and_an_offset_for_each_stretch(rng):
    samples, stretch = np.arange(300), np.repeat([0, 1, 3], 100)
    times = samples / 250 + 7 * stretch + rng.normal(0, 0.01, 300)
    design = np.column_stack([samples, *(stretch == n for n in (0, 1, 3))])
    solution = np.linalg.lstsq(design, times, rcond=None)[0]
    fit = fit_clock(samples, times, stretch)
    assert fit.period == pytest.approx(solution[0], rel=1e-9)
    assert fit.residuals == pytest.approx(times - design @ solution, abs=1e-9)
    assert fit_clock(samples, times).period == pytest.approx(np.polyfit(samples, times, 1)[0])


def test_stretches_of_one_sample_give_no_period():
    assert fit_clock(np.arange(3), np.array([0.0, 5.0, 9.0]), np.arange(3)).period == 0
