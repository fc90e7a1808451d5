"""Floating-point cascades on whole arrays."""

from functools import partial

import numpy as np
import pytest

import eegdsp
from benchmarks import peers
from eegdsp import devices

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
    return peers.with_kernel_set("avx2", call)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("samples", [120_000, 1_000_000, 8_000_000])
@pytest.mark.parametrize("channels", [8, 16, 64, 256])
@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_four_sections(race, smoke, dtype, channels, samples, layout):
    sos, x = peers.bandpass(4), peers.noise(channels, 50 if smoke else samples // channels, dtype)
    call = ours(sos, x, layout)
    if dtype == "float64":
        is_widest = (channels, samples, layout) == (256, 8_000_000, "sample-major")
        must, aim = {"SciPy": 6, "IPP": 4, "numba": 3}, {"SciPy": 8 if is_widest else 10}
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


@pytest.mark.parametrize("samples", [120_000, 8_000_000])
@pytest.mark.parametrize("channels", [16, 64])
@pytest.mark.parametrize("sections", [1, 2])
def test_one_or_two_sections(race, smoke, sections, channels, samples):
    sos, x = peers.bandpass(sections), peers.noise(channels, 50 if smoke else samples // channels)
    race(
        "other",
        f"{sections} section{'s' * (sections > 1)}, {channels} × {x.shape[1]:,}, sample-major",
        ours(sos, x, "sample-major"),
        {"Halide": peers.halide(sos, x), "copy": partial(np.copyto, np.empty_like(x), x)},
        samples=x.size,
        must={"Halide": 1},
        aim={"Halide": 1.3},
    )


@pytest.mark.parametrize("layout", LAYOUTS)
def test_float32_on_eight_channels(race, smoke, layout):
    sos, x = peers.bandpass(4), peers.noise(8, 50 if smoke else 15_000)
    race(
        "other",
        f"float32, 4 sections, 8 × {x.shape[1]:,}, {layout}",
        ours(sos, x.astype(np.float32), layout),
        {"float64": ours(sos, x, layout)},
        samples=x.size,
        must={"float64": 1.4},
        aim={"float64": 1.9},
    )


def has_subnormal_state(chain):
    state = np.abs(chain.stages[0].state)
    return ((state > 0) & (state < np.finfo(state.dtype).tiny)).any()


def with_a_flat_channel(chain, clean, level):
    """One channel sticks after 3 s, or as soon after as leaves the state subnormal: whether a rail
    does hangs on the last bits of the state.
    """
    for start in range(3 * peers.FS, 4 * peers.FS):
        x = clean.copy()
        x[3, start:] = level
        chain.reset()
        chain.process(x[:, :50_000])
        if has_subnormal_state(chain):
            return x
    pytest.fail("no start leaves the state subnormal")


@pytest.mark.parametrize(
    ("fault", "level", "chunk"),
    [("switched off", 0, None), ("railed", 187_500, None), ("switched off", 0, 250)],
)
def test_a_flat_channel(race, smoke, fault, level, chunk):
    chain = devices.get("cyton").default_chain()
    clean = peers.noise(8, 50_000 if smoke else 900_000)
    out, size = np.empty_like(clean), chunk or clean.shape[1]

    def run(x):
        chain.reset()
        for start in range(0, x.shape[1], size):
            chain.process(x[:, start : start + size], out=out[:, start : start + size])

    calls = f", in calls of {chunk}" if chunk else ""
    race(
        "other",
        f"default Cyton chain, one channel {fault}, 8 × {clean.shape[1]:,}{calls}",
        partial(run, with_a_flat_channel(chain, clean, level)),
        {"the same on noise": partial(run, clean)},
        samples=clean.size,
        must={"the same on noise": 0.5},
        aim={"the same on noise": 0.9},
    )
