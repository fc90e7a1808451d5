"""From a signal to the bytes that a board would send."""

import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from eegdsp import devices
from eegdsp.devices import Device, amplifier_of
from eegdsp.recording import Recording
from eegdsp.simulation._checks import samples_in
from eegdsp.simulation._eeg import USUAL_OFFSET, SyntheticEEG
from eegdsp.simulation._front_end import FrontEnd
from eegdsp.simulation._link import LinkFaults

Signal = SyntheticEEG | Recording
Reader = Callable[[int], NDArray[np.float64]]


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
