"""What a real-time loop pays for each call."""

import numpy as np
from scipy import signal

from benchmarks import peers
from eegdsp import BiquadCascade

SOS = peers.bandpass(4)


def scipy_with_state(x):
    zi = np.zeros((len(SOS), len(x), 2))
    return lambda: signal.sosfilt(SOS, x, zi=zi)


def test_step(race):
    x, out, cascade = peers.noise(8, 1), np.empty(8), BiquadCascade(SOS, 8)
    frame = x[:, 0].copy()
    peers.check(cascade.step(frame)[:, None], SOS, x)
    race(
        "calls",
        "`step`, 8 channels",
        lambda: cascade.step(frame, out=out),
        {"SciPy": scipy_with_state(x)},
        samples=x.size,
        must={"SciPy": 50},
        aim={"SciPy": 150},
    )


def test_short_block(race):
    x, out, cascade = peers.noise(8, 10), np.empty((8, 10)), BiquadCascade(SOS, 8)
    peers.check(cascade.process(x), SOS, x)
    race(
        "calls",
        "`process`, 8 × 10",
        lambda: cascade.process(x, out=out),
        {"SciPy": scipy_with_state(x)},
        samples=x.size,
        must={"SciPy": 20},
        aim={"SciPy": 50},
    )
