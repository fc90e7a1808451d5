"""Floating-point cascades on whole arrays."""

from functools import partial

import numpy as np
import pytest

import eegdsp
from benchmarks import peers
from eegdsp._native.filters import available_levels, select_level

LAYOUTS = {"channel-major": -1, "sample-major": 0}


def ours(sos, x, layout="channel-major", **options):
    arithmetic = f"df2-f{8 * x.itemsize}"
    cascade = eegdsp.BiquadCascade(sos, len(x), arithmetic=arithmetic)
    axis = LAYOUTS[layout]
    given = x.T.copy() if axis == 0 else x
    call = partial(cascade.process, given, axis=axis, out=np.empty_like(given), **options)
    peers.check(call().T if axis == 0 else call(), sos, x)
    return call


def on_avx2(call):
    level = eegdsp.simd_level()
    if level == "avx2" or "avx2" not in available_levels():
        return None

    def switched():
        select_level("avx2")
        call()
        select_level(level)

    return switched


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("samples", [120_000, 1_000_000, 8_000_000])
@pytest.mark.parametrize("channels", [8, 16, 64, 256])
@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_four_sections(race, smoke, dtype, channels, samples, layout):
    sos, x = peers.bandpass(4), peers.noise(channels, 50 if smoke else samples // channels, dtype)
    call = ours(sos, x, layout)
    if dtype == "float64":
        must, aim = {"SciPy": 6, "IPP": 4, "numba": 3}, {"SciPy": 10}
    else:
        must, aim = ({"SciPy": 10}, {"SciPy": 18}) if channels >= 16 else ({}, {})
    contestants = {
        "AVX2": on_avx2(call),
        "SciPy": peers.scipy(sos, x),
        "IPP": peers.ipp(sos, x),
        "numba": peers.numba(sos, x),
        "BrainFlow": peers.brainflow(sos, x) if samples == 120_000 else None,
        "copy": partial(np.copyto, np.empty_like(x), x),
    }
    case = f"{dtype}, {channels} × {x.shape[1]:,}, {layout}"
    race(dtype, case, call, contestants, samples=x.size, must=must, aim=aim)


@pytest.mark.parametrize(
    ("sections", "channels"),
    [(4, 1), (4, 2), (4, 3), (4, 6), (4, 19), (1, 1), (18, 1), *((n, 8) for n in (1, 2, 3, 8, 18))],
)
def test_other_shapes(race, smoke, sections, channels):
    sos, x = peers.bandpass(sections), peers.noise(channels, 300 if smoke else 120_000 // channels)
    call = ours(sos, x)
    narrow = sections == 4 and channels <= 2
    race(
        "shapes",
        f"{sections} section{'s' * (sections > 1)}, {channels} × {x.shape[1]:,}",
        call,
        {
            "AVX2": on_avx2(call),
            "SciPy": peers.scipy(sos, x),
            "IPP": peers.ipp(sos, x),
            "numba": peers.numba(sos, x),
        },
        samples=x.size,
        must={"SciPy": 1.4} if narrow else {},
        aim={"SciPy": 2.5} if narrow else {},
    )


@pytest.mark.parametrize("samples", [2_000, 15_000, 120_000])
def test_sosfilt(race, smoke, samples):
    sos, x = peers.bandpass(4), peers.noise(64, 50 if smoke else samples)
    call, scipy = partial(eegdsp.sosfilt, sos, x), peers.scipy(sos, x)
    assert call().tobytes() == scipy().tobytes()
    case = f"`sosfilt`, allocating, 64 × {x.shape[1]:,}"
    contestants = {"AVX2": on_avx2(call), "SciPy": scipy}
    race("other", case, call, contestants, samples=x.size, must={"SciPy": 4}, aim={"SciPy": 7})


def test_two_workers(race, smoke):
    sos, x = peers.bandpass(4), peers.noise(64, 2000 if smoke else 120_000)
    race(
        "other",
        f"`workers=2`, 64 × {x.shape[1]:,}",
        ours(sos, x, workers=2),
        {"one worker": ours(sos, x)},
        samples=x.size,
        must={"one worker": 1.3},
        aim={"one worker": 1.8},
    )


def test_subnormal_tail(race, smoke):
    """A channel that falls to exact zeros leaves its state subnormal, which many CPUs do slowly."""
    sos, x = peers.bandpass(4), peers.noise(8, 50 if smoke else 15_000)
    cascade = eegdsp.BiquadCascade(sos, 8)
    cascade.process(np.eye(1, 100_000).repeat(8, axis=0))
    assert 0 < np.abs(cascade.state).max() < np.finfo(float).tiny
    call = partial(cascade.process, np.zeros_like(x), out=np.empty_like(x))
    case = f"zeros after an impulse (subnormal state), 8 × {x.shape[1]:,}"
    race("other", case, call, {"the same on noise": ours(sos, x)}, samples=x.size)
