"""The University of Bologna's VeeRg, which sends µV as float32."""

from typing import ClassVar

import numpy as np

from eegdsp import design
from eegdsp.devices._analog import Amplifier
from eegdsp.devices._device import Device
from eegdsp.devices._families._ads1299 import REFERENCE
from eegdsp.devices._family import HIGH_EDGE, LOW_EDGE, Family
from eegdsp.filters import BiquadCascade, Chain


def command(*code_and_value: int) -> bytes:
    return bytes([1, 2, *code_and_value, 3])


START, STOP = command(0x11), command(0x12)

_VEERG = Device(
    name="veerg",
    protocol="veerg",
    fs=250,
    channel_names=("Fp1", "Fp2", "F7", "F8", "G", "ER", "EL", "ERD"),
    scale=1,
    rails=(-REFERENCE, REFERENCE),
    baud=115200,
    start_command=START,
    stop_command=STOP,
)


class VeeRg(Family):
    protocols = (_VEERG.protocol,)
    profiles: ClassVar = {_VEERG: Amplifier(noise=0.97)}

    def default_chain(self, device: Device, mains: float | None, arithmetic: str) -> Chain:
        fs = device.fs
        sos = [design.highpass(LOW_EDGE, fs=fs, order=2, family="ellip", ripple=1, attenuation=80)]
        if fs / 2 > HIGH_EDGE:
            sos.append(design.lowpass(HIGH_EDGE, fs=fs, order=2))
        if mains and mains < fs / 2:
            sos.append(design.notch(mains, fs=fs))
        return Chain(BiquadCascade(np.vstack(sos), device.channels, arithmetic=arithmetic), fs=fs)
