"""Each board's amplifier, analog filters and converter."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegdsp import devices
from eegdsp.devices import AnalogStage, Device, amplifier_of
from eegdsp.filters import BiquadCascade
from eegdsp.recording import Recording
from eegdsp.simulation._checks import valid_seed


class FrontEnd:
    """What a board does between its electrodes and its converter's output.

    The gain and the converter's step and rails are those of the device profile. A profile with
    a name of its own gets no analog filter and no noise.
    """

    def __init__(self, device: str | Device, *, seed: int = 0) -> None:
        self.device = devices.get(device)
        self._stages, self.noise = amplifier_of(self.device)
        self._rng = np.random.default_rng([valid_seed(seed), 1])
        fs = self.device.fs
        sections = [_sampled(stage, fs) for stage in self._stages if stage.corner < fs / 2]
        channels = self.device.channels
        self._filter = BiquadCascade(np.vstack(sections), channels) if sections else None
        self._settled = False

    def __repr__(self) -> str:
        return f"<FrontEnd of {self.device.name}: {self.noise:.2g} µV RMS of noise>"

    def response(self, frequencies: ArrayLike) -> NDArray[np.complex128]:
        """The analog filters' complex gain at these frequencies in Hz. 1 is no change."""
        hertz = np.asarray(frequencies, dtype=np.float64)
        gain = np.ones(hertz.shape, dtype=np.complex128)
        for corner, numerator, denominator in self._stages:
            s = 1j * hertz / corner
            gain *= np.polyval(numerator, s) / np.polyval(denominator, s)
        return gain

    def digitize(self, microvolts: ArrayLike) -> NDArray[np.int32]:
        """Counts for the next (channels, samples) at the electrodes. Any split gives the same."""
        signals = Recording(microvolts, self.device.fs).data
        if len(signals) != self.device.channels:
            raise ValueError(
                f"{self.device.name} has {self.device.channels} channels, got {len(signals)}; "
                "microvolts is (channels, samples)"
            )
        if self._filter is not None and signals.size:
            if not self._settled:  # The electrodes were on long before the first sample.
                self._filter.prime(signals[:, 0])
                self._settled = True
            signals = self._filter.process(signals)
        noise = self._rng.normal(0, self.noise, signals.shape[::-1]).T
        return self.device.to_counts(signals + noise)


def _sampled(stage: AnalogStage, fs: float) -> NDArray[np.float64]:
    """The bilinear transform, warped so that it is exact at the stage's corner."""
    from scipy.signal import bilinear_zpk, tf2zpk, zpk2sos

    rate = 0.5 / math.tan(math.pi * stage.corner / fs)
    zeros, poles, gain = bilinear_zpk(*tf2zpk(stage.numerator, stage.denominator), fs=rate)
    return zpk2sos(zeros.astype(complex), poles.astype(complex), float(gain))
