"""The 16-channel system of National Chiao Tung University."""

from typing import ClassVar

from eegdsp.devices._analog import Amplifier, highpass
from eegdsp.devices._device import CHAIN_DTYPES, Device
from eegdsp.devices._family import Family
from eegdsp.filters import Chain, MovingAverage
from eegdsp.recording import numbered_names

_NCTU16 = Device(
    name="nctu16",
    protocol="nctu16",
    fs=125,
    channel_names=numbered_names(16),
    scale=3e6 / 4096 / 5500,
    zero=2048,
    rails=(0, 4095),
    baud=115200,
)


class NCTU16(Family):
    protocols = (_NCTU16.protocol,)
    profiles: ClassVar = {_NCTU16: Amplifier((highpass(0.2),), noise=0.5)}
    saves_bare_tables = True

    def default_chain(self, device: Device, mains: float | None, arithmetic: str) -> Chain:
        window = max(1, round(device.fs / (mains or 60)))
        average = MovingAverage(window, device.channels, dtype=CHAIN_DTYPES[arithmetic])
        return Chain(average, fs=device.fs)
