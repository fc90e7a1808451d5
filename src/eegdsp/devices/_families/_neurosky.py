"""NeuroSky's MindWave headsets."""

from typing import ClassVar

from eegdsp.devices._analog import Amplifier, highpass, lowpass
from eegdsp.devices._device import Device
from eegdsp.devices._family import Family

_MINDWAVE = Device(
    name="mindwave",
    protocol="thinkgear",
    fs=512,
    channel_names=("Fp1",),
    scale=1.8e6 / 4096 / 2000,
    rails=(-2048, 2047),
    baud=57600,
)


class NeuroSky(Family):
    protocols = (_MINDWAVE.protocol,)
    profiles: ClassVar = {_MINDWAVE: Amplifier((highpass(3), lowpass(100, 2)), noise=0.5)}
