"""The OpenEEG project's ModularEEG, and Olimex's Arduino shield."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from eegdsp._checks import warn
from eegdsp.devices._analog import Amplifier, highpass, lowpass
from eegdsp.devices._device import Device, with_channels
from eegdsp.devices._family import Family
from eegdsp.protocols import Trial
from eegdsp.recording import numbered_names

_P2 = Device(
    name="modulareeg",
    protocol="openeeg-p2",
    fs=256,
    channel_names=numbered_names(6, ("Fp1", "Fp2")),
    scale=0.5,
    zero=512,
    rails=(0, 1023),
    baud=57600,
)
_P3 = replace(_P2, name="modulareeg-p3", protocol="openeeg-p3")
_OLIMEX = replace(_P2, name="olimex", fs=250, channel_names=numbered_names(6))


class OpenEEG(Family):
    protocols = (_P2.protocol, _P3.protocol)
    profiles: ClassVar = {
        device: Amplifier((highpass(0.16), highpass(0.16), lowpass(top, 3)), noise=0.3)
        for device, top in [(_P2, 59), (_P3, 59), (_OLIMEX, 40)]
    }
    first_counters = (0, 1)  # Olimex, ModularEEG

    def recognise(self, trial: Trial, sample: bytes) -> list[Device]:
        # Olimex's sketch sends 1 for the switches; a ModularEEG at rest sends 15.
        if trial.protocol == _P2.protocol and np.median(trial.frames.aux["switches"]) == 1:
            return [with_channels(_OLIMEX, len(trial.frames.counts))]
        return super().recognise(trial, sample)

    def check_rate_is_known(self, device: Device) -> None:
        if device.protocol == _P2.protocol:  # Many a home-made sketch sends these.
            warn(
                f"P2 packets do not tell their rate: taken as {device.name} at {device.fs:g} "
                "samples/s; give --device (device=) or --fs (fs=)"
            )
