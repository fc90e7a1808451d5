"""How much a filter changes a waveform that it ought to leave alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from eegdsp import _checks
from eegdsp.design._measure import MAX_DECAY_SAMPLES, as_signal
from eegdsp.filters import FIR, BiquadCascade, Filter, Floats

# About the size and length of a blink, in µV and seconds.
_PULSE_HEIGHT = 100.0
_PULSE_SIGMA = 0.05
_PULSE_CENTRE = 1.0
_PULSE_RECORD = 10.0


@dataclass(frozen=True, eq=False)
class Distortion:
    """A signal before and after a filter, as `distortion` returns it.

    Attributes
    ----------
    input : ndarray, shape (samples,) or (channels, samples)
        The signal that went in, in µV.
    output : ndarray
        The signal that came out, in µV and of the same shape.
    """

    input: Floats
    output: Floats

    @property
    def difference(self) -> Floats:
        """The output minus the input, in µV. Nothing is realigned, so a delay counts too."""
        return self.output - self.input

    @property
    def peak(self) -> float:
        """The largest absolute value of `difference`, in µV."""
        return float(np.abs(self.difference).max())

    @property
    def rms(self) -> float:
        """The root mean square of `difference`, in µV."""
        return float(np.sqrt(np.mean(self.difference**2)))

    def __repr__(self) -> str:
        return f"Distortion(peak={self.peak:.3g} µV, rms={self.rms:.3g} µV)"


def distortion(
    design: ArrayLike | Filter, /, *, fs: float, signal: ArrayLike | None = None
) -> Distortion:
    """Measure how much a filter changes a waveform that it ought to leave alone.

    The filter starts in the steady state of the signal's first sample.

    Parameters
    ----------
    design : array_like or filter
        Second-order sections (2-D), FIR taps (1-D), or any filter or `Chain` that takes µV as
        floats. A filter is copied, so its own state is not touched.
    fs : float
        The sample rate in Hz.
    signal : array_like, shape (samples,) or (channels, samples), optional
        The waveform in µV. By default it is 10 s long and resembles one blink: a Gaussian pulse of
        100 µV at 1 s, with a standard deviation of 50 ms.

    Returns
    -------
    Distortion
        The signal before and after, and the size of the difference.

    Raises
    ------
    ValueError
        If the filter takes integers, decimates, mixes channels, does not give µV or is a chain for
        another sample rate, or if `signal` is empty or not finite.

    Examples
    --------
    A high-pass at 0.1 Hz bends a blink less than one at 1 Hz:

    >>> from eegdsp import design
    >>> gentle, usual = (design.highpass(cutoff, fs=250) for cutoff in (0.1, 1))
    >>> design.distortion(gentle, fs=250).peak < design.distortion(usual, fs=250).peak
    True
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
    if stage._mixes_channels or stage._unit != "µV":
        raise ValueError("distortion needs a filter that keeps the signal's channels and its unit")
    stage.prime(rows[:, 0])
    return Distortion(x, stage.process(rows).astype(np.float64).reshape(x.shape))


def _gaussian_pulse(fs: float) -> Floats:
    length = round(_PULSE_RECORD * fs)
    if not 1 <= length <= MAX_DECAY_SAMPLES:
        raise ValueError(f"the default pulse needs an fs from 0.1 Hz to 100 kHz, got {fs:g} Hz")
    seconds = np.arange(length) / fs
    return _PULSE_HEIGHT * np.exp(-0.5 * ((seconds - _PULSE_CENTRE) / _PULSE_SIGMA) ** 2)
