"""Cutting a live signal into windows, and what is then done with each."""

import numpy as np
import pytest
from scipy import signal

from benchmarks import peers
from eegdsp import Window, sosfiltfilt
from eegdsp.analysis import BandPowerMeter

FS, CHANNELS, LENGTH = 250, 8, 500
BLOCKS = [block.copy() for block in np.split(peers.noise(CHANNELS, 2 * LENGTH), 100, axis=1)]


def numpy_loop(step, measure):
    """The usual lines. They need a step that is a multiple of the block, and check nothing."""
    held, count = np.zeros((CHANNELS, LENGTH)), 0
    for block in BLOCKS:
        held = np.concatenate([held[:, block.shape[1] :], block], axis=1)
        count += block.shape[1]
        if count % step == 0:
            result = measure(held)
    return result


def our_loop(cutter):
    for block in BLOCKS:
        results = cutter.feed(block)
    return results[-1]


@pytest.mark.parametrize("step", [10, 50])
def test_window(race, step):
    window = Window(CHANNELS, LENGTH, step=step)
    np.testing.assert_array_equal(our_loop(window), numpy_loop(step, np.asarray))
    race(
        "windows",
        f"`Window`, 8 × 500 every {step}, 100 blocks of 10",
        lambda: our_loop(window),
        {"NumPy": lambda: numpy_loop(step, np.asarray)},
        samples=2 * LENGTH * CHANNELS,
        must={"NumPy": 1},
    )


def test_band_power_meter(race):
    meter = BandPowerMeter(CHANNELS, fs=FS, step=0.2)
    taper, f = np.hanning(LENGTH + 1)[:-1], np.fft.rfftfreq(LENGTH, 1 / FS)
    bands = np.transpose([(low <= f) & (f < high) for low, high in meter.bands.values()])
    weights = 2 * bands / (LENGTH * taper @ taper)

    def powers(held):
        return np.abs(np.fft.rfft((held - held.mean(1, keepdims=True)) * taper)) ** 2 @ weights

    # The peer takes off only the mean, and not a line, which shows in the lowest band.
    np.testing.assert_allclose(our_loop(meter)[:, 1:], numpy_loop(50, powers)[:, 1:], rtol=1e-3)
    race(
        "windows",
        "`BandPowerMeter`, 8 × 500 every 50, 100 blocks of 10",
        lambda: our_loop(meter),
        {"NumPy": lambda: numpy_loop(50, powers)},
        samples=2 * LENGTH * CHANNELS,
        must={"NumPy": 1 / 1.5},
    )


@pytest.mark.parametrize(
    ("shape", "targets"),
    [
        ((8, 250), {"must": {"SciPy": 6}, "aim": {"SciPy": 10}}),
        ((40, 8, 250), {"must": {"SciPy": 6}}),
    ],
)
def test_zero_phase(race, shape, targets):
    sos, x = peers.bandpass(4), peers.noise(np.prod(shape[:-1]), shape[-1]).reshape(shape)
    np.testing.assert_allclose(sosfiltfilt(sos, x), signal.sosfiltfilt(sos, x), atol=1e-6)
    race(
        "windows",
        f"`sosfiltfilt`, {' × '.join(map(str, shape))}",
        lambda: sosfiltfilt(sos, x),
        {"SciPy": lambda: signal.sosfiltfilt(sos, x)},
        samples=x.size,
        **targets,
    )
