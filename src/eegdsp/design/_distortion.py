"""How much a filter changes a waveform that it ought to leave alone."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from eegdsp import _checks
from eegdsp.design._measure import LONGEST_DECAY, as_signal
from eegdsp.filters import FIR, BiquadCascade, Filter, Floats

# About the size and length of a blink, in µV and seconds.
_PULSE_HEIGHT = 100.0
_PULSE_SIGMA = 0.05
_PULSE_CENTRE = 1.0
_PULSE_RECORD = 10.0


@dataclass(frozen=True, eq=False)
class Distortion:
    """A signal before and after a filter, in µV."""

    input: Floats
    output: Floats

    @property
    def difference(self) -> Floats:
        """Output minus input. Delay counts as distortion: nothing is realigned."""
        return self.output - self.input

    @property
    def peak(self) -> float:
        return float(np.abs(self.difference).max())

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.difference**2)))

    def __repr__(self) -> str:
        return f"Distortion(peak={self.peak:.3g} µV, rms={self.rms:.3g} µV)"


def distortion(
    design: ArrayLike | Filter, /, *, fs: float, signal: ArrayLike | None = None
) -> Distortion:
    """Run `signal` through sections, taps, or a primed copy of a filter or chain.

    The default signal is 10 s long, with a Gaussian pulse of 100 µV and σ = 50 ms at 1 s.
    """
    fs = _checks.positive("fs", fs)
    x = _gaussian_pulse(fs) if signal is None else as_signal(signal)
    rows = np.atleast_2d(x)
    if isinstance(design, Filter):
        stage = design.with_channels(len(rows))
    else:
        stage = (FIR if np.ndim(design) == 1 else BiquadCascade)(design, len(rows))
    designed_for = getattr(stage, "fs", None)
    if designed_for not in (None, fs):
        raise ValueError(f"the filter is designed for fs={designed_for:g}, not {fs:g}")
    if stage.decimation != 1 or stage.input_dtype.kind != "f":
        raise ValueError(
            "distortion needs a filter that takes µV and keeps the rate; for fixed point, use "
            "design.inspect(...).chain(1)"
        )
    stage.prime(rows[:, 0])
    return Distortion(x, stage.process(rows).astype(np.float64).reshape(x.shape))


def _gaussian_pulse(fs: float) -> Floats:
    length = round(_PULSE_RECORD * fs)
    if not 1 <= length <= LONGEST_DECAY:
        raise ValueError(f"the default pulse needs an fs from 0.1 Hz to 100 kHz, got {fs:g} Hz")
    seconds = np.arange(length) / fs
    return _PULSE_HEIGHT * np.exp(-0.5 * ((seconds - _PULSE_CENTRE) / _PULSE_SIGMA) ** 2)
