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
    """A model of a board's analog filters, noise and converter: from µV at the skin to counts.

    The converter's step and rails are those of the `Device`. A device whose name is not in
    `eegdsp.devices.names` gets no analog filter and no noise.

    Parameters
    ----------
    device : str, path-like or Device
        The board: a name from `eegdsp.devices.names`, the path of a device file, or a `Device`.
    seed : int, default 0
        The seed of the noise.

    Attributes
    ----------
    device : Device
        The board.
    noise : float
        The white noise that the board adds, in µV RMS.

    Notes
    -----
    `response` is the exact analog response. `digitize` runs its bilinear transform at the device's
    rate, which is exact at each corner and falls too fast towards half that rate. A filter whose
    corner is past that is left out. The model has no delay between the channels of a multiplexed
    converter, no droop from a sigma-delta converter's own filter, and no change of noise with gain
    or rate.

    Examples
    --------
    An input far out of range holds the converter at its rail:

    >>> import numpy as np
    >>> from eegdsp.simulation import FrontEnd
    >>> int(FrontEnd("cyton").digitize(np.full((8, 10), 1e6)).min())
    8388607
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
        """Compute the frequency response of the board's analog filters.

        Parameters
        ----------
        frequencies : array_like
            The frequencies in Hz.

        Returns
        -------
        ndarray of complex
            The gain at each frequency, where 1 is no change.
        """
        hertz = np.asarray(frequencies, dtype=np.float64)
        gain = np.ones(hertz.shape, dtype=np.complex128)
        for corner, numerator, denominator in self._stages:
            s = 1j * hertz / corner
            gain *= np.polyval(numerator, s) / np.polyval(denominator, s)
        return gain

    def digitize(self, microvolts: ArrayLike) -> NDArray[np.int32]:
        """Turn the next samples into counts. However a signal is split, the counts are the same.

        Parameters
        ----------
        microvolts : array_like, shape (channels, samples)
            The signal at the electrodes, in µV and at the board's sample rate.

        Returns
        -------
        ndarray of int32, shape (channels, samples)
            The counts, ready for the board's `Encoder`.

        Raises
        ------
        ValueError
            If the signal has another number of channels than the board, or is not finite.
        """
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
