"""A home-made amplifier on a sound card's input."""

from typing import ClassVar

import numpy as np

from eegdsp.devices._analog import Amplifier, highpass, lowpass, notch
from eegdsp.devices._device import CHAIN_DTYPES, Device
from eegdsp.devices._family import LOW_EDGE, Family, smoothing
from eegdsp.filters import BiquadCascade, Chain, RCHighpass
from eegdsp.recording import numbered_names

_CARD = Device(
    name="soundcard",
    protocol="pcm16",
    fs=44100,
    channel_names=numbered_names(1),
    scale=1e6 / 32768 / (89.2 * 83),  # a 1 V input range, at the amplifier's lowest gain
    rails=(-32768, 32767),
)
_STAGES = (notch(50), highpass(7.23, 2), lowpass(31.23, 2), highpass(1), lowpass(160), notch(50))


class SoundCard(Family):
    protocols = (_CARD.protocol,)
    profiles: ClassVar = {_CARD: Amplifier(_STAGES, noise=0.5)}
    is_sound_card = True

    def default_chain(self, device: Device, mains: float | None, arithmetic: str) -> Chain:
        fs, channels = device.fs, device.channels
        first = RCHighpass(LOW_EDGE, channels, fs=fs, dtype=CHAIN_DTYPES[arithmetic])
        if not (sections := smoothing(fs, mains)):
            return Chain(first, fs=fs)
        rest = BiquadCascade(np.vstack(sections), channels, arithmetic=arithmetic)
        return Chain(first, rest, fs=fs)
