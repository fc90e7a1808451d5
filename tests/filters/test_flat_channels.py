"""Channels whose state has become subnormal keep their bits, and are no longer computed."""

import ctypes
import ctypes.util
import platform

import numpy as np
import pytest
from scipy import signal

from eegdsp import BiquadCascade, Chain, design, devices
from support import assert_same_bits, random_slices
from support.filters import FLOAT_ARITHMETICS, LEVELS, kernel_set, noise, scalar_result

# It is subnormal within 3000 frames of silence, even in float64.
QUICK = signal.butter(3, [40, 80], "bandpass", fs=250, output="sos")
LIBM = ctypes.CDLL(ctypes.util.find_library("m"))
FE_UNDERFLOW = 0x10 if platform.machine() == "x86_64" else 0x08


@pytest.fixture(params=[level for level in LEVELS if level != "scalar"])
def level(request):
    with kernel_set(request.param):
        yield request.param


def underflows(filter_, x, **options):
    """Whether the CPU rounded any result to a subnormal number while filtering x."""
    LIBM.feclearexcept(FE_UNDERFLOW)
    filter_.process(x, **options)
    return bool(LIBM.fetestexcept(FE_UNDERFLOW))


def eventful(rng, dtype, channels):
    """Noise, in which channels go flat, stick at a rail, twitch and wake."""
    x = noise(rng, dtype, (channels, 14_000))
    x[::3, 100:] = 0
    x[1::5, 300:] = 187_500
    x[0, 8000] = np.finfo(dtype).smallest_subnormal * 9
    x[0, 10_000:10_700] = -0.0
    x[3::6, 9000:9100] = 5
    x[6::12, 12_000] = np.nan
    x[-1, 13_000:] = noise(rng, dtype, 1000)
    return x


@pytest.mark.parametrize("arithmetic", FLOAT_ARITHMETICS)
@pytest.mark.parametrize(("channels", "sections"), [(1, 3), (2, 3), (11, 3), (37, 2)])
def test_output_and_state_equal_the_cores(arithmetic, channels, sections, level, rng):
    cascade = BiquadCascade(QUICK[-sections:], channels, arithmetic=arithmetic)
    x, pieces = eventful(rng, cascade.dtype, channels), random_slices(rng, 14_000, 30)
    with kernel_set("scalar"):
        expected = [(cascade.process(x[:, piece]), cascade.state) for piece in pieces]
    for order, in_place in [("C", False), ("F", False), ("C", True), ("F", True)]:
        cascade.reset()
        given = np.array(x, order=order)
        for piece, (y, state) in zip(pieces, expected, strict=True):
            out = given[:, piece] if in_place else None
            assert_same_bits(cascade.process(given[:, piece], out=out), y)
            assert_same_bits(cascade.state, state)


def test_workers_equal_scipy(rng):
    x = eventful(rng, "float64", 37)
    y = BiquadCascade(QUICK, 37, arithmetic="df2t-f64").process(x, workers=3)
    assert_same_bits(y, signal.sosfilt(QUICK, x))


def test_other_verbs_may_move_the_state_between_calls(level, rng):
    def session():
        cascade, silence = BiquadCascade(QUICK, 4), np.zeros((4, 6000))
        for call in (
            lambda: cascade.prime([1, 2, 3, 4]),
            lambda: cascade.step(np.zeros(4)),
            lambda: setattr(cascade, "state", -3 * cascade.state[:, ::-1]),
            cascade.reset,
        ):
            call()
            yield cascade.process(silence)

    with kernel_set("scalar"):
        expected = list(session())
    assert_same_bits(list(session()), expected)


def test_subnormal_noise_never_repeats_and_outlasts_the_cycle_cache(level, rng):
    cascade = BiquadCascade(QUICK, 3)
    x = noise(rng, "float64", (3, 40_000))
    x[1] *= 1e-315
    assert_same_bits(cascade.process(x), scalar_result(cascade, x))
    cascade.process(np.zeros((3, 30_000)))
    assert not underflows(cascade, np.zeros((3, 3000)))


def band_then_notch():
    designs = design.bandpass(1, 45, fs=250), design.notch(50, fs=250)
    return Chain(*(BiquadCascade(sos, 8, arithmetic="df2t-f64") for sos in designs))


@pytest.mark.parametrize(
    ("make", "held"),
    [
        (devices.get("cyton").default_chain, 0),
        (lambda: devices.get("cyton").default_chain(arithmetic="df1-f32"), 187_500),
        (band_then_notch, 0),
    ],
    ids=["switched off", "railed", "two cascades"],
)
@pytest.mark.parametrize("chunk", [10, 250, 50_000])
@pytest.mark.parametrize("order", "CF")
def test_a_flat_channel_soon_costs_no_subnormal_arithmetic(make, held, chunk, order, level, rng):
    chain = make()
    x = np.array(noise(rng, chain.dtype, (8, 52_000)), order=order)
    x[3, 750:] = held
    for start in range(0, 50_000, chunk):
        chain.process(x[:, start : start + chunk])
    assert not underflows(chain, x[:, 50_000:51_000])
    with kernel_set("scalar"):
        assert underflows(chain, x[:, 51_000:])
