"""The front ends of examples/ on blocks of ten frames, beside SciPy with NumPy, and ezmsg-sigproc.

The peers compute in float64, with the chain's coefficients, and get their input ready-made.
"""

from importlib.util import find_spec
from operator import attrgetter

import numpy as np
import pytest
from examples import alpha_feedback, emg_envelope, motor_imagery, ssvep
from scipy import signal

from benchmarks import peers
from eegdsp import BiquadCascade, Chain, Downsample, Mix, Pointwise, design

FS, CHANNELS, BLOCKS = 250, 8, 100
FRONT_ENDS = {
    "alpha feedback": lambda: alpha_feedback.front_end(CHANNELS, FS),
    "EMG envelope": lambda: emg_envelope.front_end(CHANNELS, FS),
    "SSVEP": ssvep.front_end,
    "motor imagery": motor_imagery.front_end,
    "P300": lambda: Chain(BiquadCascade(design.bandpass(0.5, 20, fs=FS, order=2), CHANNELS)),
}


def scipy_cascade(sos, channels):
    """lfilter has far less overhead than sosfilt, and is precise enough up to the fourth order."""
    state = np.zeros((channels, 2 * len(sos)) if len(sos) <= 2 else (len(sos), channels, 2))
    b, a = signal.sos2tf(sos)

    def call(x):
        nonlocal state
        if len(sos) <= 2:
            y, state = signal.lfilter(b, a, x, zi=state)
        else:
            y, state = signal.sosfilt(sos, x, zi=state)
        return y

    return call


def numpy_downsample(ratio):
    first = ratio - 1

    def call(x):
        nonlocal first
        y, first = x[:, first::ratio], (first - x.shape[1]) % ratio
        return y

    return call


def scipy_step(stage):
    if isinstance(stage, Mix):
        return stage.matrix.dot
    if isinstance(stage, BiquadCascade):
        return scipy_cascade(stage.sos, stage.channels)
    if isinstance(stage, Downsample):
        return numpy_downsample(stage.decimation)
    if isinstance(stage, Pointwise):
        return getattr(np, stage._settings["function"])
    return peers.ZScore(stage._settings["seconds"] * stage._fs, stage.channels, "float64")


def message(x):
    from ezmsg.util.messages.axisarray import AxisArray

    return AxisArray(
        x, dims=["ch", "time"], axes={"time": AxisArray.TimeAxis(fs=FS)}, stream_dim="time"
    )


def ezmsg_step(stage):
    from ezmsg.sigproc import affinetransform, downsample, filter, scaler
    from ezmsg.sigproc.math import abs, pow

    if isinstance(stage, Mix):
        return affinetransform.AffineTransformTransformer(weights=stage.matrix.T, axis="ch")
    if isinstance(stage, BiquadCascade):
        return filter.FilterTransformer(coefs=stage.sos, coef_type="sos")
    if isinstance(stage, Downsample):
        step = downsample.DownsampleTransformer(factor=stage.decimation)
        step(message(np.zeros((stage.channels, 1))))  # It keeps the first of each, not the last.
        return step
    if isinstance(stage, Pointwise):
        exponent = stage._degree
        return abs.AbsTransformer() if exponent == 1 else pow.PowTransformer(exponent=exponent)
    return scaler.AdaptiveStandardScalerTransformer(time_constant=stage._settings["seconds"])


def loop(chain, make_step, blocks, data):
    """The steps after a decimator run only when it has given something."""
    steps = [make_step(stage) for stage in chain.stages]
    cut = next((n for n, stage in enumerate(chain.stages, 1) if stage.decimation > 1), len(steps))
    early, late = steps[:cut], steps[cut:]

    def call():
        results = []
        for block in blocks:
            for step in early:
                block = step(block)
            if late and not data(block).size:
                continue
            for step in late:
                block = step(block)
            results.append(block)
        return results

    return call


@pytest.mark.parametrize("name", FRONT_ENDS)
def test_front_end(race, name):
    chain, x = FRONT_ENDS[name](), np.rint(1000 * peers.noise(CHANNELS, 10 * BLOCKS))
    x[:, 0] = 0  # ezmsg primes its filters on the first frame.
    blocks = [block.copy() for block in np.hsplit(x, BLOCKS)]
    own = [block.astype(chain.input_dtype) for block in blocks]

    def ours():
        return [chain.process(block) for block in own]

    expected = np.hstack(ours())[:, 1:]
    close = {"rtol": 0, "atol": 1e-3 * np.abs(expected).max()}
    rivals = {"SciPy": loop(chain, scipy_step, blocks, np.asarray)}
    np.testing.assert_allclose(np.hstack(rivals["SciPy"]())[:, 1:], expected, **close)
    if find_spec("ezmsg"):
        data = attrgetter("data")
        rivals["ezmsg"] = loop(chain, ezmsg_step, [*map(message, blocks)], data)
        np.testing.assert_allclose(
            np.hstack([*map(data, rivals["ezmsg"]())])[:, 1:], expected, **close
        )
    race(
        "front ends",
        f"{name}, 100 blocks of 8 × 10",
        ours,
        rivals,
        samples=x.size,
        must=dict.fromkeys(rivals, 10),
    )
