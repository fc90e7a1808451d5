"""Smart electrodes: each node measures one channel, and all share one link."""

from dataclasses import replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from eegdsp.devices._analog import Amplifier
from eegdsp.devices._device import Device, with_channels
from eegdsp.devices._families._veerg import START, STOP, command
from eegdsp.devices._family import INT24, Family, Link
from eegdsp.protocols import Decoder, Frames, Trial
from eegdsp.recording import numbered_names

_MICROVOLTS = 0.02  # in a count, at a gain of 1
_NODE = Device(
    name="node",
    protocol="node",
    fs=2000,
    channel_names=numbered_names(1),
    scale=_MICROVOLTS,
    rails=INT24,
    baud=921600,
    start_command=START,
    stop_command=STOP,
)
_SET_GAIN, _SET_RATE = 0x40, 0x41  # as in eegdsp_node_board.h
_MOST_NODES = 256
_STEP = 1024  # bytes
_PEAK_TO_PEAK = 6.6  # times the RMS of Gaussian noise, by the usual convention


class Node(Family):
    protocols = (_NODE.protocol,)
    profiles: ClassVar = {_NODE: Amplifier(noise=0.9 / _PEAK_TO_PEAK)}
    gains = (1, 2, 4, 6, 8, 12, 24)

    def scale_at(self, device: Device, gain: float) -> float:
        return _MICROVOLTS / gain

    def recognise(self, trial: Trial, sample: bytes) -> list[Device]:
        """Listens for every id until the first frames come out: so wide a decoder is costly."""
        decoder = Decoder(_NODE.protocol, channels=_MOST_NODES)
        for start in range(0, len(sample), _STEP):
            first = decoder.feed(sample[start : start + _STEP])
            if len(first):
                break
        rates = np.hstack([frames.aux["rate"] for frames in (first, decoder.flush())]).max(axis=1)
        last = int(np.flatnonzero(rates)[-1])
        return [replace(with_channels(_NODE, last + 1), fs=int(rates[last]))]

    def prepare(self, device: Device, link: Link) -> None:
        """Set the profile's gain and rate, where the board has them."""
        gains = {self.scale_at(device, gain): gain for gain in self.gains}
        rates = {_NODE.fs / 2**code: code for code in range(5)}
        if isinstance(device.scale, float) and device.scale in gains:
            link.write(command(_SET_GAIN, gains[device.scale]))
        if device.fs in rates:
            link.write(command(_SET_RATE, rates[device.fs]))

    def invalid(self, frames: Frames) -> NDArray[np.bool_] | None:
        if len(frames.counts) == 1 or not np.count_nonzero(held := frames.aux["missing"]):
            return None
        return np.asarray(held.any(axis=0))
