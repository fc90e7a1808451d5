"""From a signal to the bytes that arrive: a board's analog front end, its packets and its link."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegdsp import devices
from eegdsp._checks import between
from eegdsp.devices import AnalogStage, Device, amplifier_of
from eegdsp.filters import BiquadCascade
from eegdsp.recording import Recording, checked_signals
from eegdsp.simulation._eeg import USUAL_OFFSET, SyntheticEEG, samples_in, valid_seed

Signal = SyntheticEEG | Recording
Reader = Callable[[int], NDArray[np.float64]]

_MAX_BURST = 64  # bytes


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
        sections = [_bilinear(stage, fs) for stage in self._stages if stage.corner < fs / 2]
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
        signals = checked_signals(microvolts)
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


def _bilinear(stage: AnalogStage, fs: float) -> NDArray[np.float64]:
    """The bilinear transform, warped so that it is exact at the stage's corner."""
    from scipy.signal import bilinear_zpk, tf2zpk, zpk2sos

    rate = 0.5 / math.tan(math.pi * stage.corner / fs)
    zeros, poles, gain = bilinear_zpk(*tf2zpk(stage.numerator, stage.denominator), fs=rate)
    return zpk2sos(zeros.astype(complex), poles.astype(complex), float(gain))


class LinkFaults:
    """A model of a bad cable or radio link, which damages a stream of bytes at random.

    Parameters
    ----------
    flip : float, default 0
        The chance, for each byte, that one of its bits is inverted.
    drop : float, default 0
        The chance, for each byte, that 1 to 64 bytes are lost from there on.
    junk : float, default 0
        The chance, for each byte, that 1 to 64 random bytes are inserted before it.
    seed : int, default 0
        The seed of the random numbers.

    Attributes
    ----------
    count : int
        The number of faults so far.

    Raises
    ------
    ValueError
        If a chance is not from 0 to 0.1.

    Examples
    --------
    >>> from eegdsp.simulation import LinkFaults
    >>> link = LinkFaults(flip=0.01)
    >>> arrived = link.apply(bytes(1000))
    >>> sum(byte != 0 for byte in arrived) == link.count > 0
    True
    """

    def __init__(self, *, flip: float = 0, drop: float = 0, junk: float = 0, seed: int = 0) -> None:
        chances = {"flip": flip, "drop": drop, "junk": junk}
        self._chances = np.array([between(*option, 0, 0.1) for option in chances.items()])
        self._rng = np.random.default_rng(valid_seed(seed))
        self._to_drop = 0
        self._to_keep = self._draw_distance()
        self.count = 0

    def __repr__(self) -> str:
        return "LinkFaults(flip={:g}, drop={:g}, junk={:g})".format(*self._chances)

    def apply(self, data: bytes) -> bytes:
        """Damage the next bytes. However a stream is split, the result is the same.

        Parameters
        ----------
        data : bytes-like
            The bytes that are sent.

        Returns
        -------
        bytes
            The bytes that arrive.
        """
        rest, arrived = memoryview(data).cast("B"), bytearray()
        while rest:
            if self._to_drop:
                dropped = min(self._to_drop, len(rest))
                self._to_drop, rest = self._to_drop - dropped, rest[dropped:]
            elif self._to_keep:
                kept = min(self._to_keep, len(rest))
                arrived += rest[:kept]
                self._to_keep, rest = self._to_keep - kept, rest[kept:]
            else:
                arrived += self._damage(rest[0])
                self._to_keep, rest = self._draw_distance(), rest[1:]
        return bytes(arrived)

    def _damage(self, byte: int) -> bytes:
        self.count += 1
        kind = self._rng.choice(["flip", "drop", "junk"], p=self._chances / self._chances.sum())
        if kind == "flip":
            return bytes([byte ^ (1 << int(self._rng.integers(8)))])
        burst = int(self._rng.integers(_MAX_BURST)) + 1
        if kind == "junk":
            return self._rng.bytes(burst) + bytes([byte])
        self._to_drop = burst - 1
        return b""

    def _draw_distance(self) -> int:
        chance = self._chances.sum()
        return int(self._rng.geometric(chance)) - 1 if chance else 2**63


def capture(
    device: str | Device,
    duration: float,
    *,
    signal: Signal | None = None,
    faults: LinkFaults | None = None,
) -> bytes:
    """Simulate the bytes that a serial port would receive from a board.

    The signal passes the board's `FrontEnd` and its packet encoder, but no firmware.

    Parameters
    ----------
    device : str, path-like or Device
        The board: a name from `eegdsp.devices.names`, the path of a device file, or a `Device`.
    duration : float
        The length in seconds. The capture is shorter if `signal` is a recording that ends sooner.
    signal : SyntheticEEG or Recording, optional
        What the electrodes pick up, in µV and at the board's sample rate. By default it is a
        `SyntheticEEG` with its usual settings.
    faults : LinkFaults, optional
        The damage that the bytes suffer on their way. By default there is none.

    Returns
    -------
    bytes
        The packets. Give them to a `Decoder`, or save them for `eegdsp.read`.

    Raises
    ------
    ValueError
        If `signal` has another sample rate than the board, or there would be more than 250 million
        values.

    Warns
    -----
    UserWarning
        If `signal` has another number of channels. Extra ones are left out, and missing ones are 0.

    Examples
    --------
    A Cyton sends 250 packets of 33 bytes a second:

    >>> from eegdsp import simulation
    >>> len(simulation.capture("cyton", 1))
    8250
    """
    profile = devices.get(device)
    samples = samples_in(duration, profile.fs, profile.channels)
    counts = FrontEnd(profile).digitize(signal_reader(signal, profile)(samples))
    sent = profile.encoder().encode(counts)
    return sent if faults is None else faults.apply(sent)


def offset_for(device: Device) -> float:
    """A board too narrow for the electrodes' offset blocks it, even if its filters are unknown."""
    low, high = device.rails
    room = min(device.zero - low, high - device.zero) * np.min(device.scale)
    return USUAL_OFFSET if room > USUAL_OFFSET or amplifier_of(device).stages else 0


def signal_reader(signal: Signal | None, device: Device) -> Reader:
    """A function that gives the next samples for this board, and fewer at a Recording's end."""
    if signal is None:
        return SyntheticEEG(device.channels, fs=device.fs, offset=offset_for(device)).read
    if not isinstance(signal, Signal):
        raise TypeError(f"signal must be a SyntheticEEG or Recording, got {type(signal).__name__}")
    if signal.fs != device.fs:
        raise ValueError(
            f"the signal is sampled at {signal.fs:g} Hz and {device.name} at {device.fs:g} Hz: "
            "resample the signal, or give the device that rate (--fs)"
        )
    if signal.channels != device.channels:
        fate = "the rest are left out" if signal.channels > device.channels else "the rest read 0"
        warnings.warn(
            f"the signal has {signal.channels} channels and {device.name} {device.channels}: "
            f"{fate}",
            stacklevel=3,
        )
    position = 0

    def read(samples: int) -> NDArray[np.float64]:
        nonlocal position
        if isinstance(signal, SyntheticEEG):
            signals = signal.read(samples)
        else:
            signals = signal.data[:, position : position + samples]
            position += samples
        inputs = np.zeros((device.channels, signals.shape[1]))
        inputs[: signal.channels] = signals[: device.channels]
        return inputs

    return read
